"""Thin commands over the use cases in `bot.service`."""

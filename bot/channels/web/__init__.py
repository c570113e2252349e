"""The web chat, at a personal link."""

from bot.channels.web.pages import preview_page

__all__ = ["preview_page"]

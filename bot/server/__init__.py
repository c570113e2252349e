"""The `serve` process: the loops that move messages, and the web application."""

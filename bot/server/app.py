"""The web application: the web chat, the console, and Telegram's webhook."""

from collections.abc import Sequence

from starlette.applications import Starlette
from starlette.routing import BaseRoute

from bot.channels.web.routes import chat_routes
from bot.service.study import Study


def make_app(study: Study, extra_routes: Sequence[BaseRoute] = ()) -> Starlette:
    return Starlette(routes=[*extra_routes, *chat_routes(study)])

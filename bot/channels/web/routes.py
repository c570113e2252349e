from starlette.routing import BaseRoute

from bot.service.study import Study


def chat_routes(study: Study) -> list[BaseRoute]:
    return []

"""One module for each page. A module's PAGES say who may open it and how its work is run."""

from importlib import import_module
from pkgutil import iter_modules

from bot.console.page import Page

PAGES: list[Page] = [
    page for module in iter_modules(__path__) for page in import_module(f"{__name__}.{module.name}").PAGES
]

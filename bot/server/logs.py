"""Logs that hold no token, link, phone number or answer."""

import logging
import re
import sys
import traceback
from types import TracebackType

_SECRETS = re.compile(r"\d+:[\w-]{12,}|(?<=/c/)\w+|(?<=start=)\w+|(?<=://)[^/@\s]+(?=@)|\+\d{7,}")
# At their chattier levels these quote addresses and whole updates, and telegram quotes replies at any level.
_LEVELS = {"httpx": logging.WARNING, "httpcore": logging.WARNING, "uvicorn": logging.WARNING}
_LEVELS |= {"alembic": logging.WARNING, "apscheduler": logging.ERROR, "telegram": logging.CRITICAL + 1}


class Discreet(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        record.exc_text = None
        return _SECRETS.sub("[hidden]", super().format(record))

    def formatException(
        self, ei: tuple[type[BaseException], BaseException, TracebackType | None] | tuple[None, None, None]
    ) -> str:
        return bare_traceback(ei[1]) if ei[1] else ""


def bare_traceback(error: BaseException) -> str:
    """Where it was raised, and its type. An exception's message can quote anything, so it is left out."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    earlier = f"{bare_traceback(error.__cause__)}\nwhich led to\n" if error.__cause__ else ""
    return f"{earlier}{frames}{type(error).__module__}.{type(error).__qualname__}"


def start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(Discreet("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    for name, level in _LEVELS.items():
        logging.getLogger(name).setLevel(level)

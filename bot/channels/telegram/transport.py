"""python-telegram-bot's requests over aiohttp, which costs far less processor time than its default."""

import urllib.request
import warnings
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import httpx
from telegram import Bot
from telegram.error import NetworkError, TimedOut
from telegram.request import BaseRequest, RequestData
from telegram.warnings import PTBUserWarning

from bot.service.environment import Environment, is_loopback

CONNECT_SECONDS = 5
READ_SECONDS = 10
_CONNECTIONS = 256

# Raw requests are meant: typed ones parse a whole batch at once, so one odd update would block them all.
warnings.filterwarnings("ignore", "Please use 'Bot.", PTBUserWarning)


def make_bot(environment: Environment) -> Bot:
    request = _Request(environment.telegram_api)
    api = environment.telegram_api
    return Bot(
        environment.telegram_token,
        f"{api}/bot",
        f"{api}/file/bot",
        request=request,
        get_updates_request=request,
    )


class _Request(BaseRequest):
    def __init__(self, api: str) -> None:
        address = urlsplit(api)
        direct = is_loopback(address.hostname or "") or urllib.request.proxy_bypass(address.netloc)
        self._proxy = None if direct else urllib.request.getproxies().get(address.scheme)
        self._secure = address.scheme == "https"
        self._session: aiohttp.ClientSession | None = None

    @property
    def read_timeout(self) -> float:
        return READ_SECONDS

    async def initialize(self) -> None:
        """The session is made on first use."""

    async def shutdown(self) -> None:
        if self._session is not None:
            await self._session.close()
            self._session = None

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        write_timeout: Any = None,
        connect_timeout: Any = None,
        pool_timeout: Any = None,
    ) -> tuple[int, bytes]:
        if self._session is None:
            connector = aiohttp.TCPConnector(
                limit=_CONNECTIONS, ssl=httpx.create_ssl_context() if self._secure else True
            )
            self._session = aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())
        seconds = read_timeout if isinstance(read_timeout, int | float) else READ_SECONDS
        timeout = aiohttp.ClientTimeout(total=seconds, sock_connect=CONNECT_SECONDS)
        form = request_data.json_parameters if request_data else None
        # The library's own errors quote the address, which holds the token.
        try:
            async with self._session.request(
                method, url, data=form, timeout=timeout, proxy=self._proxy, allow_redirects=False
            ) as response:
                return response.status, await response.read()
        except TimeoutError:
            raise TimedOut from None
        except aiohttp.ClientError as error:
            raise NetworkError(type(error).__name__) from None

"""Hearing from Telegram, by polling or by webhook. An update is on disk before Telegram is told."""

import asyncio
import hmac
import json
import time
from collections.abc import Coroutine, Sequence
from datetime import datetime
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from telegram.error import Conflict, TelegramError

from bot.channels.telegram.api import BATCH, TelegramApi, explain, retry_after
from bot.channels.telegram.updates import read_update
from bot.server.runtime import Runtime
from bot.service import inbox, links, outage
from bot.service.inbox import Update
from bot.service.pacing import retry_delay
from bot.store.database import StoreUnavailable

WEBHOOK_PATH = "/telegram"
POLL_SECONDS = 20
HEARTBEAT_SECONDS = 10
_MAX_BODY = 1_000_000
_PART = "telegram receiving"


class Listener:
    def __init__(self, runtime: Runtime, api: TelegramApi, webhook: bool) -> None:
        self._runtime, self._api, self._webhook = runtime, api, webhook
        self._secret = runtime.study.keys.digest("telegram webhook")
        self._tasks: set[asyncio.Task[None]] = set()
        self._introduced = self._connected = False
        self._offset: int | None = None
        self._listening_since: datetime | None = None
        self._heartbeat_due = 0.0

    async def run(self) -> None:
        """Until cancelled. No failure ends it: the web chat goes on, and Telegram may come back."""
        failures = 0
        while True:
            try:
                await self._listen()
            except Exception as error:
                failures += 1
                self._listening_since = None
                self._connected = self._connected and not isinstance(error, Conflict)
                if isinstance(error, TelegramError):
                    self._runtime.report(_PART, explain(error))
                else:
                    self._runtime.report_error(_PART, error)
                await asyncio.sleep(max(retry_after(error), retry_delay(failures, 8).total_seconds()))
            else:
                failures = 0
                self._runtime.report(_PART, None)

    async def on_webhook(self, request: Request) -> Response:
        given = request.headers.get("X-Telegram-Bot-Api-Secret-Token", "")
        if not hmac.compare_digest(given.encode(), self._secret.encode()):
            return Response(status_code=403)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MAX_BODY:
                return Response(status_code=413)
        try:
            update = read_update(json.loads(body))
        except ValueError:
            update = None
        if update is None:
            return Response(status_code=400)
        try:
            await self._receive([update])
        except StoreUnavailable as error:
            self._runtime.report_error(_PART, error)
            return Response(status_code=503)
        return Response()

    async def _listen(self) -> None:
        runtime = self._runtime
        if not self._introduced:
            await runtime.store(self._remember, await self._api.bot_name())
            self._introduced = True
            self._in_background(self._set_menu())
        if not self._webhook and not await runtime.store(runtime.presence.lead):
            self._offset = self._listening_since = None
            await asyncio.sleep(1)
            return
        if not self._connected:
            url = runtime.study.environment.public_url + WEBHOOK_PATH
            await (self._api.use_webhook(url, self._secret) if self._webhook else self._api.use_polling())
            self._connected = True
        # After a break the first poll does not wait, so that open questions go again at once.
        first = self._listening_since is None
        since = self._listening_since = self._listening_since or runtime.study.clock()
        if self._webhook:
            await asyncio.sleep(2 if first else HEARTBEAT_SECONDS)
        elif await self._poll(0 if first else POLL_SECONDS) == BATCH and self._heartbeat_due == 0:
            return
        if first or time.monotonic() >= self._heartbeat_due:
            await runtime.store(outage.note_listening, runtime.study, since)
            self._heartbeat_due = time.monotonic() + HEARTBEAT_SECONDS
            runtime.wake("telegram")

    async def _poll(self, wait_seconds: int) -> int:
        batch = await self._api.updates(self._offset, wait_seconds)
        updates = [update for raw in batch if (update := read_update(raw))]
        if batch and not updates:
            raise TelegramError("no update in the reply has an id")
        if updates:
            await self._receive(updates)
        # From this batch alone, never a high-water mark: after an idle week Telegram's ids can jump back.
        self._offset = updates[-1].id + 1 if updates else None
        return len(batch)

    async def _receive(self, updates: Sequence[Update]) -> None:
        toasts = await self._runtime.store(inbox.receive, self._runtime.study, updates)
        self._runtime.wake("telegram")
        for toast in toasts:
            self._in_background(self._api.acknowledge(toast))

    def _remember(self, name: str) -> None:
        with self._runtime.study.write("telegram") as tx:
            links.remember_bot_name(tx, name)

    async def _set_menu(self) -> None:
        for attempt in range(1, 10):
            try:
                await self._api.set_menu(self._runtime.protocol.words)
            except Exception as error:
                await asyncio.sleep(max(retry_after(error), retry_delay(attempt, 300).total_seconds()))
            else:
                return

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

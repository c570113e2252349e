"""The calls that we make to Telegram, and what its refusals mean."""

import html
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any

from telegram import Bot, BotCommand
from telegram.error import BadRequest, Conflict, Forbidden, InvalidToken, RetryAfter, TelegramError, TimedOut

from bot.channels.telegram.transport import READ_SECONDS, make_bot
from bot.channels.telegram.updates import ALLOWED_UPDATES
from bot.conversation.typed import COMMANDS
from bot.service.environment import Environment
from bot.service.messenger import Toast
from bot.service.outbox import Outcome, Outgoing
from locales.catalogue import Words

BATCH = 100
_TOAST_LENGTH = 190


class TelegramApi:
    def __init__(self, environment: Environment) -> None:
        self._bot: Bot = make_bot(environment)

    async def close(self) -> None:
        await self._bot.request.shutdown()

    async def bot_name(self) -> str:
        return str((await self._call("getMe"))["username"])

    async def set_menu(self, words: Mapping[str, Words]) -> None:
        """A phone set to none of the study's languages gets the menu in all of them."""
        shared = [
            BotCommand(c, " · ".join(each(f"command.{c}") for each in words.values())[:256]) for c in COMMANDS
        ]
        await self._bot.set_my_commands(shared)
        for tag, each in words.items():
            if len(code := tag.partition("-")[0]) == 2:
                await self._bot.set_my_commands(
                    [BotCommand(c, each(f"command.{c}")) for c in COMMANDS], language_code=code
                )

    async def use_polling(self) -> None:
        await self._bot.delete_webhook(drop_pending_updates=False)

    async def use_webhook(self, url: str, secret: str) -> None:
        await self._bot.set_webhook(url, allowed_updates=ALLOWED_UPDATES, secret_token=secret)

    async def updates(self, offset: int | None, wait_seconds: int) -> list[object]:
        """Giving an offset confirms every update before it, and Telegram then deletes them."""
        asked = {
            "offset": offset,
            "limit": BATCH,
            "timeout": wait_seconds,
            "allowed_updates": ALLOWED_UPDATES,
        }
        batch = await self._call("getUpdates", asked, wait_seconds + READ_SECONDS)
        if not isinstance(batch, list):
            raise TelegramError("the reply is not a list of updates")
        return batch

    async def acknowledge(self, toast: Toast) -> None:
        """Stops the button's spinner. The tap has counted whether or not this arrives in time."""
        with suppress(Exception):
            await self._call(
                "answerCallbackQuery",
                {"callback_query_id": toast.tap_id, "text": toast.text[:_TOAST_LENGTH] or None},
            )

    async def send(self, message: Outgoing) -> Outcome:
        try:
            await self._call("sendMessage", {"chat_id": message.address, **_drawn(message.payload)})
        except RetryAfter as error:
            return Outcome("retry", explain(error), pause_seconds=retry_after(error))
        except Forbidden as error:
            return Outcome("unreachable", explain(error))
        except BadRequest as error:
            return Outcome(
                "unreachable" if "chat not found" in error.message.lower() else "failed", explain(error)
            )
        except Exception as error:
            return Outcome("retry", explain(error))
        return Outcome("sent")

    async def _call(
        self, method: str, values: Mapping[str, object] | None = None, seconds: float = READ_SECONDS
    ) -> Any:
        given = {name: value for name, value in (values or {}).items() if value is not None}
        return await self._bot.do_api_request(method, given, read_timeout=seconds)


def retry_after(error: BaseException) -> float:
    """The seconds that Telegram asked us to wait, or 0."""
    if not isinstance(error, RetryAfter):
        return 0
    with warnings.catch_warnings(action="ignore"):
        wait = error.retry_after
    return wait.total_seconds() if isinstance(wait, timedelta) else float(wait)


def explain(error: BaseException) -> str:
    """A cause for the operator, with no token and nothing that a person wrote."""
    match error:
        case InvalidToken():
            return "Telegram refused the token (401). Check PROMWAVE_TELEGRAM_TOKEN."
        case Conflict():
            return "Another program is polling with this token, or a webhook is set (409). Stop the other."
        case RetryAfter():
            return f"Telegram asked us to slow down (429) for {retry_after(error):g} s."
        case TimedOut():
            return "Telegram did not answer in time."
        case TelegramError():
            # A reply that could not be parsed is quoted after the first sentence, and may hold an update.
            first_sentence = re.split(r"[.] |b['\"]", error.message)[0][:100]
            return f"Telegram failed: {first_sentence}."
    return f"Telegram's reply made no sense ({type(error).__name__})."


def _drawn(payload: Mapping[str, Any]) -> dict[str, object]:
    blocks = (
        f"<b>{text}</b>" if block == payload["strong"] else text
        for block in payload["blocks"]
        for text in [html.escape(block, quote=False)]
    )
    keys = [[{"text": label, "callback_data": data} for label, data in row] for row in payload["keys"]]
    return {
        "text": "\n\n".join(blocks),
        "parse_mode": "HTML",
        "reply_markup": {"inline_keyboard": keys} if keys else None,
    }

"""Each respondent's ways in: a join code, a Telegram deep link and a web link."""

from collections.abc import Collection
from typing import NamedTuple

from sqlmodel import col, select

from bot.service.household import FOLLOWED
from bot.service.transaction import Transaction
from bot.store.tables import Participant, Respondent

CHAT_PATH = "/c"


class Access(NamedTuple):
    """A row of the links file."""

    participant: str
    role: str
    code: str
    telegram_link: str
    web_link: str


def web_link(tx: Transaction, seed: str) -> str:
    return f"{tx.environment.web_root}{CHAT_PATH}/{tx.keys.link_token(seed)}"


def bot_name(tx: Transaction) -> str | None:
    """As Telegram last gave it for the token in use."""
    name: str | None = tx.fact(_bot_name_fact(tx))
    return name


def remember_bot_name(tx: Transaction, name: str) -> None:
    if bot_name(tx) != name:
        tx.set_fact(_bot_name_fact(tx), name)


def access_of(tx: Transaction, identifier: str, role: str, seed: str, bot: str | None) -> Access:
    code = tx.keys.code(seed)
    return Access(
        identifier, role, code, f"https://t.me/{bot}?start={code}" if bot else "", web_link(tx, seed)
    )


def list_access(tx: Transaction, identifiers: Collection[str] | None = None) -> list[Access]:
    """For everyone who is followed, or those of them named, in order of enrolment."""
    query = (
        select(Participant.identifier, Respondent.role, Respondent.link_seed)
        .join(Participant)
        .where(col(Respondent.active), col(Participant.state).in_(FOLLOWED))
        .order_by(col(Participant.id), col(Respondent.id))
    )
    bot, wanted = bot_name(tx), None if identifiers is None else set(identifiers)
    rows = tx.execute(query)
    return [
        access_of(tx, who, role, seed, bot) for who, role, seed in rows if wanted is None or who in wanted
    ]


def _bot_name_fact(tx: Transaction) -> str:
    return f"telegram.name.{tx.environment.bot_id}"

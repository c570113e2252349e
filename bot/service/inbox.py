"""Takes in a messenger's updates: each exactly once, and on disk before the messenger is told."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete
from sqlmodel import col

from bot.service import guesses
from bot.service.keys import as_code
from bot.service.messenger import Arrival, Messenger, Toast
from bot.service.study import Study
from bot.service.transaction import Transaction
from bot.store.database import StoreUnavailable, insert_unless_present
from bot.store.tables import Guess, Inbox, table_of

# Longer than Telegram keeps an update, and shorter than the idle week after which its ids start afresh.
REMEMBERED_FOR = timedelta(days=3)

log = logging.getLogger(__name__)
_inbox = table_of(Inbox)


@dataclass(frozen=True)
class Update:
    """`arrival` is None for an update that needs nothing done, or that has an `error`."""

    id: int
    arrival: Arrival | None
    content: object = None
    error: str | None = None


def receive(study: Study, updates: Sequence[Update]) -> list[Toast]:
    """One commit for the batch. An update that raises is set aside, and the others go on.

    If this raises StoreUnavailable, confirm nothing: the whole batch can be given again.
    """
    try:
        return _receive(study, updates)
    except StoreUnavailable:
        raise
    except Exception as error:
        if len(updates) > 1:
            return [toast for update in updates for toast in receive(study, [update])]
        log.exception("Update %s raised, and is set aside.", updates[0].id)
        with study.write("telegram") as tx:
            _record(tx, [Update(updates[0].id, updates[0].arrival, updates[0].content, type(error).__name__)])
        return []


def prune(study: Study) -> None:
    with study.write("scheduler") as tx:
        tx.execute(
            delete(_inbox).where(_inbox.c.received_at < tx.now - REMEMBERED_FOR, _inbox.c.error.is_(None))
        )
        tx.execute(delete(Guess).where(col(Guess.since) < tx.now - guesses.PERIOD))


def _receive(study: Study, updates: Sequence[Update]) -> list[Toast]:
    with study.write("telegram") as tx:
        fresh = _record(tx, updates)
        arrivals = [update.arrival for update in fresh if update.arrival]
        toasts = Messenger(tx, arrivals).handle_all()
    for update in fresh:
        if update.error:
            log.error("Update %s could not be read (%s), and is set aside.", update.id, update.error)
    return toasts


def _record(tx: Transaction, updates: Sequence[Update]) -> list[Update]:
    """Those not seen before, in their order."""
    distinct = {update.id: update for update in updates}
    rows = [
        {
            "bot_id": tx.environment.bot_id,
            "update_id": update.id,
            "received_at": tx.now,
            "error": update.error,
        }
        | {"chat_id": update.arrival.chat_id if update.error and update.arrival else None}
        | {"content": json.dumps(_without_codes(update.content)) if update.error else None}
        for update in distinct.values()
    ]
    statement = insert_unless_present(tx.session, _inbox).returning(_inbox.c.update_id)
    new = set(tx.execute(statement, rows).scalars()) if rows else set()
    return [update for update in distinct.values() if update.id in new]


def _without_codes(content: object) -> object:
    """The content, less any text that could hold a join code or a link."""
    if isinstance(content, dict):
        return {key: _without_codes(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_without_codes(value) for value in content]
    secret = isinstance(content, str) and ("start" in content.lower() or "/c/" in content or as_code(content))
    return "[removed]" if secret else content

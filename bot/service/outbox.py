"""Handing out queued messages to send, and recording how each went.

Sending is at least once: a message in flight when its process dies goes again.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import Row, bindparam, delete, exists, select, update
from sqlmodel import col

from bot.protocol.calendar import after_quiet_hours
from bot.service import contact
from bot.service.household import load_households
from bot.service.links import web_link
from bot.service.messenger import set_reachable
from bot.service.pacing import REPLY_CREDIT, Pace, retry_delay
from bot.service.study import Study
from bot.service.transaction import Transaction
from bot.store.database import insert_unless_present
from bot.store.presence import Presence
from bot.store.tables import Outbox, Participant, Respondent, SendBudget, table_of

CLAIM_LASTS = timedelta(minutes=2)
LONGEST_PAUSE = timedelta(hours=1)
LONGEST_RETRY_SECONDS = {"reply": 15, "reoffer": 15}

_outbox = table_of(Outbox)
_earlier = _outbox.alias("earlier")
# A chat's replies go in order, one at a time, and so do its other messages.
_HAS_EARLIER = exists().where(
    _earlier.c.address == _outbox.c.address,
    _earlier.c.state == "pending",
    _earlier.c.is_reply == _outbox.c.is_reply,
    _earlier.c.id < _outbox.c.id,
)
_READY = (
    select(_outbox)
    .where(_outbox.c.state == "pending", _outbox.c.channel == bindparam("channel"))
    .where(_outbox.c.is_reply == bindparam("is_reply"), _outbox.c.not_before <= bindparam("now"))
    .where(_outbox.c.claimed_at.is_(None), ~_HAS_EARLIER)
    .order_by(_outbox.c.not_before, _outbox.c.id)
    .limit(bindparam("most"))
    .with_for_update(skip_locked=True, of=_outbox)
)
_UNCLAIMED = {"claimed_by": None, "claimed_at": None}


@dataclass(frozen=True)
class Outgoing:
    id: int
    address: str
    kind: str
    payload: dict[str, Any]
    attempts: int


@dataclass(frozen=True)
class Outcome:
    """`cause` is shown to the operator, so it must hold no token, link, number or answer."""

    result: Literal["sent", "retry", "failed", "unreachable"]
    cause: str = ""
    pause_seconds: float = 0
    """How long the service told us to send nothing at all."""


@dataclass(frozen=True)
class Handout:
    messages: list[Outgoing] = field(default_factory=list)
    again_in: float | None = None
    """Seconds after which more may be ready, if any was held back."""


def exchange(
    study: Study,
    worker: int,
    channel: str,
    pace: Pace,
    finished: Sequence[tuple[Outgoing, Outcome]],
    room: int,
) -> Handout:
    """Records the outcomes, then claims up to `room` messages, replies first. One commit does both."""
    with study.write(channel) as tx:
        _settle(tx, finished)
        budget = _locked_budget(tx, channel)
        if pause := max((outcome.pause_seconds for _, outcome in finished), default=0):
            budget.paused_until = tx.now + min(timedelta(seconds=pause), LONGEST_PAUSE)
        if tx.now < budget.paused_until <= tx.now + LONGEST_PAUSE:
            return Handout(again_in=(budget.paused_until - tx.now).total_seconds())
        messages: list[Outgoing] = []
        held_back = False
        for is_reply in (True, False):
            credit = REPLY_CREDIT if is_reply else timedelta(0)
            allowed = pace.allowance(budget.spent_until, tx.now, room - len(messages), credit)
            # A few more than is allowed, to see past those that must wait and to know if any remain.
            asked = {"channel": channel, "is_reply": is_reply, "now": tx.now, "most": allowed + 10}
            rows = tx.execute(_READY, asked).all()
            ready = [message for row in rows if (message := _if_timely(tx, row))]
            held_back = held_back or len(rows) > len(ready[:allowed])
            messages += ready[:allowed]
            if pace.per_second and ready[:allowed]:
                budget.spent_until = pace.spend(budget.spent_until, tx.now, len(ready[:allowed]))
        _update(tx, [message.id for message in messages], claimed_by=worker, claimed_at=tx.now)
        return Handout(messages, max(pace.interval.total_seconds(), 0.01) if held_back else None)


def release_abandoned(study: Study, presence: Presence) -> None:
    """Frees the claims of processes that have died, and any that have been held too long."""
    with study.write("scheduler") as tx:
        claimed = _outbox.c.claimed_by > 0
        workers = tx.execute(select(_outbox.c.claimed_by).where(claimed).distinct()).scalars().all()
        if workers:
            dead = [worker for worker in workers if not presence.is_alive(tx.session, worker)]
            lapsed = _outbox.c.claimed_by.in_(dead) | (_outbox.c.claimed_at < tx.now - CLAIM_LASTS)
            tx.execute(update(_outbox).where(claimed, lapsed).values(_UNCLAIMED))


def release_own(study: Study, worker: int, channel: str, keep: Collection[int]) -> None:
    """After a commit whose fate is unknown: frees what this process may have claimed and is not sending."""
    with study.write(channel) as tx:
        mine = (_outbox.c.claimed_by == worker, _outbox.c.channel == channel, _outbox.c.id.not_in(keep))
        tx.execute(update(_outbox).where(*mine).values(_UNCLAIMED))


def _locked_budget(tx: Transaction, channel: str) -> SendBudget:
    if (budget := tx.session.get(SendBudget, channel, with_for_update=True)) is not None:
        return budget
    fresh = {"channel": channel, "spent_until": tx.now, "paused_until": tx.now}
    tx.execute(insert_unless_present(tx.session, table_of(SendBudget)).values(fresh))
    return tx.session.get_one(SendBudget, channel, with_for_update=True)


def _if_timely(tx: Transaction, row: Row[*tuple[Any, ...]]) -> Outgoing | None:
    """The message, unless it has gone stale or must wait, which is then recorded."""
    if row.expires_at <= tx.now:
        _close(tx, [row], "expired")
        return None
    payload = row.payload
    if row.respondent_id is not None and not row.is_reply:
        respondent = tx.session.get_one(Respondent, row.respondent_id)
        if row.kind == "reoffer" and respondent.replied_at and respondent.replied_at > row.created_at:
            _close(tx, [row], "cancelled")
            return None
        if (later := _earliest(tx, respondent, row.kind)) > tx.now:
            _update(tx, [row.id], not_before=later)
            return None
        if row.channel == "gateway":
            payload = {"text": payload["text"].replace(contact.LINK, web_link(tx, respondent.link_seed))}
    return Outgoing(row.id, row.address, row.kind, payload, row.attempts)


def _earliest(tx: Transaction, respondent: Respondent, kind: str) -> datetime:
    """Nothing unasked goes in quiet hours, or to a phone on which someone is answering."""
    times = [respondent.busy_until]
    if respondent.chat_id is not None:
        times += tx.session.scalars(
            select(col(Respondent.busy_until)).where(col(Respondent.chat_id) == respondent.chat_id)
        )
    busy_until = max((time for time in times if time), default=tx.now)
    if busy_until > tx.now:
        # Someone who was answering a moment ago is waiting for their question, whatever the hour.
        return tx.now if kind == "reoffer" else busy_until
    zone = tx.session.get_one(Participant, respondent.participant_id).timezone or tx.settings.timezone
    return after_quiet_hours(tx.now, tx.settings.quiet_hours, ZoneInfo(zone))


def _settle(tx: Transaction, finished: Sequence[tuple[Outgoing, Outcome]]) -> None:
    for message, outcome in finished:
        if outcome.result == "unreachable":
            _mark_unreachable(tx, int(message.address))
    _close(tx, [message for message, outcome in finished if outcome.result == "sent"], "sent", sent_at=tx.now)
    for message, outcome in finished:
        tried = {"attempts": message.attempts + 1, "error": outcome.cause}
        if outcome.result == "retry":
            delay = retry_delay(message.attempts + 1, LONGEST_RETRY_SECONDS.get(message.kind, 300))
            _update(tx, [message.id], **tried, **_UNCLAIMED, not_before=tx.now + delay)
        elif outcome.result != "sent":
            _update(tx, [message.id], **tried, **_UNCLAIMED, state="failed", payload={})


def _mark_unreachable(tx: Transaction, chat_id: int) -> None:
    ids = tx.session.scalars(select(col(Respondent.participant_id)).where(col(Respondent.chat_id) == chat_id))
    for home in load_households(tx, set(ids)).values():
        for respondent in (r for r in home.respondents if r.chat_id == chat_id):
            set_reachable(tx, home, respondent, False)


def _close(
    tx: Transaction, messages: Sequence[Outgoing | Row[*tuple[Any, ...]]], state: str, **values: object
) -> None:
    if replies := [message.id for message in messages if message.kind == "reply"]:
        tx.execute(delete(_outbox).where(_outbox.c.id.in_(replies)))
    _update(
        tx, [m.id for m in messages if m.kind != "reply"], state=state, payload={}, **_UNCLAIMED, **values
    )


def _update(tx: Transaction, ids: Collection[int], **values: object) -> None:
    if ids:
        tx.execute(update(_outbox).where(_outbox.c.id.in_(ids)).values(values))

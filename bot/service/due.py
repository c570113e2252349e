"""Who has something to answer now, who is late with it, and whom staff must call."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, FromClause, Select, case, exists, false, func, or_, select

from bot.service import contact
from bot.service.household import Household, closing_time, load_households, schedule_of, still_to_answer
from bot.service.transaction import Transaction
from bot.store.tables import AnswerSession, Outbox, Participant, Respondent, Wave, table_of, unindexed

_waves, _participants, _respondents = table_of(Wave), table_of(Participant), table_of(Respondent)
_sessions, _outbox = table_of(AnswerSession), table_of(Outbox)

Failures = Collection[tuple[int, int]]
"""Wave and respondent ids whose latest message did not get through."""


@dataclass(frozen=True)
class Outstanding:
    """Participants' ids, longest waiting first. The overdue and the call list are among the due."""

    due: list[int]
    overdue: list[int]
    call: list[int]


class Unreached(NamedTuple):
    role: str
    why: str


class Owed(NamedTuple):
    """What is left of one open wave."""

    schedule: str
    wave: int
    instruments: list[str]
    closes_at: datetime
    unreached: list[Unreached]
    """Whom to call. Empty if messages are enough to get the wave answered."""


def outstanding(tx: Transaction) -> Outstanding:
    """A wave is overdue once half of its window has passed.

    Loading every household would take seconds. So open waves are sorted into those that are alike in
    all that `owed` reads, and one of each kind is judged for the rest.
    """
    rows = tx.execute(_open_waves(tx)).all()
    failures = failed_messages(tx)
    failed_roles: defaultdict[int, set[str]] = defaultdict(set)
    for (wave_id, _), role in failures.items():
        failed_roles[wave_id].add(role)
    kinds: list[Hashable] = [
        (row[3:], frozenset(failed_roles[row[0]])) if row[0] in failed_roles else row[3:] for row in rows
    ]
    examples = dict(zip(kinds, rows, strict=True))
    homes = load_households(tx, {row[1] for row in examples.values()}, lock=False)
    verdicts = {
        kind: _owed_in(tx, homes[row[1]], homes[row[1]].wave(row[0]), failures)
        for kind, row in examples.items()
    }
    waiting = [
        (row[1], row[2], left) for row, kind in zip(rows, kinds, strict=True) if (left := verdicts[kind])
    ]
    return Outstanding(
        due=list(dict.fromkeys(who for who, _, _ in waiting)),
        overdue=list(dict.fromkeys(who for who, late, _ in waiting if late)),
        call=list(dict.fromkeys(who for who, _, left in waiting if left.unreached)),
    )


def owed(tx: Transaction, home: Household, failures: Failures) -> list[Owed]:
    return [left for wave in home.waves if (left := _owed_in(tx, home, wave, failures))]


def failed_messages(tx: Transaction) -> dict[tuple[int, int], str]:
    """`Failures` in open waves, each with the respondent's role."""
    later = _outbox.alias("later")
    made_good = exists().where(
        later.c.wave_id == _outbox.c.wave_id,
        later.c.respondent_id + 0 == _outbox.c.respondent_id,
        later.c.id > _outbox.c.id,
        unindexed(later.c.state) == "sent",
    )
    query = (
        select(_outbox.c.wave_id, _outbox.c.respondent_id, _respondents.c.role)
        .join_from(_outbox, _waves)
        .join(_respondents, _respondents.c.id == _outbox.c.respondent_id)
        .where(_outbox.c.state == "failed", unindexed(_waves.c.state) == "open", ~made_good)
    )
    return {(wave_id, respondent_id): role for wave_id, respondent_id, role in tx.execute(query)}


def why_unreached(tx: Transaction, home: Household, respondent: Respondent) -> str | None:
    if contact.route(tx, home, respondent):
        return None
    if respondent.unreachable_since:
        return "has blocked the bot"
    if respondent.chat_id is not None:
        return "has not yet agreed to take part"
    return "uses only the web link" if respondent.consent_version else "has not joined"


def _owed_in(tx: Transaction, home: Household, wave: Wave, failures: Failures) -> Owed | None:
    if home.participant.state != "active":
        return None
    asked = [
        (respondent, instruments)
        for respondent in sorted(home.respondents, key=lambda respondent: respondent.role)
        if not respondent.declined and (instruments := still_to_answer(tx, home, respondent, wave))
    ]
    if not asked:
        return None
    unreached = list(_unreached(tx, home, wave, [respondent for respondent, _ in asked], failures))
    if schedule_of(tx, wave).respondent == "either" and len(unreached) < len(asked):
        unreached = []
    names = list(dict.fromkeys(name for _, instruments in asked for name in instruments))
    return Owed(wave.schedule, wave.number, names, closing_time(wave), unreached)


def _unreached(
    tx: Transaction, home: Household, wave: Wave, asked: list[Respondent], failures: Failures
) -> Iterator[Unreached]:
    for respondent in asked:
        if why := why_unreached(tx, home, respondent):
            yield Unreached(respondent.role, why)
        elif (wave.id, respondent.id) in failures:
            yield Unreached(respondent.role, "did not get the last message")


def _open_waves(tx: Transaction) -> Select[*tuple[Any, ...]]:
    """The wave, its participant and whether it is late; then the columns that make its kind."""
    patient, proxy = _respondents.alias("patient"), _respondents.alias("proxy")
    completed = select(func.aggregate_strings(_sessions.c.role + " " + _sessions.c.instrument, ",")).where(
        _sessions.c.wave_id == _waves.c.id, _sessions.c.status == "completed"
    )
    halfway = [
        (_waves.c.schedule == s.id) & (_waves.c.planned_at <= tx.now - timedelta(days=s.window_days / 2))
        for s in tx.settings.schedules
    ]
    return (
        select(_waves.c.id, _waves.c.participant_id, case((or_(false(), *halfway), 1), else_=0))
        .add_columns(_waves.c.schedule, _waves.c.protocol_version, completed.scalar_subquery())
        .add_columns(_reach(patient), _reach(proxy))
        .join_from(_waves, _participants)
        .join(patient, (patient.c.participant_id == _waves.c.participant_id) & (patient.c.role == "patient"))
        .outerjoin(
            proxy,
            (proxy.c.participant_id == _waves.c.participant_id) & (proxy.c.role == "proxy") & proxy.c.active,
        )
        .where(_waves.c.state == "open", _waves.c.closes_at > tx.now, _participants.c.state == "active")
        .order_by(_waves.c.id)
    )


def _reach(respondent: FromClause) -> ColumnElement[int]:
    """One bit for each fact about a respondent that decides whether they are asked and reached."""
    column = respondent.c
    known = (column.id, column.chat_id, column.consent_version, column.unreachable_since, column.phone)
    bits: ColumnElement[int] = case((column.declined, 1), else_=0)
    for place, value in enumerate(known, 1):
        bits += case((value.is_not(None), 1 << place), else_=0)
    return bits

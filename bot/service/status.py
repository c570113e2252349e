"""How the study stands now: the console's Today and `promwave status`."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import func, select

from bot.service import directory, due, wording
from bot.service.alert_list import AlertView, list_alerts
from bot.service.health import DeliveryHealth, delivery_health
from bot.service.paging import Paged
from bot.service.transaction import Transaction
from bot.store.tables import AnswerSession, Wave, table_of

_waves, _sessions = table_of(Wave), table_of(AnswerSession)


class WaveResponse(NamedTuple):
    wave: int
    reached: int
    """Participants who have come to this wave."""
    answered: int
    """Those of them with a completed questionnaire in it."""
    still_open: int
    """Those of them with none, whose window has not closed."""


@dataclass(frozen=True)
class Status:
    by_state: dict[str, int]
    response: dict[str, list[WaveResponse]]
    due: int
    overdue: int
    calls: Paged[directory.Summary]
    alerts: Paged[AlertView]
    delivery: DeliveryHealth
    draft_wording: list[str]


def study_status(tx: Transaction, contacts: bool, listed: int) -> Status:
    """With the first `listed` of the call list and of the open alerts."""
    waiting = due.outstanding(tx)
    return Status(
        directory.count_by_state(tx),
        response_by_wave(tx),
        len(waiting.due),
        len(waiting.overdue),
        Paged(directory.summaries(tx, waiting.call[:listed], contacts), len(waiting.call)),
        list_alerts(tx, contacts, is_open=True, size=listed),
        delivery_health(tx),
        list(wording.draft_warnings(tx, tx.protocol)),
    )


def response_by_wave(tx: Transaction) -> dict[str, list[WaveResponse]]:
    """By schedule, those of the protocol first."""
    kind = _waves.c["state", "schedule", "number"]
    counted = select(*kind, func.count()).group_by(*kind)
    # The `+ 0` keeps SQLite on the index of `kind`, which needs no sorting.
    completed = (_waves.c.id + 0).in_(select(_sessions.c.wave_id).where(due.IS_COMPLETED))
    answered_in = {tuple(row[:3]): row[3] for row in tx.execute(counted.where(completed))}
    schedules: dict[str, dict[int, WaveResponse]] = {schedule.id: {} for schedule in tx.settings.schedules}
    for state, schedule, number, reached in tx.execute(counted):
        waves, answered = schedules.setdefault(schedule, {}), answered_in.get((state, schedule, number), 0)
        row = waves.get(number, WaveResponse(number, 0, 0, 0))
        still_open = reached - answered if state == "open" else row.still_open
        waves[number] = WaveResponse(number, row.reached + reached, row.answered + answered, still_open)
    return {schedule: sorted(waves.values()) for schedule, waves in schedules.items() if waves}

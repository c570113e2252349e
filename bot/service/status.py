"""How the study stands now: the console's Today and `promwave status`."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import case, exists, func, select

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
    answered = exists().where(_sessions.c.wave_id == _waves.c.id, _sessions.c.status == "completed")
    outcome = case((answered, "answered"), else_=_waves.c.state).label("outcome")
    wave = (_waves.c.schedule, _waves.c.number)
    counts: dict[tuple[str, int], dict[str, int]] = {}
    for schedule, number, state, count in tx.execute(
        select(*wave, outcome, func.count()).group_by(*wave, outcome)
    ):
        counts.setdefault((schedule, number), {})[state] = count
    response: dict[str, list[WaveResponse]] = {schedule.id: [] for schedule in tx.settings.schedules}
    for (schedule, number), by_state in sorted(counts.items()):
        row = WaveResponse(
            number, sum(by_state.values()), by_state.get("answered", 0), by_state.get("open", 0)
        )
        response.setdefault(schedule, []).append(row)
    return {schedule: rows for schedule, rows in response.items() if rows}

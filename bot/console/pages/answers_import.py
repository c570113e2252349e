"""Bringing in a file of answers from paper or another system."""

from starlette.responses import Response

from bot.console import uploads
from bot.console.page import Page
from bot.console.visit import Visit
from bot.service import reading


def form(visit: Visit, **outcome: object) -> Response:
    with visit.read() as tx:
        titles = {name: reading.title_of(tx, each) for name, each in tx.protocol.instruments.items()}
        schedules = [schedule.id for schedule in tx.settings.schedules]
    values = uploads.form_values(visit) | outcome
    return visit.render("answers_import.html", titles=titles, schedules=schedules, **values)


def store(visit: Visit) -> Response:
    from bot.service.importing import import_answers

    done = import_answers(
        visit.study,
        visit.actor,
        uploads.uploaded(visit),
        visit.text("instrument"),
        uploads.read_options(visit),
        visit.text("source"),
        visit.text("schedule") or None,
        visit.number("wave", "Wave", highest=5000) if visit.text("wave") else None,
    )
    return form(visit, done=done, kept=None)


PAGES = [
    Page("GET", "/results/import", "coordinator", form),
    Page("POST", "/results/import", "coordinator", store, form, "heavy", takes_file=True),
]

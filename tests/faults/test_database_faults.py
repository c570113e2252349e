"""The database is full, locked or gone. Telegram must keep every update that could not be stored."""

import resource
import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest

from tests.support.trial import on_postgresql, on_sqlite

UNUSABLE = "The database cannot be used"


def tap_in_vain(trial, question, cause):
    """Everyone answers, and nobody is told that it counted."""
    acknowledged, trial.answers_allowed = len(trial.telegram.called("answerCallbackQuery")), question
    trial.wait(lambda: all(question in patient.pressed for patient in trial.patients))
    trial.wait_for_log(cause)
    assert len(trial.telegram.queue) == len(trial.patients)
    assert len(trial.telegram.called("answerCallbackQuery")) == acknowledged
    assert {trial.reached(patient) for patient in trial.patients} == {question}


def reach_second_question(trial):
    trial.answer(1)
    trial.settle()
    trial.wait(lambda: len(trial.telegram.called("answerCallbackQuery")) == 2 * len(trial.patients))


@on_sqlite
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it limits the files of a running process")
@pytest.mark.parametrize("webhook", [False, True])
def test_a_full_disk(make_trial, telegram, webhook):
    trial = make_trial(people=4)
    server = trial.serve(webhook)
    reach_second_question(trial)
    # Room for the log, and for less than one page of the database.
    usual = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4000, usual[1]))
    tap_in_vain(trial, 2, f"telegram receiving: {UNUSABLE}: disk I/O error (is the disk full?)")
    trial.wait(lambda: 503 in telegram.webhook_replies or not webhook)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, usual)
    trial.finish()
    assert trial.repeats() == []
    assert trial.sql("SELECT * FROM pragma_integrity_check") == [("ok",)]


@contextmanager
def locked(trial, database_url):
    if database_url:
        with psycopg.connect(database_url) as other:
            other.execute("LOCK TABLE inbox")
            yield "canceling statement due to lock timeout"
    else:
        with closing(sqlite3.connect(trial.study.database.path, timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield "database is locked"


def test_a_database_locked_by_another_program(make_trial, database_url):
    trial = make_trial(people=4)
    trial.serve()
    reach_second_question(trial)
    with locked(trial, database_url) as cause:
        tap_in_vain(trial, 2, f"{UNUSABLE}: {cause}")
    trial.finish()
    assert trial.repeats() == []
    assert "working again" in trial.log


@on_postgresql
@pytest.mark.parametrize("webhook", [False, True])
def test_postgresql_crashing_under_two_processes(make_trial, postgres, telegram, webhook):
    trial = make_trial(people=8, items=6)
    first = trial.serve(webhook)
    trial.serve(webhook, PROMWAVE_PUBLIC_URL=first.url)
    reach_second_question(trial)
    with postgres.crashed():
        tap_in_vain(trial, 2, f"telegram receiving: {UNUSABLE}")
        trial.wait(lambda: 503 in telegram.webhook_replies or not webhook)

    # And once more with answers and questions on their way.
    trial.answer(2)
    before, trial.answers_allowed = trial.progress(), 6
    trial.wait(lambda: trial.progress() > before + 10)
    with postgres.crashed():
        pass
    trial.finish()
    assert trial.repeats() == []
    assert all(server.process.poll() is None for server in trial.folder.servers)

"""Every test that uses a database runs twice: on SQLite, and on a PostgreSQL that is started here."""

import os
from pathlib import Path

import pytest

from tests.support.bench import Bench
from tests.support.fake_telegram import FakeTelegram
from tests.support.postgres import Postgres
from tests.support.processes import StudyFolder


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    """A developer's own token or database must never reach a test."""
    for name in list(os.environ):
        if name.startswith("PROMWAVE_") and name != "PROMWAVE_REFERENCE":
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Empty for SQLite, which then lives in the study's folder."""
    return request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else ""


@pytest.fixture
def make_bench(tmp_path, database_url):
    benches = []

    def make(*args, **options):
        benches.append(Bench(tmp_path / "study", database_url, *args, **options))
        return benches[-1]

    yield make
    for bench in benches:
        bench.study.database.close()


@pytest.fixture
def bench(make_bench):
    return make_bench()


@pytest.fixture
def telegram():
    with FakeTelegram() as fake:
        yield fake


@pytest.fixture
def folder(tmp_path, database_url):
    with StudyFolder(tmp_path / "study", database_url) as study:
        yield study


@pytest.fixture
def reference_data():
    if not os.environ.get("PROMWAVE_REFERENCE"):
        pytest.skip("PROMWAVE_REFERENCE does not name a folder of reference data")
    return Path(os.environ["PROMWAVE_REFERENCE"])

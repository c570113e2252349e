import pytest

from tests.support.trial import Trial


@pytest.fixture
def make_trial(tmp_path, database_url, telegram):
    trials = []

    def make(**options):
        trials.append(Trial(tmp_path / "study", database_url, telegram, **options))
        return trials[-1]

    yield make
    for trial in trials:
        trial.close()

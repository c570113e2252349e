"""Simulated patients: each has a true level of health that mostly rises, and answers it with noise."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from random import Random

from bot.files.enrolment import EnrolmentRow
from instruments import Instrument
from locales.languages import SHIPPED_LANGUAGES

WEEKS = 5
_WEEKLY_GAIN = {"therapy": 0.3, "usual care": 0.13}


@dataclass(frozen=True)
class Patient:
    row: EnrolmentRow
    health: tuple[float, ...]
    """By wave, in standard deviations."""
    leaves_after: int
    """The last wave that they answer."""


def make_cohort(people: int, today: date, dice: Random) -> list[Patient]:
    return [_patient(number, today, dice) for number in range(1, people + 1)]


def item_code(instrument: Instrument, item_id: str, health: float, dice: Random) -> int:
    codes = sorted(instrument.values(item_id), reverse=instrument.item(item_id).reverse)
    ease = Random(item_id).uniform(-0.4, 0.5)
    position = round((len(codes) - 1) / 2 + 0.8 * health + ease + dice.gauss(0, 0.45))
    return codes[min(max(position, 0), len(codes) - 1)]


def change_rating(change: float, dice: Random) -> int:
    felt = change + dice.gauss(0, 0.15)
    return sum(felt > cut for cut in (-0.9, -0.25, 0.25, 0.9)) - 2


def _patient(number: int, today: date, dice: Random) -> Patient:
    arm, language = dice.choice(list(_WEEKLY_GAIN)), SHIPPED_LANGUAGES[number % len(SHIPPED_LANGUAGES)]
    at_start = dice.gauss(-0.6, 0.8)
    steps = (dice.gauss(_WEEKLY_GAIN[arm], 0.4) for _ in range(WEEKS))
    caregiver = dice.choice(["spouse", "daughter", "son", None, None, None, None])
    rankin = min(max(round(2.4 - at_start + dice.gauss(0, 0.5)), 1), 5)
    row = EnrolmentRow(
        place="the simulation",
        participant=f"SIM-{number:03d}",
        language=language,
        start_date=today - timedelta(days=7 * (WEEKS - 1) + number % 7),
        caregiver_relationship=caregiver,
        caregiver_language=language,
        covariates={"arm": arm, "age": str(round(dice.gauss(68, 8))), "rankin": str(rankin)},
    )
    leaves_after = dice.randint(1, 3) if dice.random() < 0.08 else WEEKS
    return Patient(row, tuple(accumulate(steps, initial=at_start)), leaves_after)

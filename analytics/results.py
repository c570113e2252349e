"""Where each figure belongs, and the results table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from analytics.estimate import Estimate


class Key(NamedTuple):
    """A row of the results table. Anchor figures with no waves are pooled over all pairs of waves."""

    statistic: str = ""
    score: str = ""
    item: str = ""
    from_wave: int | None = None
    to_wave: int | None = None
    respondent: str = ""
    group: str = ""

    def of(self, statistic: str) -> "Key":
        """Another statistic in the same place."""
        return Key(statistic, *self[1:])

    def each(self, estimates: Mapping[str, Estimate]) -> "Figures":
        return ((self.of(statistic), found) for statistic, found in estimates.items())


class Caution(NamedTuple):
    """A reason to doubt a figure: a few words for a table, and a sentence."""

    label: str
    text: str


Figures = Iterator[tuple[Key, Estimate]]
Results = dict[Key, Estimate]
Cautions = dict[Key, Sequence[Caution]]

ABSENT = Estimate.empty(0, "The answers hold nothing to compute this from.")


def level_name(column: str, level: object) -> str:
    return f"{column}={level}"


def results_table(results: Results, cautions: Cautions) -> pd.DataFrame:
    rows = [
        (*key, e.value, e.ci_low, e.ci_high, e.p, e.n, _note(e, cautions.get(key, ())))
        for key, e in results.items()
    ]
    table = pd.DataFrame(rows, columns=[*Key._fields, "estimate", "ci_low", "ci_high", "p", "n", "note"])
    return table.astype({"from_wave": "Int64", "to_wave": "Int64"})


def _note(estimate: Estimate, cautions: Sequence[Caution]) -> str:
    return " ".join([estimate.note, *(caution.text for caution in cautions)]).strip()

"""A hypothesis: the range in which a researcher expects one figure to fall, declared before the data."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, StrictInt

from instruments.document import Section
from instruments.errors import suggest
from instruments.model import Instrument, Name, Text

Bound = Annotated[float, Field(allow_inf_nan=False)]
Wave = Annotated[StrictInt, Field(ge=0)]

_NEED_A_WAVE = ("change_mean", "effect_size", "srm", "wave_effect", "change_rho")
_MAY_POOL = ("anchor_rho", "auc", "guyatt", "icc")
_NEED_A_COLUMN = ("spearman", "change_rho", "cohens_d")
STATISTICS = (
    *_NEED_A_WAVE,
    *_MAY_POOL,
    "spearman",
    "cohens_d",
    "alpha",
    "floor_pct",
    "ceiling_pct",
    "proxy_icc",
)


class Hypothesis(Section):
    """It holds when the estimate of `statistic` for `score` is `at_least` and `at_most` the given bounds."""

    id: Name
    instrument: str
    score: str
    statistic: str
    at_least: Bound | None = None
    at_most: Bound | None = None
    text: str = ""
    respondent: Literal["patient", "proxy"] = "patient"
    to_wave: Wave | None = None
    """The later wave of a change. Anchor figures pool all pairs of waves without it."""
    column: Text | None = None
    """What the score is compared with: a covariate, or `instrument.score`."""
    groups: tuple[Text | StrictInt, Text | StrictInt] | None = None
    """Two values of `column`. Cohen's d is the first group minus the second."""


def hypothesis_mistakes(hypothesis: Hypothesis, instrument: Instrument) -> Iterator[tuple[str, str, str]]:
    """The key, the cause and the remedy of whatever would keep `hypothesis` from being tested."""
    for key, cause, remedy in _mistakes(hypothesis, [score.id for score in instrument.scores]):
        yield key, f'Hypothesis "{hypothesis.id}" {cause}', remedy


def _mistakes(h: Hypothesis, scores: list[str]) -> Iterator[tuple[str, str, str]]:
    if h.score not in scores:
        yield "score", f'names the unknown score "{h.score}".', suggest(h.score, scores)
    if h.at_least is None and h.at_most is None:
        yield "statistic", "has no bound.", "Add at_least, at_most or both."
    if h.at_least is not None and h.at_most is not None and h.at_least > h.at_most:
        yield "at_least", "can never hold.", "Make at_least the smaller bound."
    if h.statistic not in STATISTICS:
        yield "statistic", f'names the unknown statistic "{h.statistic}".', suggest(h.statistic, STATISTICS)
        return
    for key, needed, allowed, example in (
        ("to_wave", _NEED_A_WAVE, _NEED_A_WAVE + _MAY_POOL, "4"),
        ("column", _NEED_A_COLUMN, _NEED_A_COLUMN, '"rankin"'),
        ("groups", ("cohens_d",), ("cohens_d",), '["mild", "severe"]'),
    ):
        given = getattr(h, key) is not None
        if not given and h.statistic in needed:
            yield "statistic", f"needs {key} for {h.statistic}.", f"Add a line such as {key} = {example}."
        if given and h.statistic not in allowed:
            yield key, f"has {key}, which {h.statistic} does not use.", "Remove it."

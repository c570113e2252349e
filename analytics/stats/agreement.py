"""Agreement between two occasions or two respondents."""

import numpy as np
from numpy.typing import ArrayLike

from analytics.estimate import Estimate, Estimates, too_few
from analytics.stats.change import difference
from analytics.stats.columns import Floats, complete_by_person, distinct_rows
from analytics.stats.resampling import SEED, from_resamples, moments, resampled_counts

AGREEMENT = ("icc", "sem", "sdc", "bias", "loa_low", "loa_high")
MIN_PAIRS = 3
SDC_PER_SEM = 1.96 * 2**0.5


def agreement(
    first: ArrayLike, second: ArrayLike, person: ArrayLike | None = None, *, seed: int = SEED
) -> Estimates:
    """`icc` (A,1), `sem`, `sdc`, and the `bias` (second minus first) with its limits `loa_low`, `loa_high`.

    `sem` is the root of the occasion plus the residual variance (de Vet et al. 2006), and `sdc` is
    1.96 x root 2 x `sem`. Complete pairs count. Intervals resample `person`, who may have several pairs.
    """
    who, (a, b) = complete_by_person(person, first, second)
    if len(a) < MIN_PAIRS:
        return dict.fromkeys(AGREEMENT, too_few(len(a), MIN_PAIRS))
    cells, cell = distinct_rows(np.column_stack([difference(a, b), a + b]))
    samples = agreement_samples(cells[:, 0], cells[:, 1], resampled_counts(cell, who, seed))
    return {name: from_resamples(values, len(a)) for name, values in samples.items()}


@np.errstate(divide="ignore", invalid="ignore")
def agreement_samples(change: Floats, total: Floats, counts: Floats) -> dict[str, Floats]:
    """The figures of `agreement` in each sample, from each cell's difference and sum."""
    n, bias, variance = moments(change, counts)
    residual, occasion, people = variance / 2, n * bias**2 / 2, moments(total, counts)[2] / 2
    sem = np.sqrt(residual + np.maximum(0, (occasion - residual) / n))
    icc = (people - residual) / (people + residual + 2 * (occasion - residual) / n)
    reach = 1.96 * np.sqrt(variance)
    values = (icc, sem, SDC_PER_SEM * sem, bias, bias - reach, bias + reach)
    return dict(zip(AGREEMENT, values, strict=True))


@np.errstate(divide="ignore", invalid="ignore")
def weighted_kappa(
    first: ArrayLike, second: ArrayLike, person: ArrayLike | None = None, *, seed: int = SEED
) -> Estimate:
    """Cohen's kappa with quadratic weights on the codes, so that an unused category keeps its distance.

    Complete pairs count, and the interval resamples `person`.
    """
    who, pairs = complete_by_person(person, first, second)
    if len(who) < MIN_PAIRS:
        return too_few(len(who), MIN_PAIRS)
    cells, cell = distinct_rows(pairs.T)
    counts = resampled_counts(cell, who, seed)
    a, b = cells.T
    n = counts.sum(axis=0)
    by_chance = (a**2 + b**2) @ counts - 2 * (a @ counts) * (b @ counts) / n
    return from_resamples(1 - (a - b) ** 2 @ counts / by_chance, len(who))

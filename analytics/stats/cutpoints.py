"""How well change tells two groups apart, and where to cut it.

Each function takes the sorted distinct values and the two groups' counts, with a column a sample.
"""

import numpy as np

from analytics.stats.columns import Flags, Floats


def area_and_cut(values: Floats, cases: Floats, others: Floats) -> tuple[Floats, Floats]:
    """The area under the ROC curve, and the lowest cut with the best Youden index, as pROC finds them."""
    cases_below, others_below = cases.cumsum(axis=0), others.cumsum(axis=0)
    all_cases, all_others = cases_below[-1], others_below[-1]
    area = np.einsum("us,us->s", cases, others_below - others / 2) / (all_cases * all_others)
    youden = (all_cases - cases_below) / all_cases + others_below / all_others
    best, sample = youden.argmax(axis=0), np.arange(cases.shape[1])
    below = cases_below + others_below
    next_observed = (below > below[best, sample]).argmax(axis=0)
    cut = (values[best] + values[next_observed]) / 2
    return area, np.where(youden[best, sample] > 1 + 1e-12, cut, np.nan)


def overlap(cases: Floats, others: Floats) -> Flags:
    """Whether the groups overlap, without which a logistic regression has no finite solution."""
    is_case, is_other = cases > 0, others > 0
    last = len(cases) - 1
    found: Flags = (
        is_case.any(axis=0)
        & is_other.any(axis=0)
        & (is_case.argmax(axis=0) < last - is_other[::-1].argmax(axis=0))
        & (is_other.argmax(axis=0) < last - is_case[::-1].argmax(axis=0))
    )
    return found


def predictive_cut(values: Floats, cases: Floats, others: Floats) -> Floats:
    """The value at which logistic regression gives the sample's own odds (Terluin et al. 2015)."""
    solvable = overlap(cases, others)
    if not solvable[0]:
        return np.full(cases.shape[1], np.nan)
    everyone = cases + others
    centre = np.average(values, weights=everyone[:, 0])
    unit = np.sqrt(np.average((values - centre) ** 2, weights=everyone[:, 0]))
    x = (values - centre) / unit
    log_odds = np.log(cases.sum(axis=0) / others.sum(axis=0))
    observed = _logistic(x, cases[:, :1], everyone[:, :1], np.array([[log_odds[0]], [0.0]]))
    intercept, slope = _logistic(x, cases, everyone, np.where(solvable, observed, np.nan))
    return np.where(np.abs(slope) > 1e-8, centre + unit * (log_odds - intercept) / slope, np.nan)


@np.errstate(over="ignore")
def _logistic(x: Floats, cases: Floats, everyone: Floats, start: Floats) -> Floats:
    """Intercepts and slopes for all samples at once; NaN where Newton's method does not settle."""
    powers = np.stack([np.ones_like(x), x, x * x])
    target = powers[:2] @ cases
    fit, moving = start.copy(), np.flatnonzero(np.isfinite(start[0]))
    for _ in range(100):
        if not moving.size:
            break
        chance = 1 / (1 + np.exp(-powers[:2].T @ fit[:, moving]))
        expected = chance * (everyone if moving.size == everyone.shape[1] else everyone[:, moving])
        g0, g1 = target[:, moving] - powers[:2] @ expected
        h0, h1, h2 = powers @ (expected * (1 - chance))
        step = np.stack([h2 * g0 - h1 * g1, h0 * g1 - h1 * g0]) / (h0 * h2 - h1 * h1)
        size = np.abs(step).max(axis=0)
        fit[:, moving] += step / np.maximum(1, size / 2)
        moving = moving[size > 1e-3]
    fit[:, moving] = np.nan
    return fit

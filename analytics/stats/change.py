"""Change between two occasions."""

import numpy as np
from numpy.typing import ArrayLike

from analytics.estimate import Estimate, Estimates, too_few
from analytics.stats.columns import DECIMALS, Floats, complete, floats, varies
from analytics.stats.intervals import jackknifed, mean_of, means_without_each, sds_without_each

RELIABLE_INDEX = 1.96


def difference(earlier: ArrayLike, later: ArrayLike) -> Floats:
    return np.round(floats(later) - floats(earlier), DECIMALS)


def change_statistics(earlier: ArrayLike, later: ArrayLike) -> Estimates:
    """`change_mean`; `effect_size`, over the earlier score's SD; and `srm`, over the change's SD.

    Over people with both scores. The mean has a paired t test; the ratios have jackknife intervals.
    """
    before, after = complete(earlier, later)
    change = difference(before, after)
    return {
        "change_mean": mean_of(change, test=True),
        "effect_size": _standardised(change, before, "Everyone had the same earlier score."),
        "srm": _standardised(change, change, "Everyone changed by the same amount."),
    }


def reliable_change(earlier: ArrayLike, later: ArrayLike, sem: float) -> Floats:
    """Each person's change over root 2 x `sem` (Jacobson and Truax 1991). Beyond 1.96 it is reliable."""
    index: Floats = difference(earlier, later) / (np.sqrt(2) * sem if sem > 0 else np.nan)
    return index


def _standardised(change: Floats, spread: Floats, no_spread: str) -> Estimate:
    if not varies(spread):
        return too_few(len(change), 2) if len(change) < 2 else Estimate.empty(len(change), no_spread)
    return jackknifed(
        change.mean() / spread.std(ddof=1), means_without_each(change) / sds_without_each(spread)
    )

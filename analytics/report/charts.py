"""The pictures."""

from collections.abc import Mapping, Sequence

import numpy as np

from analytics.estimate import Estimate
from analytics.report.blocks import Chart
from analytics.report.canvas import GREY, Canvas, colour
from analytics.report.names import number, points
from analytics.stats.columns import Floats, distinct_rows
from analytics.stats.grm import category_curves
from instruments.model import CHANGE_RATINGS

TRAIT = np.linspace(-4, 4, 49)
_RATINGS = ("much\nworse", "a little\nworse", "the\nsame", "a little\nbetter", "much\nbetter")


def flow(canvas: Canvas, waves: Sequence[int], counts: Sequence[tuple[str, Sequence[float]]]) -> Chart:
    axes, below = canvas.begin("Wave", "Sessions", whole_x=True), np.zeros(len(waves))
    for shade, heights in counts:
        axes.bar(waves, heights, bottom=below, color=shade, width=0.7)
        below += heights
    axes.set_ylim(0, 1.05 * below.max())
    return canvas.finish("", "Sessions in each wave, by their status.")


def trajectories(
    canvas: Canvas, name: str, waves: Sequence[int], arms: Sequence[Sequence[Estimate]]
) -> Chart:
    if not any(mean.known for means in arms for mean in means):
        return Chart(name, "Nobody has this score.", "")
    axes = canvas.begin("Wave", "Mean score", whole_x=True)
    for index, means in enumerate(arms):
        x = np.array(waves) + 0.3 * (index - (len(arms) - 1) / 2) / len(arms)
        axes.plot(x, [mean.value for mean in means], marker="os^Dv"[index % 5], color=colour(index))
        axes.plot(
            *_uprights(x, [m.ci_low for m in means], [m.ci_high for m in means]), color=colour(index), lw=1
        )
    axes.set_xlim(waves[0] - 0.5, waves[-1] + 0.5)
    return canvas.finish(name, f"Mean {name} at each wave, with 95% intervals.")


def change_by_rating(canvas: Canvas, gain: Floats, rating: Floats) -> Chart:
    axes = canvas.begin("", "Gain in score")
    axes.plot([-2.5, 2.5], [0, 0], color=GREY, lw=0.7)
    given = [value for value in CHANGE_RATINGS if (rating == value).any()]
    low, q1, median, q3, high = np.array(
        [np.percentile(gain[rating == v], [5, 25, 50, 75, 95]) for v in given]
    ).T
    axes.plot(*_uprights(given, low, high), color=colour(0), lw=1)
    axes.plot(*_uprights(given, q1, q3), color=colour(5), lw=16, solid_capstyle="butt")
    axes.plot(given, median, "_", color="black", markersize=16, markeredgewidth=1.5)
    axes.set_xticks(CHANGE_RATINGS, _RATINGS)
    return canvas.finish(
        "Change by rating", "The median, middle half and middle 90% of the gain at each rating."
    )


def roc(canvas: Canvas, gain: Floats, rating: Floats, auc: Estimate, cut: Estimate) -> Chart:
    if not auc.known:
        return Chart("ROC curve", auc.note, "")
    axes = canvas.begin("1 − specificity", "Sensitivity")
    cuts = np.append(np.unique(gain), np.inf)
    groups = np.sort(gain[rating < 1]), np.sort(gain[rating >= 1])
    axes.plot([0, 1], [0, 1], color=GREY, lw=0.7)
    axes.plot(*(1 - np.searchsorted(group, cuts) / len(group) for group in groups), color=colour(0))
    label = f"AUC {number(auc.value)}"
    if cut.known:
        axes.plot(*((group > cut.value).mean() for group in groups), "o", color=colour(1), markersize=6)
        label += f"\nbest cut (dot) {points(cut.value)}"
    axes.text(1, 0.03, label, ha="right")
    return canvas.finish("ROC curve", "How well the gain picks out those who felt better.")


def bland_altman(
    canvas: Canvas, name: str, y: str, level: Floats, gap: Floats, lines: Sequence[Estimate]
) -> Chart:
    if not lines[0].known:
        return Chart(name, lines[0].note, "")
    axes = canvas.begin("Mean of the two scores", y)
    # Near neighbours share a dot, so that the file stays small however many people there are.
    grid = np.maximum([np.ptp(level), np.ptp(gap)], 1e-6) / 40
    cell = distinct_rows(np.round(np.column_stack([level, gap]) / grid))[1]
    counts = np.bincount(cell)
    dots = np.stack([np.bincount(cell, level), np.bincount(cell, gap)]) / counts
    for size, band in enumerate((counts < 3, (counts >= 3) & (counts < 10), counts >= 10)):
        axes.plot(
            *dots[:, band], "o", color=colour(0), alpha=0.5, markersize=2.5 + 1.5 * size, markeredgewidth=0
        )
    for line, style in zip(lines, ("-", "--", "--"), strict=True):
        axes.plot([level.min(), level.max()], [line.value] * 2, style, color=colour(1), lw=1)
    return canvas.finish(name, "Bland-Altman plot: the mean difference and its 95% limits of agreement.")


def distribution(
    canvas: Canvas, name: str, values: Floats, lowest: float, highest: float, steps: int
) -> Chart:
    """`steps` counts the gaps between the values that a full score can take; each bar spans equally many."""
    if not len(values):
        return Chart(name, "Nobody has this score.", "")
    axes, unit, wide = canvas.begin("Score", "People"), (highest - lowest) / steps, -(-steps // 50)
    edges = lowest + unit * (np.arange(0, steps + 1 + wide, wide) - 0.5)
    axes.stairs(np.histogram(values, edges)[0], edges, fill=True, color=colour(0))
    return canvas.finish(name, f"The distribution of {name} over its possible range.")


def scree(canvas: Canvas, eigenvalues: Sequence[float]) -> Chart:
    axes = canvas.begin("Component", "Eigenvalue", whole_x=True)
    axes.plot([1, len(eigenvalues)], [1, 1], "--", color=GREY, lw=0.7)
    axes.plot(range(1, len(eigenvalues) + 1), eigenvalues, marker="o", color=colour(0))
    return canvas.finish("", "Scree plot: the eigenvalue of each component.")


def item_curves(
    canvas: Canvas, name: str, slope: float, thresholds: Mapping[int, float], first: int
) -> Chart:
    """`thresholds` are by the category that they lead into, and `first` is the lowest category in use."""
    axes = canvas.begin("Trait (SDs from the mean)", "Chance of the answer")
    chances = category_curves(slope, list(thresholds.values()), TRAIT)[0]
    for category, chance in zip([first, *thresholds], chances, strict=True):
        axes.plot(TRAIT, chance, color=colour(category))
    axes.set_ylim(0, 1.02)
    return canvas.finish(name, f"The chance of each answer to {name} along the trait.")


def information(canvas: Canvas, items: Sequence[tuple[float, Sequence[float]]]) -> Chart:
    axes = canvas.begin("Trait (SDs from the mean)", "Information")
    each = np.array([category_curves(slope, thresholds, TRAIT)[1] for slope, thresholds in items])
    axes.plot(TRAIT, each.T, color=GREY, lw=0.7)
    axes.plot(TRAIT, each.sum(axis=0), color="black")
    return canvas.finish(
        "Information: the score (black), its items (grey)", "Where the score is most precise."
    )


def _uprights(
    x: Floats | Sequence[float], low: Floats | Sequence[float], high: Floats | Sequence[float]
) -> Floats:
    """Vertical strokes as one broken line, which draws far faster than error bars do."""
    gap = np.full(len(x), np.nan)
    return np.stack([np.column_stack([x, x, gap]).ravel(), np.column_stack([low, high, gap]).ravel()])

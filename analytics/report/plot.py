"""Lines, dots and bars on two axes, laid out for the template to write as SVG.

A report can hold over 200 small pictures, which would take matplotlib longer than the whole analysis.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.stats.columns import Floats, floats

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
GREY = "#6b7280"
_ACROSS, _UP = (54, 322), (196, 8)
"""The plotting area's edges within the template's 330 x 240 picture."""


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


class Mark(NamedTuple):
    path: str
    kind: str
    """A class of the style sheet: line, dashed, dots, cloud or bars."""
    colour: str
    width: float


class Axis(NamedTuple):
    label: str
    ticks: Sequence[tuple[float, str]]


class Drawing(NamedTuple):
    marks: Sequence[Mark]
    x: Axis
    y: Axis
    remark: str


class Plot:
    def __init__(self, x_label: str, y_label: str) -> None:
        self._labels = x_label, y_label
        self._marks: list[tuple[Floats, Mark]] = []

    def line(self, x: ArrayLike, y: ArrayLike, shade: str, width: float = 2, *, kind: str = "line") -> None:
        """A missing value breaks the line. Each row of a two-dimensional `x` and `y` is a line by itself."""
        strokes = np.stack(np.broadcast_arrays(np.atleast_2d(floats(x)), np.atleast_2d(floats(y))), axis=-1)
        parted = np.pad(strokes, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        self._marks.append((parted.reshape(-1, 2), Mark("", kind, shade, width)))

    def dots(self, x: ArrayLike, y: ArrayLike, shade: str, width: float = 7, *, kind: str = "dots") -> None:
        self.line(np.column_stack([x, x]), np.column_stack([y, y]), shade, width, kind=kind)

    def uprights(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, shade: str, width: float = 1.2) -> None:
        self.line(np.column_stack([x, x]), np.column_stack([low, high]), shade, width)

    def bars(self, left: Floats, right: Floats, low: Floats, high: Floats, shade: str) -> None:
        corners = np.column_stack([left, left, right, right]), np.column_stack([low, high, high, low])
        self.line(*corners, shade, 0, kind="bars")

    def draw(self, x_names: Mapping[int, str] | None = None, remark: str = "") -> Drawing:
        """`x_names` replaces the numbers along the bottom, for waves and other whole steps."""
        points = np.concatenate([points for points, _ in self._marks])
        across = [min(x_names) - 0.5, max(x_names) + 0.5] if x_names else _reach(points[:, 0])
        up = _reach(points[:, 1])
        marks = [
            mark._replace(path=_path(np.interp(p[:, 0], across, _ACROSS), np.interp(p[:, 1], up, _UP)))
            for p, mark in self._marks
        ]
        named = list(x_names.items())[:: -(-len(x_names) // 12)] if x_names else _ticks(*across)
        x_ticks = [(round(float(np.interp(at, across, _ACROSS)), 1), text) for at, text in named]
        y_ticks = [(round(float(np.interp(at, up, _UP)), 1), text) for at, text in _ticks(*up)]
        return Drawing(marks, Axis(self._labels[0], x_ticks), Axis(self._labels[1], y_ticks), remark)


def _reach(values: Floats) -> list[float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.04 * (high - low) if high - low > 1e-9 else 1
    return [low - margin, high + margin]


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """At most seven multiples of 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10((high - low) / 7))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 7)
    values = np.round(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1), 12)
    return [(v, (f"{v / 1000:zg}k" if step >= 1000 and v else f"{v:zg}").replace("-", "−")) for v in values]


def _path(x: Floats, y: Floats) -> str:
    drawn = ~np.isnan(x + y)
    commands = np.where(np.append(False, drawn[:-1]), "L", "M")[drawn].tolist()
    return "".join(map("{}{:.1f} {:.1f}".format, commands, x[drawn].tolist(), y[drawn].tolist()))

"""Small SVG pictures from matplotlib."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from analytics.report.blocks import Chart

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
GREY = "#6b7280"

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "promwave",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


class Canvas:
    """One pair of axes, wiped between pictures: building axes takes longer than drawing on them."""

    def __init__(self) -> None:
        self._figure = Figure(figsize=(3.3, 2.4))
        self._svg = FigureCanvasSVG(self._figure)
        self._axes = self._figure.add_axes((0.19, 0.21, 0.78, 0.75))
        # Fixed places spare matplotlib from measuring every tick label.
        self._axes.xaxis.set_label_coords(0.5, -0.19)
        self._axes.yaxis.set_label_coords(-0.18, 0.5)
        self._axes.set_title("", y=1)

    def begin(self, x: str, y: str, *, whole_x: bool = False) -> Axes:
        axes = self._axes
        for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts):
            artist.remove()
        axes.containers.clear()
        axes.relim()
        axes.autoscale()
        for axis, label, whole in ((axes.xaxis, x, whole_x), (axes.yaxis, y, False)):
            axis.set_label_text(label)
            steps = [1, 2, 5, 10]
            axis.set_major_locator(MaxNLocator(6 if whole else 5, integer=whole, steps=steps, min_n_ticks=1))
            axis.set_major_formatter(ScalarFormatter())
        return axes

    def finish(self, title: str, description: str) -> Chart:
        out = io.BytesIO()
        self._svg.print_svg(out, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))  # type: ignore[no-untyped-call]
        return Chart(
            title, description, "data:image/svg+xml;base64," + base64.b64encode(out.getvalue()).decode()
        )


@contextmanager
def canvas() -> Iterator[Canvas]:
    with mpl.rc_context(_STYLE):
        yield Canvas()

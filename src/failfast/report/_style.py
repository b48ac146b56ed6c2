"""The look of figures, and their files. Nothing here touches pyplot or matplotlib's settings."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from failfast.core import power_of_ten, write_output
from failfast.records import Series, Table
from failfast.report._table import write_csv

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#666666"
COLORS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
MARKERS = ("o", "s", "^", "D", "P", "X", "p", "h")
"""Their number is coprime to that of the colours, so 56 series differ in one or the other."""

_STEPS = ((0.6, tuple(range(1, 10))), (1.5, (1, 2, 3, 5)), (2.4, (1, 2, 5)))
"""For a log axis of under so many decades, the ticks in each decade."""

_DPI = 170
_TEXT, _SMALL = 10, 8.5


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 5.4, height: float = 4.2
) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each of this size in inches, and its axes row by row."""
    figure = Figure(figsize=(columns * width, rows * height), dpi=_DPI, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def style_axes(ax: Axes, x: str, y: str, *, log: str = "xy", title: str = "") -> None:
    """Label the axes, and give those named in `log` a log scale. The title is shown as typed."""
    for name, axis, label in (("x", ax.xaxis, x), ("y", ax.yaxis, y)):
        axis.set_label_text(label, fontsize=_TEXT)
        if name in log:
            ax.set(**{f"{name}scale": "log"})
            _log_ticks(axis)
    ax.tick_params(labelsize=_SMALL + 0.5, color=GREY)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if title:
        set_title(ax, title)


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(plain(title, 52), fontsize=_TEXT + 0.5, loc="left")


def plain(text: str, width: int = 48) -> str:
    """Text from a user, wrapped, and safe from mathtext and from a legend's rule on underscores."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    wrapped = "\n".join(textwrap.wrap(printable, width, max_lines=3, placeholder="…"))
    return (" " if wrapped.startswith("_") else "") + wrapped.replace("$", r"\$")


class LegendPlace(TypedDict, total=False):
    """Where a legend goes, in matplotlib's terms."""

    loc: str
    bbox_to_anchor: tuple[float, float]
    ncols: int


def add_legend(ax: Axes, handles: Sequence[Artist] = (), **place: Unpack[LegendPlace]) -> None:
    """A legend of these handles, or else of all that has a label."""
    if handles := handles or ax.get_legend_handles_labels()[0]:
        style: dict[str, Any] = {
            "fontsize": _SMALL,
            "edgecolor": "none",
            "framealpha": 0.85,
            **place,
        }
        ax.legend(handles=handles, **style)


def frame(ax: Axes, series: Iterable[Series]) -> None:
    """Fit a log y axis to the values, so that an interval which reaches 0 cannot flatten them."""
    shown = [np.where(each.where("upper bound"), each.high, each.y) for each in series]
    values = np.concatenate([np.zeros(0), *shown])
    if (values := values[values > 0]).size:
        margin = max((values.max() / values.min()) ** 0.05, 2)
        ax.set_ylim(values.min() / margin, min(values.max() * margin, max(2, 2 * values.max())))


def say(ax: Axes, text: str) -> None:
    """A message in place of data."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def render(figure: Figure, suffix: str, stamp: str = "") -> bytes:
    """The figure as "png" or "pdf", with no date in it."""
    if (layout := figure.get_layout_engine()) is not None:
        # Laying out costs as much as drawing, so it is done once for all formats.
        layout.execute(figure)
        figure.set_layout_engine(None)
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if suffix == "pdf" else {"Comment": stamp}
    figure.savefig(buffer, format=suffix, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()


def save_figure(figure: Figure, stem: Path, data: Table, stamp: str = "") -> bytes:
    """Write STEM.csv, STEM.pdf and STEM.png, and return the PNG, which carries the stamp."""
    picture = render(figure, "png", stamp)
    write_csv(stem.with_name(f"{stem.name}.csv"), data)
    write_output(stem.with_name(f"{stem.name}.pdf"), render(figure, "pdf"))
    write_output(stem.with_name(f"{stem.name}.png"), picture)
    return picture


class _LogTicks(Locator):
    """At most nine powers of ten, or round numbers between them on a short axis."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        span = math.log10(high) - math.log10(low)
        if high < 2 * low:
            return [t for t in MaxNLocator(4).tick_values(low, high) if low <= t <= high]
        steps = next((steps for most, steps in _STEPS if span < most), (1,))
        stride = max(math.ceil(span / 9), 1)
        powers = (power for power in range(first, min(last, 300) + 1) if power % stride == 0)
        ticks = (step * 10.0**power for power in powers for step in steps)
        return [tick for tick in ticks if low <= tick <= high]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        low, high = sorted((v0, v1))
        if not 0 < high < math.inf:
            return 1, 10
        low = low if low > 0 else high / 1000
        return (low, high) if low < high else (low / 3, high * 3)


def _log_ticks(axis: Axis) -> None:
    """Labels in Unicode: mathtext would take most of the time that a figure needs."""

    def label(value: float, _: int) -> str:
        low, high = sorted(axis.get_view_interval())
        if value == 1 or (low > 1e-3 and high < 1e5):
            return f"{value:g}"
        digits, power = f"{value:.4e}".split("e")
        return f"{float(digits):g}×{power_of_ten(int(power))}".removeprefix("1×")

    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())

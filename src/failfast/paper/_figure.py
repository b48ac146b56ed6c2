"""A figure of several panels, which keeps the numbers that it shows and notes what is doubtful."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from string import ascii_lowercase
from typing import Any, Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from failfast.core import Bools, write_output
from failfast.records import Series, stacked
from failfast.report import (
    BLACK,
    GREY,
    LineStyle,
    add_legend,
    draw_bound,
    draw_curve,
    draw_points,
    frame,
    new_figure,
    save_figure,
    series_table,
    style_axes,
)

UNDERSAMPLED = "undersampled"
"""The kind of a number that rests on too few failures or runs."""

_MARKS: dict[str, dict[str, Any]] = {
    "measured, with no ansatz": {"marker": "P", "markersize": 7, "linewidth": 1.8},
    "few failures, or failed checks": {"marker": "o", "markerfacecolor": "white", "linewidth": 0},
    "upper bound": {"marker": "v", "markerfacecolor": "none", "linewidth": 0},
    "the paper's splitting": {"marker": "D", "linewidth": 0},
    "ansatz": {"linewidth": 1},
    "its extrapolation": {"linewidth": 1, "linestyle": "--"},
    "ansatz through the measured f(w)": {"linewidth": 1, "linestyle": (0, (1, 1))},
    "optimal onset, a floor": {"marker": "*", "markersize": 10, "linestyle": ":", "linewidth": 2},
}
"""What a mark means in any colour. A figure's key shows those that it has."""
MEASURED, _HOLLOW, _BOUND, FLIPS, FIT, EXTRAPOLATION, REFIT, ONSET = _MARKS
BAND = "95% band"
_INCHES_PER_CHARACTER, _HANDLE = 0.068, 8
"""For the columns of a legend. A handle is as wide as so many characters."""


@dataclass
class Panel:
    ax: Axes
    name: str
    marks: set[str]
    """Those of the whole figure."""
    framed: list[Series] = field(default_factory=list)
    """The series that set the limits of the y axis."""
    guides: list[Series] = field(default_factory=list)

    def points(
        self, series: Series, color: str = BLACK, marker: str = "o", *, zorder: float = 4
    ) -> None:
        """Hollow where undersampled or unconverged."""
        hollow = series.where(UNDERSAMPLED) | series.where("unconverged")
        solid, doubtful = _part(series, ~hollow), _part(series, hollow)
        doubtful = replace(doubtful, kinds=("unconverged",) * len(doubtful))
        first, second = (solid, doubtful) if (solid.y > 0).any() else (doubtful, solid)
        draw_points(self.ax, _shown(first), color, marker, zorder=zorder)
        draw_points(self.ax, second.named("") if len(first) else _shown(second), color, marker)
        self.framed.append(series)
        self.marks.update([_HOLLOW] * bool((doubtful.y > 0).any()))
        self.marks.update([_BOUND] * bool(series.where("upper bound").any()))

    def measured(self, series: Series, color: str = BLACK, *, joined: bool = True) -> None:
        """Larger than the samples, and above them."""
        self.framed.append(series)
        self.marks.update([MEASURED] * bool(len(series)))
        if joined:
            self.ax.plot(series.x, series.y, color=color, linewidth=1.8, zorder=4.5)
        lines = len(self.ax.lines)
        draw_points(self.ax, _shown(series), color, "P", markersize=7, zorder=5)
        for line in self.ax.lines[lines:]:
            line.set(markeredgecolor="white", markeredgewidth=0.5)

    def curve(
        self,
        series: Series,
        color: str = BLACK,
        *,
        framed: bool = True,
        banded: bool = True,
        **style: Unpack[LineStyle],
    ) -> None:
        """It may leave the panel unless it is `framed`."""
        (self.framed if framed else self.guides).append(series)
        drawn = series if banded else replace(series, high=series.high * np.nan)
        draw_curve(self.ax, _shown(drawn), color, **style)

    def joined(self, series: Series, color: str = BLACK, marker: str = "o") -> None:
        """Points, and a thin line that leads the eye."""
        self.points(series, color, marker)
        self.ax.plot(series.x, np.where(series.y > 0, series.y, np.nan), color, lw=0.8)

    def guide(self, series: Series, color: str = BLACK) -> None:
        """A thin line for reference, which may leave the panel."""
        self.guides.append(series)
        draw_curve(self.ax, _shown(series), color, linewidth=0.9, linestyle=":")

    def bound(self, series: Series, color: str) -> None:
        self.framed.append(series)
        self.marks.update([ONSET] * bool(len(series)))
        draw_bound(self.ax, _shown(series), color)


class PaperFigure:
    """Panels are handed out row by row. The caption is a file of its own."""

    def __init__(self, rows: int, columns: int, caption: str, height: float = 3.7) -> None:
        self._figure, self._axes = new_figure(rows, columns, 5.4 if columns < 3 else 4.4, height)
        self._captions = {caption: None}
        self._panels: list[Panel] = []
        self._columns, self.marks = columns, set[str]()
        self._doubts: dict[str, dict[str, None]] = {}

    def panel(self, title: str, x: str, y: str, log: str = "xy") -> Panel:
        index = len(self._panels)
        title = f"({ascii_lowercase[index]}) {title}" if len(self._axes) > 1 else title
        style_axes(self._axes[index], x, y, log=log, title=title)
        self._panels.append(Panel(self._axes[index], f"{title}: {y} against {x}", self.marks))
        return self._panels[-1]

    def explain(self, sentence: str) -> None:
        """Add to the caption, once."""
        self._captions[sentence] = None

    def doubt(self, problem: str, name: str) -> None:
        """List this name under the problem, after the caption."""
        self._doubts.setdefault(problem, {})[name] = None

    def save(self, stem: Path) -> None:
        tables = []
        for unused in self._axes[len(self._panels) :]:
            unused.remove()
        for panel in self._panels:
            if panel.ax.get_yscale() == "log":
                frame(panel.ax, panel.framed)
            drawn = (each.named(each.label.lstrip("_")) for each in panel.framed + panel.guides)
            tables.append((panel.name, series_table(drawn)))
        self._add_legends()
        save_figure(self._figure, stem, stacked("panel", tables))
        doubts = (f"{problem}: {', '.join(names)}." for problem, names in self._doubts.items())
        text = "\n\n".join([" ".join(self._captions), *doubts])
        write_output(stem.with_name(f"{stem.name}.txt"), f"{text}\n")

    def _add_legends(self) -> None:
        """Each goes under its panel, unless the last has said it all. A lone one joins the key."""
        legends, said = list[tuple[Axes, list[Artist]]](), set[str]()
        for panel in self._panels:
            handles, labels = panel.ax.get_legend_handles_labels()
            if not set(labels) <= said:
                legends.append((panel.ax, handles))
                said = set(labels)
        key = legends.pop()[1] if len(legends) == 1 else []
        width = self._figure.get_figwidth()
        for ax, handles in legends:
            columns = _columns(handles, width / self._columns - 0.8)
            under: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
            add_legend(ax, handles, loc="upper center", ncols=columns, **under)
        key += (
            Line2D([], [], color=GREY, label=label, **{"markersize": 4.5, **style})
            for label, style in _MARKS.items()
            if label in self.marks
        )
        key += [Patch(color=GREY, alpha=0.2, linewidth=0, label=BAND)] * (BAND in self.marks)
        if key:
            style: dict[str, Any] = {"ncols": _columns(key, width), "fontsize": 9, "frameon": False}
            self._figure.legend(handles=key, loc="outside lower center", **style)


def _columns(handles: list[Artist], inches: float) -> int:
    longest = max(len(str(each.get_label())) for each in handles)
    return max(int(inches / _INCHES_PER_CHARACTER / (longest + _HANDLE)), 1)


def _shown(series: Series) -> Series:
    """As in matplotlib, a label that starts with an underscore stays out of the legend."""
    return series.named("") if series.label.startswith("_") else series


def _part(series: Series, where: Bools) -> Series:
    x, y, low, high = (each[where] for each in (series.x, series.y, series.low, series.high))
    kinds = tuple(kind for kind, kept in zip(series.kinds, where, strict=True) if kept)
    return Series(series.label, x, y, low, high, kinds)

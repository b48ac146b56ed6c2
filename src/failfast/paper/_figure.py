"""A figure of several panels, which keeps the numbers that it shows and notes what is doubtful."""

import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import ascii_lowercase
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes

from failfast.core import Bools
from failfast.records import Series, stacked
from failfast.report import (
    BLACK,
    LegendPlace,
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

_CHARACTERS_PER_INCH = 15.5


@dataclass
class Panel:
    ax: Axes
    name: str
    legend: LegendPlace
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

    def measured(self, series: Series, color: str = BLACK) -> None:
        """Larger than the samples, and above them."""
        self.framed.append(series)
        lines = len(self.ax.lines)
        draw_points(self.ax, _shown(series), color, "P", markersize=7, zorder=5)
        for line in self.ax.lines[lines:]:
            line.set(markeredgecolor="white", markeredgewidth=0.5)

    def curve(
        self, series: Series, color: str = BLACK, *, framed: bool = True, **style: Unpack[LineStyle]
    ) -> None:
        """It may leave the panel unless it is `framed`."""
        (self.framed if framed else self.guides).append(series)
        draw_curve(self.ax, _shown(series), color, **style)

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
        draw_bound(self.ax, _shown(series), color)


class PaperFigure:
    """Panels are handed out row by row. The caption says how to read the marks."""

    def __init__(self, rows: int, columns: int, caption: str, height: float = 3.7) -> None:
        self._figure, self._axes = new_figure(rows, columns, 5.4 if columns < 3 else 4.4, height)
        self._captions = {caption: None}
        self._panels: list[Panel] = []
        self._doubts: dict[str, dict[str, None]] = {}

    def panel(
        self, title: str, x: str, y: str, log: str = "xy", **legend: Unpack[LegendPlace]
    ) -> Panel:
        index = len(self._panels)
        title = f"({ascii_lowercase[index]}) {title}" if len(self._axes) > 1 else title
        style_axes(self._axes[index], x, y, log=log, title=title)
        self._panels.append(Panel(self._axes[index], f"{title}: {y} against {x}", legend))
        return self._panels[-1]

    def explain(self, sentence: str) -> None:
        """Add to the caption, once."""
        self._captions[sentence] = None

    def doubt(self, problem: str, name: str) -> None:
        """List this name under the problem, below the caption."""
        self._doubts.setdefault(problem, {})[name] = None

    def save(self, stem: Path) -> None:
        tables = []
        for unused in self._axes[len(self._panels) :]:
            unused.remove()
        for panel in self._panels:
            if panel.ax.get_yscale() == "log":
                frame(panel.ax, panel.framed)
            add_legend(panel.ax, **panel.legend)
            drawn = (each.named(each.label.lstrip("_")) for each in panel.framed + panel.guides)
            tables.append((panel.name, series_table(drawn)))
        doubts = (f"{problem}: {', '.join(names)}." for problem, names in self._doubts.items())
        width = round(self._figure.get_figwidth() * _CHARACTERS_PER_INCH)
        text = "\n".join(textwrap.fill(line, width) for line in (" ".join(self._captions), *doubts))
        self._figure.supxlabel(text, x=0.01, ha="left", fontsize=8)
        save_figure(self._figure, stem, stacked("panel", tables))


def _shown(series: Series) -> Series:
    """As in matplotlib, a label that starts with an underscore stays out of the legend."""
    return series.named("") if series.label.startswith("_") else series


def _part(series: Series, where: Bools) -> Series:
    x, y, low, high = (each[where] for each in (series.x, series.y, series.low, series.high))
    kinds = tuple(kind for kind, kept in zip(series.kinds, where, strict=True) if kept)
    return Series(series.label, x, y, low, high, kinds)

"""Series drawn on given axes. The kind of each number decides its mark."""

from typing import Any, TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes

from failfast.records import Series
from failfast.report._style import BLACK, BLUE, GREEN, PURPLE, VERMILION, plain

DASHES = (0, (3.5, 1.8))
_FLOOR = 1e-300
"""Stands for 0 on a log axis."""


class LineStyle(TypedDict, total=False):
    """The properties of a matplotlib line that a curve may set."""

    linewidth: float
    linestyle: str | tuple[float, tuple[float, ...]]
    drawstyle: str
    alpha: float
    marker: str
    markersize: float


def draw_points(
    ax: Axes,
    series: Series,
    color: str = BLACK,
    marker: str = "o",
    *,
    markersize: float = 4,
    zorder: float = 4,
) -> Series:
    """Markers with error bars: hollow if unconverged, and a downward triangle at the top of the
    interval where nothing failed."""
    style: dict[str, Any] = {"color": color, "linestyle": "none"}
    style |= {"markersize": markersize, "zorder": zorder}
    label = plain(series.label)
    if (shown := series.y > 0).any():
        x, y = series.x[shown], series.y[shown]
        face = "white" if series.where("unconverged").any() else color
        ax.plot(x, y, marker=marker, markerfacecolor=face, label=label, **style)
        _draw_bars(ax, series, color)
        label = ""
    if (limits := series.where("upper bound")).any():
        x, y = series.x[limits], series.high[limits]
        style["markersize"] = 5
        ax.plot(x, y, marker="v", markerfacecolor="none", label=label, **style)
    return series


def draw_curve(ax: Axes, series: Series, color: str = BLUE, **line: Unpack[LineStyle]) -> Series:
    """A line in the band of its interval, dashed where it is an extrapolation."""
    if len(series) < 2 and "marker" not in line:
        return draw_points(ax, series, color, "_", markersize=10, zorder=3)
    style: dict[str, Any] = {"color": color, "linewidth": 1.5, "zorder": 3, **line}
    y = np.where(series.y > 0, series.y, np.nan)
    beyond = series.where("extrapolation")
    if not beyond.all():
        ax.plot(series.x, np.where(beyond, np.nan, y), label=plain(series.label), **style)
    if beyond.any():
        joined = np.convolve(beyond, [1, 1, 1])[1:-1] > 0
        label = plain(series.label) if beyond.all() else ""
        style["linestyle"] = DASHES
        ax.plot(series.x, np.where(joined, y, np.nan), label=label, **style)
    if np.isfinite(series.high).any():
        low, high = (np.maximum(end, _FLOOR) for end in (series.low, series.high))
        limits = ax.dataLim.frozen()
        ax.fill_between(series.x, low, high, color=color, alpha=0.18, linewidth=0, zorder=2)
        ax.dataLim.intervaly = limits.intervaly
    return series


def draw_splitting(ax: Axes, series: Series, color: str = VERMILION) -> Series:
    return draw_points(ax, series, color, "s", zorder=3.5)


def draw_importance(ax: Axes, series: Series, color: str = PURPLE) -> Series:
    """Diamonds, or upward triangles if any of them is only a floor."""
    marker = "^" if series.where("estimated lower bound").any() else "D"
    return draw_points(ax, series, color, marker, markersize=5, zorder=4.5)


def draw_bound(ax: Axes, series: Series, color: str = GREEN) -> Series:
    """A lower bound: a dotted line, or a star if it is one point."""
    if len(series) == 1:
        return draw_points(ax, series, color, "*", markersize=10, zorder=3.2)
    return draw_curve(ax, series, color, linestyle=":", linewidth=2)


def _draw_bars(ax: Axes, series: Series, color: str) -> None:
    barred = (series.y > 0) & (series.high > series.low)
    limits = ax.dataLim.frozen()
    low = np.maximum(series.low[barred], _FLOOR)
    ax.vlines(series.x[barred], low, series.high[barred], color=color, linewidth=1, zorder=3.1)
    ax.dataLim.intervaly = limits.intervaly

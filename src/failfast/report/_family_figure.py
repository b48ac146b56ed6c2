"""The rate per round against distance, and Λ between neighbours."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from failfast.analysis import Family
from failfast.core import Estimate, number
from failfast.report._style import BLUE, GREY, MARKERS, add_legend, new_figure, say, style_axes

_MOST_ROWS, _MOST_TICKS, _FURTHEST = 12, 12, 2.0
"""Further families are only in the table. A target is drawn up to this many times the largest
distance, beyond which it would squeeze the measured points."""


def draw_families(families: Sequence[Family]) -> Figure:
    """A row of two panels for each name, with a colour for each p."""
    drawn = [family for family in families if family.members]
    rows = [list(own) for _, own in itertools.groupby(drawn, lambda f: (f.name, f.is_by_rounds))]
    if not rows:
        figure, (ax,) = new_figure()
        say(
            ax,
            "no systems can be compared" if families else "no two systems differ only in distance",
        )
        return figure
    figure, axes = new_figure(min(len(rows), _MOST_ROWS), 2, width=5.0, height=3.9)
    rates = sorted({family.p for family in families})
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(rates)))
    colors = dict(zip(rates, map(to_hex, shades) if len(rates) > 1 else [BLUE], strict=True))
    for own, left, right in zip(rows, axes[::2], axes[1::2], strict=False):
        if own[0].is_by_rounds:
            _draw_by_rounds(left, right, own, colors)
            continue
        unit = "shot" if any(family.unit == "shot" for family in own) else "round"
        style_axes(left, "distance", f"logical error rate per {unit}", log="y", title=own[0].name)
        style_axes(right, "distance", "Λ from the distance before", log="")
        for family in own:
            marker = MARKERS[rates.index(family.p) % len(MARKERS)]
            _draw_rates(left, family, colors[family.p], marker)
            _draw_steps(right, family, colors[family.p], marker)
        for rate in {
            family.target.rate for family in own if _shows_target(family) and family.target
        }:
            left.axhline(rate, color=GREY, linewidth=0.9, linestyle=":", zorder=1)
        distances = sorted({member.distance for family in own for member in family.members})
        _distance_ticks(left, distances)
        _distance_ticks(right, distances)
        right.set_ylim(bottom=0)
        handles = left.get_legend_handles_labels()[0]
        add_legend(right, handles, loc="upper left", bbox_to_anchor=(1.0, 1.0))
    return figure


def _draw_by_rounds(
    left: Axes, right: Axes, families: Sequence[Family], colors: dict[float, str]
) -> None:
    style_axes(left, "rounds", "logical error rate per shot", log="y", title=families[0].name)
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    for family in families:
        series = itertools.groupby(family.members, lambda member: member.distance)
        for (distance, own), marker in zip(series, itertools.cycle(MARKERS)):
            points = {member.rounds or 0: member.rate for member in own}
            label = f"d = {distance}, p = {number(family.p, 2)}"
            _draw_points(left, points, colors[family.p], marker, label)
    add_legend(left, left.get_legend_handles_labels()[0])
    right.set_axis_off()
    say(right, "no Λ: the rate does not grow with the rounds")


def _draw_rates(ax: Axes, family: Family, color: str, marker: str) -> None:
    members = [member for member in family.members if member.rate.value > 0]
    fitted = f", Λ = {family.suppression.value:.3g}" if family.suppression else ""
    points = {member.distance: member.rate for member in members}
    _draw_points(ax, points, color, marker, f"p = {number(family.p, 2)}{fitted}")
    if not _shows_target(family) or not (target := family.target):
        return
    if target.kind == "extrapolated":
        ends = (
            (members[-1].distance, target.distance),
            (members[-1].rate.value, target.reached.value),
        )
        ax.plot(*ends, color=color, linewidth=1, linestyle="--")
    place = (target.distance, target.reached.value)
    ax.plot(*place, marker="o", markersize=10, markerfacecolor="none", color=color)
    text = f"d = {target.distance}"
    ax.annotate(
        text, place, (-8, -3), textcoords="offset points", ha="right", fontsize=8, color=color
    )


def _shows_target(family: Family) -> bool:
    return bool(family.target and family.target.distance <= _FURTHEST * family.members[-1].distance)


def _draw_steps(ax: Axes, family: Family, color: str, marker: str) -> None:
    steps = {each.distance: each.suppression for each in family.members if each.suppression}
    _draw_points(ax, steps, color, marker, "", linestyle="none")
    if fitted := family.suppression:
        ax.axhspan(fitted.low, fitted.high, color=color, alpha=0.18, linewidth=0)
        ax.axhline(fitted.value, color=color, linewidth=0.9)


def _draw_points(
    ax: Axes, points: dict[int, Estimate], color: str, marker: str, label: str, linestyle: str = "-"
) -> None:
    value, low, high = np.reshape([(x.value, x.low, x.high) for x in points.values()], (-1, 3)).T
    ax.plot(
        list(points),
        value,
        color=color,
        marker=marker,
        markersize=4.5,
        linewidth=1,
        linestyle=linestyle,
        label=label,
    )
    ax.vlines(list(points), np.where(low > 0, low, value / 10), high, color=color, linewidth=1)


def _distance_ticks(ax: Axes, distances: list[int]) -> None:
    low, high = ax.get_xlim()
    if len({distance % 2 for distance in distances}) > 1:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    step = 2 * (1 + int(high - low) // (2 * _MOST_TICKS))
    ax.set_xticks([d for d in range(distances[0], int(high) + 1, step) if d >= low])

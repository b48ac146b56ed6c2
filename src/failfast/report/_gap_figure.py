"""The error rate against the cut on confidence, and against the discard rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from failfast.core import number
from failfast.records import Table
from failfast.report._style import (
    BLACK,
    COLORS,
    GREY,
    add_legend,
    new_figure,
    say,
    set_title,
    style_axes,
)

_RATE = "logical error rate per kept shot"
_BAND = 0.2


def draw_gaps(table: Table, title: str) -> Figure:
    """From the table `gaps`, at as many of its highest values of p as there are colours."""
    figure, axes = new_figure(1, 2, width=5.0, height=3.9)
    is_drawn = (table["rate"] > 0) & (table["low"] > 0)
    rates = sorted(set(table["p"][is_drawn].tolist()), reverse=True)[: len(COLORS)]
    if not rates:
        say(axes[0], "no cut has an estimate")
        return figure
    discards = table["discard_rate"][is_drawn & (table["discard_rate"] > 0)]
    is_wide = discards.min(initial=1) < 0.02
    style_axes(axes[0], "cut on confidence (dB)", _RATE, log="y")
    style_axes(axes[1], "discard rate", _RATE, log="xy" if is_wide else "y")
    set_title(axes[0], title)
    for p, color in zip(rates, COLORS, strict=False):
        own = {name: column[is_drawn & (table["p"] == p)] for name, column in table.items()}
        _draw_curve(axes[0], own, "gap", color)
        shown = own["discard_rate"] > 0 if is_wide else slice(None)
        _draw_curve(axes[1], {k: column[shown] for k, column in own.items()}, "discard_rate", color)
    for ax in axes:
        ax.set_ylim(table["rate"][is_drawn].min() / 4, min(table["rate"][is_drawn].max() * 3, 1.5))
    add_legend(axes[0], _legend(rates, {k: v[is_drawn] for k, v in table.items()}), loc="best")
    return figure


def _draw_curve(ax: Axes, rows: Table, x: str, color: str) -> None:
    ax.fill_between(rows[x], rows["low"], rows["high"], color=color, alpha=_BAND, linewidth=0)
    ax.plot(rows[x], rows["rate"], color=color, linewidth=1.5)
    undetected = np.where(rows["undetected"] > 0, rows["rate"] * rows["undetected"], np.nan)
    ax.plot(rows[x], undetected, color=color, linewidth=1, linestyle="--")
    asked = rows["requested"]
    ax.plot(rows[x][asked], rows["rate"][asked], "D", color=color, markeredgecolor=BLACK)


def _legend(rates: Sequence[float], rows: Table) -> list[Artist]:
    handles: list[Artist] = [
        Line2D([], [], color=color, label=f"p = {number(p, 2)}")
        for p, color in zip(rates, COLORS, strict=False)
    ]
    handles.append(Patch(color=GREY, alpha=_BAND, linewidth=0, label="95% interval"))
    if np.any(rows["undetected"] > 0):
        label = "missed by post-selection"
        handles.append(Line2D([], [], color=GREY, linewidth=1, linestyle="--", label=label))
    if rows["requested"].any():
        label = "the cut asked for"
        handles.append(
            Line2D([], [], color=GREY, marker="D", markeredgecolor=BLACK, ls="", label=label)
        )
    return handles

"""Whole panels. Each function draws on the axes that it is given, and returns what it drew."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from failfast.core import number
from failfast.records import Series, Table
from failfast.report._figure_data import FigureData, Layers
from failfast.report._marks import (
    DASHES,
    draw_bound,
    draw_curve,
    draw_importance,
    draw_points,
    draw_splitting,
)
from failfast.report._style import (
    BLACK,
    BLUE,
    COLORS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    LegendPlace,
    add_legend,
    frame,
    plain,
    say,
    style_axes,
)

_HISTOGRAMS = 5
_OTHER = "P"
"""The marker of a sampler that has none of its own."""
_MARKS: tuple[Callable[[Axes, Series, str], Series], ...] = (
    draw_points,
    draw_curve,
    draw_splitting,
    draw_bound,
    draw_importance,
)
_BESIDE: LegendPlace = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}


def draw_rates(ax: Axes, systems: Sequence[FigureData]) -> list[Series]:
    shot = "kept shot" if any(each.postselected for each in systems) else "shot"
    x = p_label(all(each.p_is_scale for each in systems))
    style_axes(ax, x, f"logical error rate per {shot}")
    return _draw_layers(ax, systems, [each.rate_layers() for each in systems])


def draw_spectra(ax: Axes, systems: Sequence[FigureData]) -> list[Series]:
    fate = "are kept and fail" if any(each.postselected for each in systems) else "fail, f(w)"
    style_axes(ax, "number of faults w", f"fraction of fault sets that {fate}")
    return _draw_layers(ax, systems, [each.spectrum_layers() for each in systems])


def p_label(is_scale: bool) -> str:
    return "noise scale p (1 = as written)" if is_scale else "physical error rate p"


def _draw_layers(ax: Axes, systems: Sequence[FigureData], stack: Sequence[Layers]) -> list[Series]:
    """Colour tells the techniques of one system apart, or else the systems."""
    owners = [each.name or "result" for each in systems]
    if len(set(owners)) < len(owners) and _techniques_repeat(stack):
        owners = [f"{owner} {k}" for k, owner in enumerate(owners, 1)]
    colors = dict(zip(dict.fromkeys(owners), itertools.cycle(COLORS)))
    several, drawn = len(colors) > 1, []
    for owner, layers in zip(owners, stack, strict=True):
        palette = [colors[owner]] * 5 if several else [BLACK, BLUE, VERMILION, GREEN, PURPLE]
        others = [colors[owner]] if several else [ORANGE, SKY]
        for draw, series, color in (
            *zip(_MARKS, layers[:-1], palette, strict=True),
            *zip(itertools.repeat(_draw_other), layers.others, itertools.cycle(others)),
        ):
            if len(series):
                draw(ax, series.named("") if several else series, color)
                drawn.append(series.named(f"{owner}: {series.label}") if several else series)
    if not drawn:
        say(ax, "nothing has been measured")
    # Chains that are stuck can be tens of decades low, which would flatten every other system.
    sound = [series for series in drawn if not series.where("unconverged").any()]
    frame(ax, sound if several and sound else drawn)
    if several:
        key = [Patch(color=color, label=plain(owner, 30)) for owner, color in colors.items()]
        add_legend(ax, handles=[*key, *_mark_key(stack), *_notes_key(stack, GREY)], **_BESIDE)
    else:
        handles = [*ax.get_legend_handles_labels()[0], *_notes_key(stack, BLUE)]
        add_legend(ax, handles=handles, loc="lower right")
    return drawn


def _draw_other(ax: Axes, series: Series, color: str) -> Series:
    return draw_points(ax, series, color, _OTHER, markersize=6, zorder=4.5)


def _techniques_repeat(stack: Sequence[Layers]) -> bool:
    """Whether two results have a fit, or splitting, or else nothing but samples."""
    kinds = [
        {name for name in ("fit", "splitting") if len(getattr(layers, name))} or {"samples"}
        for layers in stack
    ]
    return sum(map(len, kinds)) > len(set().union(*kinds))


def _mark_key(stack: Sequence[Layers]) -> Iterator[Artist]:
    """What the marks mean when colour is taken."""
    marks: dict[str, dict[str, Any]] = {
        "samples": {"marker": "o", "linestyle": "none"},
        "fit": {},
        "splitting": {"marker": "s", "linestyle": "none"},
        "onset": {"linestyle": ":", "linewidth": 2},
        "importance": {"marker": "D", "linestyle": "none"},
    }
    if all(len(layers.onset) < 2 for layers in stack):
        marks["onset"] = {"marker": "*", "linestyle": "none", "markersize": 9}
    for name, style in marks.items():
        if any(len(getattr(layers, name)) for layers in stack):
            label = "onset bound" if name == "onset" else name
            style.setdefault("markersize", 4)
            yield Line2D([], [], color=GREY, label=label, **style)
    if names := dict.fromkeys(each.label for layers in stack for each in layers.others):
        yield Line2D([], [], color=GREY, label=", ".join(names), marker=_OTHER, linestyle="none")
    if any(layers.splitting.where("unconverged").any() for layers in stack):
        hollow: dict[str, Any] = {**marks["splitting"], "markerfacecolor": "white"}
        yield Line2D([], [], color=GREY, label="splitting (not converged)", **hollow)
    if any(layers.importance.where("estimated lower bound").any() for layers in stack):
        floor: dict[str, Any] = {**marks["importance"], "marker": "^", "markersize": 4}
        yield Line2D([], [], color=GREY, label="importance (floor)", **floor)
    bar: dict[str, Any] = {"marker": "|", "markersize": 10, "markeredgecolor": GREY}
    yield Line2D([], [], color=(GREY, 0.18), linewidth=6, label="95% interval", **bar)


def _notes_key(stack: Sequence[Layers], color: str) -> Iterator[Artist]:
    if any(layers.fit.y[layers.fit.where("extrapolation")].any() for layers in stack):
        yield Line2D([], [], color=color, linestyle=DASHES, label="fit, extrapolated")
    if any(layers.samples.where("upper bound").any() for layers in stack):
        style: dict[str, Any] = {"marker": "v", "markerfacecolor": "none", "linestyle": "none"}
        yield Line2D([], [], color=BLACK, markersize=5, label="no failure: upper limit", **style)


def draw_starts(ax: Axes, starts: Table, x: str) -> list[Series]:
    """Each start's estimate over their mean. A few starts far above the rest are a bad sign."""
    style_axes(ax, x, "one start's rate / the mean rate", title="Scatter of the starts")
    ax.axhline(1, color=BLACK, linewidth=0.8)
    drawn = []
    for start in np.unique(starts["start"]):
        own = starts["start"] == start
        drawn.append(Series.line(f"start {start}", starts["p"][own], starts["ratio"][own]))
        draw_curve(ax, drawn[-1].named(""), VERMILION, linewidth=0.9, alpha=0.7)
    frame(ax, drawn)
    return drawn


def draw_histograms(ax: Axes, histograms: Table) -> list[Series]:
    style_axes(ax, "number of faults w", "share of failures", log="x", title="Weight of a failure")
    ladder = np.unique(histograms["p"])[::-1]
    picks = np.linspace(0, len(ladder) - 1, min(_HISTOGRAMS, len(ladder))).round().astype(int)
    drawn = []
    for p, shade in zip(ladder[picks], np.linspace(0.85, 0, len(picks)), strict=True):
        weights, shares = (histograms[name][histograms["p"] == p] for name in ("weight", "share"))
        series = Series.line(f"p = {number(p, 2)}", weights, shares)
        drawn.append(draw_curve(ax, series, to_hex(colormaps["viridis"](shade)), marker="."))
    ax.set_ylim(0, 1.02)
    add_legend(ax, loc="upper right")
    return drawn


def draw_activity(ax: Axes, levels: Table, x: str) -> list[Series]:
    style_axes(ax, x, "per step, mean of the chains", title="Activity of the chains")
    calls = Series.line("decoder calls", levels["p"], levels["decode_rate"])
    moves = Series.line("transitions", levels["p"], levels["transition_rate"])
    drawn = [
        draw_curve(ax, calls, BLUE, marker="^", markersize=4),
        draw_curve(ax, moves, VERMILION, marker="s", markersize=4),
    ]
    frame(ax, drawn)
    add_legend(ax)
    return drawn

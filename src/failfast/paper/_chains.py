"""Technique III: estimates from splitting, and how its chains behave."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from failfast.analysis import JobResults
from failfast.core import Estimate, number
from failfast.paper._data import Data
from failfast.paper._experiments import LogicalStarts
from failfast.paper._figure import UNDERSAMPLED, Panel, PaperFigure
from failfast.paper._pair import (
    RATE,
    SAMPLES,
    WEIGHT,
    P,
    checked_splitting,
    draw_measured,
    rate_points,
)
from failfast.paper._targets import CIRCUIT, EXPERIMENTS, SPLIT, TORIC
from failfast.records import Series
from failfast.report import BLACK, BLUE, COLORS, VERMILION
from failfast.splitting import Chain, Level, Splitting, split_kind

_BARS = "Splitting shows the mean and the standard deviation of its chains, which is no interval."
_BOXES = "Boxes span the chains' quartiles, and whiskers 1.5 times as far; 0 lies below the axis."
_HISTOGRAMS = 6


def asymmetric_toric(data: Data) -> PaperFigure:
    caption = f"Every chain starts at the same logical operator. {_BARS} {SAMPLES}"
    figure = PaperFigure(len(TORIC), 2, caption)
    for name in TORIC:
        runs = data.experiment(name, LogicalStarts).runs
        few = runs[0].result.chains < EXPERIMENTS[name].repeats
        if few:
            figure.doubt("Undersampled (hollow marks)", f"{runs[0].result.chains} runs each")
        for weight in sorted({run.weight for run in runs}):
            title = f"{name}, from the logical of weight {weight}"
            panel = figure.panel(title, P, RATE)
            own = (run for run in runs if run.weight == weight)
            for run, color, marker in zip(own, COLORS, "s^Dp", strict=False):
                label = f"first length {run.chain_length:,}"
                series = _bennett(run.result, label, UNDERSAMPLED if few else "estimate")
                panel.joined(series, color, marker)
            _draw_truth(figure, panel, data, name)
    return figure


def multi_seeded(data: Data) -> PaperFigure:
    return _rates_and_weights(data, TORIC)


def splitting_bb(data: Data) -> PaperFigure:
    return _rates_and_weights(data, CIRCUIT["bb"][:2])


def _rates_and_weights(data: Data, names: Sequence[str]) -> PaperFigure:
    caption = f"{_BARS} It is hollow if its checks failed. {SAMPLES}"
    figure, names = _chained(data, names, caption, sum(map(data.has_chains, names)))
    results = {name: checked_splitting(figure, data, name) for name in names}
    for name, result in results.items():
        panel = figure.panel(name, P, RATE)
        label = f"splitting, {result.chains} chains"
        panel.joined(_bennett(result, label, split_kind(result)), VERMILION, "D")
        _draw_truth(figure, panel, data, name)
    for name, result in results.items():
        panel = figure.panel(f"{name}: the chains' failures", WEIGHT, "share of steps", log="")
        picks = np.unique(np.linspace(0, len(result.levels) - 1, _HISTOGRAMS).round().astype(int))
        for index, shade in zip(picks, np.linspace(0.85, 0, len(picks)), strict=True):
            level = result.levels[index]
            shares = np.trim_zeros(np.where(level.histogram > 1e-4, level.histogram, 0), "b")
            label = f"p = {number(level.p, 2)}"
            series = Series.line(label, range(len(shares)), shares, split_kind(result))
            panel.framed.append(series)
            color = to_hex(colormaps["viridis"](shade))
            panel.ax.stairs(shares, np.arange(len(shares) + 1) - 0.5, color=color, label=label)
    return figure


def _draw_truth(figure: PaperFigure, panel: Panel, data: Data, name: str) -> None:
    panel.points(rate_points(data.counts(name), "direct samples"), zorder=5)
    lowest = min(data.case(name).rates, default=0)
    draw_measured(figure, panel, data, name, BLACK, "measured", lowest)


def _chained(
    data: Data, names: Iterable[str], caption: str, more: int
) -> tuple[PaperFigure, list[str]]:
    """The systems that have chains, and a figure with a panel for each and `more` further ones."""
    names = list(names)
    chained = [name for name in names if data.has_chains(name)]
    figure = PaperFigure(math.ceil((len(chained) + more) / 2), 2, caption)
    for name in names:
        if name not in chained:
            figure.doubt("No chains were run (the page on the paper has costs)", name)
    return figure, chained


def _bennett(result: Splitting, label: str, kind: str) -> Series:
    def spread(level: Level) -> Estimate:
        mean, deviation = level.bennett_mean, level.bennett_deviation
        return Estimate(mean, max(mean - deviation, 0), mean + deviation)

    return Series.of(label, ((level.p, spread(level), kind) for level in result.levels))


def transitions(data: Data) -> PaperFigure:
    caption = f"A step proposes to flip one of the N faults. {_BOXES}"
    figure, systems = _chained(data, SPLIT, caption, 0)
    for name in systems:
        panel, levels = figure.panel(name, P, "events per step"), _levels(figure, data, name)
        ladder = np.array([level.p for level in levels])
        calls = [level.decode_rates for level in levels]
        _draw_boxes(panel, "decoder calls", ladder * 1.03, calls, 0.05 * ladder, VERMILION)
        moves = [level.transition_rates for level in levels]
        _draw_boxes(panel, "transitions", ladder / 1.03, moves, 0.05 * ladder, BLUE)
    return figure


def chain_lengths(data: Data) -> PaperFigure:
    figure, systems = _chained(data, SPLIT, f"{_BOXES} Only the times depend on the machine.", 2)
    for name in systems:
        panel, levels = figure.panel(name, P, "steps at this level"), _levels(figure, data, name)
        ladder = np.array([level.p for level in levels])
        _draw_boxes(panel, "_steps", ladder, [level.steps for level in levels], 0.08 * ladder, BLUE)
    names = [name for parts in SPLIT.values() for name in parts if data.has_chains(name)]
    results = (JobResults(data.study, data.case(name)) for name in names)
    costs: dict[str, list[Any]] = {
        "decoder calls": [[c.decodes.sum() for c in each.each("chain", Chain)] for each in results],
        "core-seconds": [data.chain_seconds(name) for name in names],
    }
    for quantity, values in costs.items():
        panel = figure.panel("a chain over its whole ladder", "system", quantity, log="y")
        for place, (name, own) in enumerate(zip(names, values, strict=True)):
            _draw_boxes(panel, f"_{name}", [place], [own], 0.5, BLUE)
        labels = [name.replace("-circuit", "").replace("-", "\n") for name in names]
        panel.ax.set_xticks(range(len(names)), labels)
    return figure


def _levels(figure: PaperFigure, data: Data, name: str) -> list[Level]:
    """Of the downward chains and, where they run apart, the upward ones above them."""
    parts = filter(data.has_chains, SPLIT[name])
    down, *others = (checked_splitting(figure, data, part).levels for part in parts)
    return [*(level for up in others for level in up if level.p > down[0].p), *down]


def _draw_boxes(
    panel: Panel, label: str, x: ArrayLike, values: Sequence[Any], widths: ArrayLike, color: str
) -> None:
    """The CSV gets the value of every chain."""
    places = np.repeat(x, [len(each) for each in values])
    panel.framed.append(Series.line(label, places, np.concatenate(values), "one chain"))
    line = {"color": color, "linewidth": 0.9}
    panel.ax.boxplot(
        values,
        positions=x,
        widths=widths,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops=line | {"linewidth": 1.6},
        flierprops={"markeredgecolor": color, "markersize": 2},
    )
    if not label.startswith("_"):
        panel.ax.plot([], [], color=color, label=label)

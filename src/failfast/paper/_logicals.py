"""Technique II: how the search for logicals converges, and how their numbers grow."""

import numpy as np

from failfast.core import Estimate
from failfast.minweight import extrapolate
from failfast.paper._data import Data
from failfast.paper._figure import Panel, PaperFigure
from failfast.paper._targets import SEARCHED, SURFACE
from failfast.records import Series
from failfast.report import BLUE, COLORS, GREY, MARKERS, ORANGE

_TRIALS, _FOUND = "trials", "distinct lightest logicals"


def search(data: Data) -> PaperFigure:
    caption = (
        "Logicals that random trials have found. A dotted line is the number that the whole "
        "analysis lists, exact unless the legend says 'at least'."
    )
    figure = PaperFigure(1, 2, caption)
    *codes, circuit = SEARCHED
    panel = figure.panel("bit flips, without symmetries", _TRIALS, _FOUND)
    for name, color in zip(codes, COLORS, strict=False):
        _draw_search(figure, panel, data, name, {"distinct": (f"_{name}", color)})
    panel = figure.panel(circuit, _TRIALS, _FOUND)
    styles = {"distinct": ("trials alone", BLUE), "with_symmetry": ("with symmetries", ORANGE)}
    _draw_search(figure, panel, data, circuit, styles)
    return figure


def _draw_search(
    figure: PaperFigure, panel: Panel, data: Data, name: str, styles: dict[str, tuple[str, str]]
) -> None:
    """`styles` has a label and a colour for each field of the search's curve that is drawn."""
    found = data.logicals(name)
    curve = found.search
    label = f"{name}: {'' if found.complete else 'at least '}{found.compressed}"
    total = Series.line(
        label,
        [1, max(curve.trials if curve else 0, 2)],
        [found.compressed] * 2,
        "exact" if found.complete else "lower bound",
    )
    panel.curve(total, styles["distinct"][1] if len(styles) == 1 else GREY, linestyle=":")
    if curve is None or not len(curve.hit_at):
        figure.doubt("No trial found a logical of the least weight", name)
        return
    if curve.distinct[-1] < found.compressed:
        figure.doubt("The trials alone have not converged", name)
    for field, (label, color) in styles.items():
        counts = getattr(curve, field)
        rises = np.diff(counts, prepend=0) > 0
        x, y = np.append(curve.hit_at[rises], curve.trials), np.append(counts[rises], counts[-1])
        panel.curve(Series.line(label, x, y, "lower bound"), color, drawstyle="steps-post")


def extrapolation(data: Data) -> PaperFigure:
    caption = (
        "Rotated surface circuits. Lines are fits of α exp(βD) to D = 4 to 12, in the 95% band of "
        "their scatter. The counts at D = 18 are computed too, so they test the extrapolation."
    )
    figure = PaperFigure(1, 2, caption, height=4.2)
    counts = figure.panel("minimum-weight counts", "distance D", "number", log="y")
    ratios = figure.panel("the fit's error", "distance D", "count / fit", log="y")
    ratios.ax.axhline(1, color=GREY, linewidth=0.8)
    for series, color, marker in zip(_surface_counts(data), COLORS, MARKERS, strict=False):
        growth = extrapolate(series.x[:-1].tolist(), series.y[:-1].tolist())
        line = (
            (d, growth.at(d), "model" if d <= series.x[-2] else "extrapolation")
            for d in np.arange(series.x[0], series.x[-1] + 1).tolist()
        )
        counts.points(series, color, marker)
        counts.curve(Series.of(f"_{series.label}, fit", line), color, linewidth=1)
        fitted = np.array([growth.at(d).value for d in series.x])
        y, low, high = (values / fitted for values in (series.y, series.low, series.high))
        ratios.joined(Series(series.label, series.x, y, low, high, series.kinds), color, marker)
    for panel in (counts, ratios):
        panel.ax.set_xticks(series.x)
    return figure


def _surface_counts(data: Data) -> list[Series]:
    labels = ("compressed logicals", "logicals", "restrictions", "optimal fails")
    columns: list[list[tuple[float, Estimate, str]]] = [[] for _ in labels]
    for name in SURFACE:
        found, onset = data.logicals(name), data.onset(name)
        listed = "exact" if found.complete else "lower bound"
        values = [(found.compressed, 0.0, listed), (found.expanded, 0.0, listed)]
        if onset:
            values.append((onset.restrictions, onset.restrictions_error, onset.kind))
            values.append((onset.fails, onset.fails_error, onset.kind))
        for column, (count, error, kind) in zip(columns, values, strict=False):
            estimate = Estimate(float(count), count - 1.96 * error, count + 1.96 * error)
            column.append((found.distance_high or 0, estimate, kind))
    return [Series.of(label, column) for label, column in zip(labels, columns, strict=True)]

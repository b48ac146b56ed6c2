"""The ranking of the sources of noise, and a map of the qubits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from failfast.circuits import qubit_places
from failfast.core import Estimate, number
from failfast.records import Row, estimate_in
from failfast.report._style import BLACK, BLUE, new_figure, plain, say, style_axes
from failfast.system import System

_MOST_BARS = 15
_LABEL = "sensitivity, ∂ ln P / ∂ ln (noise)"


def draw_sensitivity(ranked: Sequence[Row], qubits: Sequence[Row], system: System) -> Figure:
    """From rows of the table `sensitivity` at one p, each from the largest."""
    if not ranked:
        figure, (ax,) = new_figure(height=1.5)
        say(ax, "no technique holds a sample of all the failures")
        ax.set_axis_off()
        return figure
    figure, axes = new_figure(1, 1 + bool(qubits), width=5.0, height=3.8)
    _draw_ranking(axes[0], ranked)
    if qubits:
        _draw_map(axes[1], _by_source(qubits), qubit_places(system))
    return figure


def _by_source(rows: Sequence[Row]) -> dict[str, Estimate]:
    return {row["source"]: estimate_in(row, "sensitivity") for row in rows}


def _draw_ranking(ax: Axes, rows: Sequence[Row]) -> None:
    shown, by, p = _by_source(rows[:_MOST_BARS]), rows[0]["by"], rows[0]["p"]
    some = f", the first {len(shown)} of {len(rows)}" * (len(shown) < len(rows))
    style_axes(ax, _LABEL, "", log="", title=f"By {by} at p = {number(p, 2)}{some}")
    value, low, high = np.array([(x.value, x.low, x.high) for x in shown.values()]).T
    places = np.arange(len(shown))
    ax.barh(places, value, color=BLUE, height=0.65)
    ax.hlines(places, low, high, color=BLACK, linewidth=1)
    ax.set_yticks(places, [plain(name, 22) for name in shown])
    ax.set_ylim(max(len(shown), 4) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")


def _draw_map(
    ax: Axes, qubits: Mapping[str, Estimate], places: Mapping[str, tuple[float, float]]
) -> None:
    placed = [name for name in qubits if name in places]
    first = next(iter(qubits.values()))
    reach = first.high - first.value
    title = f"By qubit, to about ±{reach:.1g}" + ": too few failures" * (reach > first.value / 2)
    if len(placed) < len(qubits) / 2:
        style_axes(
            ax, "qubit (the circuit gives no coordinates)", "sensitivity", log="", title=title
        )
        numbers = [int(name.split()[1]) for name in qubits]
        ax.vlines(numbers, 0, [each.value for each in qubits.values()], color=BLUE, linewidth=1.5)
        return
    style_axes(ax, "x", "y", log="", title=title)
    # Qubits may share a place, as an atom and its spare do.
    points, place_of = np.unique([places[name] for name in placed], axis=0, return_inverse=True)
    values = np.bincount(place_of.ravel(), [qubits[name].value for name in placed])
    x, y = points[np.argsort(values)].T
    across = max(len(set(x)), len(set(y)), math.sqrt(len(points)))
    size = min(190 / across, 18) ** 2
    dots = ax.scatter(
        x, y, size, np.sort(values), cmap="YlOrRd", vmin=0, edgecolors="#999999", linewidths=0.3
    )
    ax.figure.colorbar(dots, ax=ax, label="sensitivity", shrink=0.85)
    ax.set_aspect("equal", adjustable="datalim")
    ax.invert_yaxis()
    ax.grid(visible=False)

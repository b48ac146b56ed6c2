"""The report's figures by name, each with the table behind it."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from matplotlib.figure import Figure

from failfast.analysis import Family, Result, Sensitivity
from failfast.circuits import groupings_of
from failfast.records import Row, Table, named_table, rows_of, stacked, table_of
from failfast.report import _panels
from failfast.report._family_figure import draw_families
from failfast.report._family_tables import distances_table
from failfast.report._figure_data import FigureData
from failfast.report._gap_figure import draw_gaps
from failfast.report._sensitivity_figure import draw_sensitivity
from failfast.report._style import COLORS, new_figure, save_figure, say, set_title
from failfast.report._table import series_table
from failfast.system import System

Drawing = tuple[Figure, Table]
_MOST_PANELS = 8


def blank() -> Drawing:
    figure, (ax,) = new_figure()
    say(ax, "this figure could not be drawn")
    return figure, series_table([])


def _title(result: Result) -> str:
    unfinished = " (unfinished run)" if result.unfinished else ""
    return f"{result.name}, {result.decoder.partition('(')[0]}{unfinished}"


def _rates(result: Result) -> Drawing:
    figure, (ax,) = new_figure()
    set_title(ax, _title(result))
    return figure, series_table(_panels.draw_rates(ax, [FigureData.of(result)]), "p", "rate")


def _spectrum(result: Result) -> Drawing:
    figure, (ax,) = new_figure()
    set_title(ax, _title(result))
    drawn = _panels.draw_spectra(ax, [FigureData.of(result)])
    return figure, series_table(drawn, "weight", "fraction")


def _gaps(result: Result) -> Drawing:
    return draw_gaps(table := result.table("gaps"), _title(result)), table


def _splitting(result: Result) -> Drawing:
    figure, axes = new_figure(1, 3, width=3.6, height=3.2)
    if not (tables := result.tables).rows("splitting"):
        say(axes[1], "splitting has no result")
        return figure, stacked("panel", [("", series_table([]))])
    x = _panels.p_label(result.system.p_ref == 1)
    panels = {
        "starts": _panels.draw_starts(axes[0], tables.table("starts"), x),
        "histograms": _panels.draw_histograms(axes[1], tables.table("histograms")),
        "activity": _panels.draw_activity(axes[2], tables.table("levels"), x),
    }
    return figure, stacked("panel", [(name, series_table(s)) for name, s in panels.items()])


def save_sensitivity(found: Sensitivity, stem: Path) -> None:
    ways = dict.fromkeys([found.by, *{"qubit"} & set(groupings_of(found.system))])
    rows = (
        (found.p, by, name, *astuple(each), "", "")
        for by in ways
        for name, each in found.divided(by).sources.items()
    )
    figure, table = _ranking(rows_of(named_table("sensitivity", rows)), found.system)
    save_figure(figure, stem, table)


def _sensitivity(result: Result) -> Drawing:
    """At the lowest p that has any."""
    rows = result.tables.rows("sensitivity")
    lowest = min((row["p"] for row in rows), default=None)
    shown = [row for row in rows if row["p"] == lowest and row["source"] != "all"]
    return _ranking(shown, result.system)


def _ranking(rows: Sequence[Row], system: System) -> Drawing:
    """The first way of dividing the noise is ranked, and the qubits are mapped."""
    columns: dict[str, type] = {"source": str, "sensitivity": float, "low": float, "high": float}
    ranked = [row for row in rows if row["by"] == rows[0]["by"]]
    qubits = [row for row in rows if row["by"] == "qubit"]
    table = table_of(columns, ([row[name] for name in columns] for row in ranked))
    return draw_sensitivity(ranked, qubits, system), table


def comparison(results: Sequence[Result]) -> Drawing:
    """A panel holds no more systems than there are colours, and one meaning of p."""
    systems = [FigureData.of(result) for result in results]
    kinds = ([each for each in systems if each.p_is_scale == scale] for scale in (False, True))
    size = len(COLORS)
    panels = [kind[first : first + size] for kind in kinds for first in range(0, len(kind), size)]
    panels = panels[:_MOST_PANELS]
    figure, axes = new_figure(len(panels), width=8.4, height=4.6)
    if (shown := sum(map(len, panels))) < len(systems):
        figure.suptitle(f"The first {shown} of {len(systems)} systems", fontsize=10)
    drawn = []
    for ax, panel in zip(axes, panels, strict=True):
        series = _panels.draw_rates(ax, panel)
        if len(panel) == 1:
            set_title(ax, panel[0].name)
            series = [each.named(f"{panel[0].name}: {each.label}") for each in series]
        drawn += series
    return figure, series_table(drawn, "p", "rate")


def of_families(families: Sequence[Family]) -> Drawing:
    return draw_families(families), distances_table(families)


OF_ONE_SYSTEM = {
    "rates": _rates,
    "spectrum": _spectrum,
    "splitting": _splitting,
    "sensitivity": _sensitivity,
    "gaps": _gaps,
}

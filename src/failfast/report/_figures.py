"""The report's figures by name, each with the table behind it."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from failfast.analysis import Family, Result, Sensitivity
from failfast.core import slug
from failfast.report import _panels
from failfast.report._family_figure import draw_families
from failfast.report._family_tables import distances_table
from failfast.report._figure_data import FigureData
from failfast.report._names import COMPARISON, FAMILIES
from failfast.report._sensitivity_figure import draw_sensitivity
from failfast.report._series import series_table
from failfast.report._style import COLORS, new_figure, save_figure, say, set_title
from failfast.report._table import stacked, table_of
from failfast.report._tables import sensitivities
from failfast.store import Table

Drawing = tuple[Figure, Table]


def figures(
    results: Sequence[Result], families: Sequence[Family] = ()
) -> dict[str, Callable[[], Drawing]]:
    """For each figure that these results can have, the call that draws it."""
    makers = {
        "rates": _rates,
        "spectrum": _spectrum,
        "splitting": _splitting,
        "sensitivity": _sensitivity,
    }
    whole: dict[str, Callable[[], Drawing]] = {
        COMPARISON: partial(_comparison, results),
        FAMILIES: lambda: (draw_families(families), distances_table(families)),
    }
    return whole | {
        f"{kind}-{slug(result.name)}": partial(make, result)
        for result in results
        for kind, make in makers.items()
    }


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


def _splitting(result: Result) -> Drawing:
    figure, axes = new_figure(1, 3, width=3.6, height=3.2)
    if not (run := result.splitting):
        say(axes[1], "splitting has no result")
        return figure, stacked("panel", [("", series_table([]))])
    x = _panels.p_label(result.system.p_ref == 1)
    panels = {
        "seeds": _panels.draw_starts(axes[0], run, x),
        "histograms": _panels.draw_histograms(axes[1], run),
        "activity": _panels.draw_activity(axes[2], run, x),
    }
    return figure, stacked("panel", [(name, series_table(s)) for name, s in panels.items()])


def save_sensitivity(found: Sensitivity, stem: Path) -> None:
    figure, table = _ranking(found)
    save_figure(figure, stem, table)


def _sensitivity(result: Result) -> Drawing:
    """At the lowest p that has any, and divided in the first way that the system can be."""
    return _ranking(min(sensitivities(result), key=lambda found: found.p, default=None))


def _ranking(found: Sensitivity | None) -> Drawing:
    columns: dict[str, type] = {"source": str, "sensitivity": float, "low": float, "high": float}
    rows = ((name, *astuple(each)) for name, each in (found.sources.items() if found else ()))
    return draw_sensitivity(found), table_of(columns, rows)


def _comparison(results: Sequence[Result]) -> Drawing:
    """A panel holds no more systems than there are colours, and one meaning of p."""
    systems = [FigureData.of(result) for result in results]
    kinds = ([each for each in systems if each.p_is_scale == scale] for scale in (False, True))
    size = len(COLORS)
    panels = [kind[first : first + size] for kind in kinds for first in range(0, len(kind), size)]
    figure, axes = new_figure(len(panels), width=8.4, height=4.6)
    drawn = []
    for ax, panel in zip(axes, panels, strict=True):
        series = _panels.draw_rates(ax, panel)
        if len(panel) == 1:
            set_title(ax, panel[0].name)
            series = [each.named(f"{panel[0].name}: {each.label}") for each in series]
        drawn += series
    return figure, series_table(drawn, "p", "rate")

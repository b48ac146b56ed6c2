"""Writing the report, its tables and its figures."""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path

from failfast.analysis import Result
from failfast.core import InputError, did_you_mean, slug
from failfast.report._names import PAGE, TABLES, figure_names
from failfast.report._summaries import SUMMARIES
from failfast.report._table import rows_of, stacked, write_csv, write_latex
from failfast.report._tables import result_table
from failfast.store import write_text


def write_all(folder: Path, results: Sequence[Result]) -> None:
    """report.html, tables/ and figures/."""
    figures = figure_names((slug(each.name), each.splitting is not None) for each in results)
    Report(folder, results).write(tables=TABLES, figures=figures, page=True)


class Report:
    """Computes each table and draws each figure once, however many files show it.

    matplotlib is imported late, since a table needs none of it.
    """

    def __init__(self, folder: Path, results: Sequence[Result]) -> None:
        if not results:
            raise InputError("there are no results to report")
        self._folder, self._results = folder, results
        self._table = functools.cache(result_table)
        self._pictures: dict[str, bytes] = {}

    def write(self, *, tables: Iterable[str], figures: Iterable[str], page: bool) -> None:
        for name in tables:
            self._write_table(name)
        for name in figures:
            self._pictures[name] = self._draw(name, save=True)
        if page:
            from failfast.report._page import render_page

            write_text(self._folder / PAGE, render_page(self._results, self._table, self._picture))

    def _write_table(self, name: str) -> None:
        if name not in TABLES:
            raise InputError(f"there is no table {name!r}. {did_you_mean(name, TABLES)}")
        table = stacked("system", [(each.name, self._table(each, name)) for each in self._results])
        write_csv(self._folder / "tables" / f"{name}.csv", table)
        if name in SUMMARIES:
            rows = [{"system": row["system"], **SUMMARIES[name](row)} for row in rows_of(table)]
            header = list(rows[0]) if rows else ["system"]
            write_latex(self._folder / "tables" / f"{name}.tex", header, (r.values() for r in rows))

    def _picture(self, name: str) -> bytes:
        return self._pictures.get(name) or self._draw(name, save=False)

    def _draw(self, name: str, *, save: bool) -> bytes:
        from failfast.report._figures import figures
        from failfast.report._style import render, save_figure

        if name not in (known := figures(self._results)):
            raise InputError(f"there is no figure {name!r}. {did_you_mean(name, known)}")
        figure, data = known[name]()
        if save:
            return save_figure(figure, self._folder / "figures" / name, data)
        return render(figure, "png")

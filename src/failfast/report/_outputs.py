"""Writing the report, its tables and its figures."""

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from failfast.analysis import Family, Result, families
from failfast.core import FailfastError, InputError, did_you_mean, slug
from failfast.report._family_tables import distances_table, families_table
from failfast.report._names import ERRORS, PAGE, STUDY_TABLES, TABLES, failure, figure_names
from failfast.report._sinter import write_sinter_csv
from failfast.report._summaries import SUMMARIES
from failfast.report._table import rows_of, stacked, write_csv, write_latex
from failfast.report._tables import empty_table, result_table
from failfast.store import Table, write_text


def write_all(folder: Path, results: Sequence[Result]) -> None:
    """report.html, tables/ and figures/."""
    figures = figure_names((slug(each.name), each.splitting is not None) for each in results)
    Report(folder, results).write(tables=TABLES + STUDY_TABLES, figures=figures, page=True)


def check_report(folder: Path) -> None:
    """Raise if a part of the report that was last written here is missing."""
    if (folder / ERRORS).exists():
        missing = (folder / ERRORS).read_text(encoding="utf-8").strip()
        raise FailfastError(f"{missing}\nThe rest of the report is in {folder}")


class Report:
    """Computes each table and draws each figure once, however many files show it.

    One that fails is written empty and named in `ERRORS` and on the page, so that the others are
    not lost with it. matplotlib is imported late, since a table needs none of it.
    """

    def __init__(self, folder: Path, results: Sequence[Result]) -> None:
        if not results:
            raise InputError("there are no results to report")
        self._folder, self._results = folder, results
        self._table = functools.cache(self._table_or_empty)
        self._pictures: dict[str, bytes] = {}
        self.errors: list[str] = []

    def write(self, *, tables: Iterable[str], figures: Iterable[str], page: bool) -> None:
        for name in tables:
            self._write_table(name)
        for name in figures:
            self._pictures[name] = self._draw(name, save=True)
        if page:
            from failfast.report._page import render_page

            text = render_page(
                self._results, self._table, self._picture, self.errors, self._families
            )
            write_text(self._folder / PAGE, text)
        if self.errors:
            write_text(self._folder / ERRORS, "\n".join(dict.fromkeys(self.errors)) + "\n")
        elif page:
            (self._folder / ERRORS).unlink(missing_ok=True)

    def _table_or_empty(self, result: Result, name: str) -> Table:
        try:
            return result_table(result, name)
        except Exception as error:
            self.errors.append(failure(f"the table {name} of {result.name}", error))
            return empty_table(name)

    def _write_table(self, name: str) -> None:
        if name in STUDY_TABLES:
            self._write_study_table(name, self._folder / "tables" / f"{name}.csv")
            return
        if name not in TABLES:
            advice = did_you_mean(name, TABLES + STUDY_TABLES)
            raise InputError(f"there is no table {name!r}. {advice}")
        table = stacked("system", [(each.name, self._table(each, name)) for each in self._results])
        write_csv(self._folder / "tables" / f"{name}.csv", table)
        if name in SUMMARIES:
            rows = [{"system": row["system"], **SUMMARIES[name](row)} for row in rows_of(table)]
            header = list(rows[0]) if rows else ["system"]
            write_latex(self._folder / "tables" / f"{name}.tex", header, (r.values() for r in rows))

    def _write_study_table(self, name: str, path: Path) -> None:
        if name != "sinter":
            write_csv(
                path, (families_table if name == "families" else distances_table)(self._families)
            )
            return
        try:
            write_sinter_csv(self._results, path)
        except Exception as error:
            self.errors.append(failure("the table for sinter", error))
            write_sinter_csv([], path)

    @functools.cached_property
    def _families(self) -> list[Family]:
        try:
            return families(self._results)
        except Exception as error:
            self.errors.append(failure("the families", error))
            return []

    def _picture(self, name: str) -> bytes:
        return self._pictures.get(name) or self._draw(name, save=False)

    def _draw(self, name: str, *, save: bool) -> bytes:
        from failfast.report._figures import blank, figures
        from failfast.report._style import render, save_figure

        if name not in (known := figures(self._results, self._families)):
            raise InputError(f"there is no figure {name!r}. {did_you_mean(name, known)}")

        def finished(draw: Callable[[], tuple[Any, Table]]) -> bytes:
            figure, data = draw()
            if save:
                return save_figure(figure, self._folder / "figures" / name, data)
            return render(figure, "png")

        try:
            return finished(known[name])
        except Exception as error:
            # If it is the writing that fails, as on a full disk, the blank raises that again.
            self.errors.append(failure(f"the figure {name}", error))
            return finished(blank)

"""Writing the report, its tables and its figures."""

import functools
import math
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from failfast.analysis import Comparison, Family, Result, comparisons, families, seen_together
from failfast.core import (
    FailfastError,
    InputError,
    check_output,
    content_hash,
    did_you_mean,
    is_replaceable,
    slug,
    write_output,
)
from failfast.records import ERROR, TABLES, rows_of, stacked
from failfast.report._family_tables import comparisons_table, distances_table, families_table
from failfast.report._names import (
    COMPARISON,
    ERRORS,
    FAMILIES,
    PAGE,
    STUDY_TABLES,
    failure,
    figure_files,
    figure_names,
    report_files,
)
from failfast.report._sinter import write_sinter_csv
from failfast.report._summaries import SUMMARIES
from failfast.report._table import write_csv, write_latex
from failfast.store import versions

if TYPE_CHECKING:
    from failfast.report._figures import Drawing

_DRAWN = (
    "summary",
    "curves",
    "spectrum",
    "fit",
    "levels",
    "histograms",
    "starts",
    "sensitivity",
    "gaps",
)
"""The tables that figures are drawn from, besides the answers."""


def write_all(folder: Path, results: Sequence[Result], deadline: float = math.inf) -> None:
    """report.html, tables/ and figures/. No figure is begun once the clock is past the deadline."""
    report = Report(folder, results)
    for file in report_files(report.figures):
        check_output(folder / file)
    report.drop_outdated_figures()
    # Whenever the work is stopped from here on, there is a page with the latest numbers.
    report.write_page(drawing=False)
    report.write_tables(TABLES + STUDY_TABLES)
    for name in report.figures:
        if time.time() < deadline:
            report.write_figure(name)
    report.write_page(drawing=False)


def check_report(folder: Path) -> None:
    """Raise if a part of the report that was last written here is missing."""
    if (folder / ERRORS).exists():
        missing = (folder / ERRORS).read_text(encoding="utf-8").strip()
        raise FailfastError(f"{missing}\nThe rest of the report is in {folder}")


class Report:
    """Draws stored results. A figure on disk is kept for as long as its numbers stay the same.

    A part that fails is written empty and named in `ERRORS` and on the page, so that the others are
    not lost with it. matplotlib is imported late, since a table needs none of it.
    """

    def __init__(self, folder: Path, results: Sequence[Result]) -> None:
        if not results:
            raise InputError("there are no results to report")
        results = seen_together(results)
        self._folder, self._results = folder, {slug(each.name): each for each in results}
        self._digests = {name: _digest(result) for name, result in self._results.items()}
        self._blanks: dict[str, bytes] = {}
        self.errors = [text for each in results for text in each.tables.remarks(ERROR)]
        self.figures = figure_names(
            (name, bool(each.tables.rows("splitting")), bool(each.tables.rows("gaps")))
            for name, each in self._results.items()
        )

    def write_tables(self, names: Iterable[str]) -> None:
        for name in names:
            path = self._folder / "tables" / f"{name}.csv"
            if name in TABLES:
                self._write_table(name, path)
            elif name in STUDY_TABLES:
                self._write_study_table(name, path)
            else:
                advice = did_you_mean(name, TABLES + STUDY_TABLES)
                raise InputError(f"there is no table {name!r}. {advice}")
        self._write_errors()

    def has_figure(self, name: str) -> bool:
        return bool(self._kept_picture(name))

    def write_figure(self, name: str) -> None:
        if not self._kept_picture(name):
            self._draw(name, save=True)
            self._write_errors()

    def write_page(self, *, drawing: bool) -> None:
        """Without `drawing`, it shows only the figures that are on disk."""
        from failfast.report._page import render_page

        def picture(name: str) -> bytes:
            kept = self._kept_picture(name) or self._blanks.get(name, b"")
            return kept or (self._draw(name, save=False) if drawing else b"")

        text = render_page(
            [*self._results.values()], picture, self.errors, self._families, self._ratios
        )
        write_output(self._folder / PAGE, text)
        self._write_errors()
        if not self.errors and is_replaceable(self._folder / ERRORS):
            (self._folder / ERRORS).unlink(missing_ok=True)

    def drop_outdated_figures(self) -> None:
        for name in self.figures:
            if not self._kept_picture(name):
                for path in filter(is_replaceable, map(self._folder.joinpath, figure_files(name))):
                    path.unlink(missing_ok=True)

    def _write_errors(self) -> None:
        if self.errors:
            write_output(self._folder / ERRORS, "\n".join(dict.fromkeys(self.errors)) + "\n")

    def _write_table(self, name: str, path: Path) -> None:
        table = stacked("system", [(r.name, r.table(name)) for r in self._results.values()])
        write_csv(path, table)
        if name in SUMMARIES:
            rows = [{"system": row["system"], **SUMMARIES[name](row)} for row in rows_of(table)]
            header = list(rows[0]) if rows else ["system"]
            write_latex(path.with_suffix(".tex"), header, (row.values() for row in rows))

    def _write_study_table(self, name: str, path: Path) -> None:
        if name == "comparisons":
            write_csv(path, comparisons_table(self._ratios))
            return
        if name != "sinter":
            table = families_table if name == "families" else distances_table
            write_csv(path, table(self._families))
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

    @functools.cached_property
    def _ratios(self) -> list[Comparison]:
        try:
            return comparisons(self._results)
        except Exception as error:
            self.errors.append(failure("the comparisons", error))
            return []

    def _stamp(self, name: str) -> str:
        """A figure's PNG holds this hash of all that it was drawn from."""
        own = self._digests.get(name.partition("-")[2])
        return content_hash(name, own or list(self._digests.values()), versions())

    def _kept_picture(self, name: str) -> bytes:
        paths = [self._folder / file for file in figure_files(name)]
        if not all(path.is_file() for path in paths):
            return b""
        picture = paths[0].with_suffix(".png").read_bytes()
        return picture if self._stamp(name).encode() in picture else b""

    def _draw(self, name: str, *, save: bool) -> bytes:
        from failfast.report._figures import blank
        from failfast.report._style import render, save_figure

        def finished(drawing: "Drawing", stamp: str) -> bytes:
            if save:
                return save_figure(drawing[0], self._folder / "figures" / name, drawing[1], stamp)
            return render(drawing[0], "png")

        try:
            return finished(self._drawing(name), self._stamp(name))
        except Exception as error:
            # If it is the writing that fails, as on a full disk, the blank raises that again.
            self.errors.append(failure(f"the figure {name}", error))
            self._blanks[name] = finished(blank(), "")
            return self._blanks[name]

    def _drawing(self, name: str) -> "Drawing":
        from failfast.report._figures import OF_ONE_SYSTEM, comparison, of_families

        if name == COMPARISON:
            return comparison([*self._results.values()])
        if name == FAMILIES:
            return of_families(self._families)
        kind, _, system = name.partition("-")
        return OF_ONE_SYSTEM[kind](self._results[system])


def _digest(result: Result) -> str:
    tables = [result.table(name) for name in ("answer", "system", *_DRAWN)]
    cells = [column.tolist() for table in tables for column in table.values()]
    about = (result.name, result.metadata, result.target_rate, result.superseded)
    return content_hash(repr((about, cells)))

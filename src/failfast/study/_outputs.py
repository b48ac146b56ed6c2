"""The files that a study ends in."""

import math
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from failfast.analysis import COSTLY, Result, seen_together
from failfast.core import InputError, check_output, slug
from failfast.records import COLUMNS, ERROR, SKIPPED, Table, named_table
from failfast.report import failure, figure_names, report_files
from failfast.store import STORE, add_results, check_store, locked, open_results

_ESSENTIAL = ("answer", "system", "summary", "remarks")


def check_outputs(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse a folder in which the store, or the report of these systems, would lose something."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, and the output needs a folder")
    slugs = {slug(name) for name in (*check_store(folder / STORE), *names)}
    paths = [folder / f for f in report_files(figure_names((each, True, True) for each in slugs))]
    # One file of each folder shows whether new ones can be made there.
    for path in (*{path.parent: path for path in paths}.values(), *filter(os.path.lexists, paths)):
        check_output(path)


def write_store(folder: Path, results: Sequence[Result], deadline: float = math.inf) -> None:
    """Add the results to the folder's store. No costly table is begun after the deadline."""
    add_to_store(folder, seen_together(results), deadline)


def add_to_store(folder: Path, results: Sequence[Result], deadline: float = math.inf) -> None:
    """For results that have been seen together with all the others of their run."""
    made = [_Concluding(result) for result in results]
    for each in made:
        each.make(name for name in COLUMNS if name not in COSTLY)
    if deadline < math.inf:
        # The clock may end this process in the middle of a costly table.
        add_results(folder / STORE, [each.so_far() for each in made])
        if time.time() >= deadline:
            return
    for name in COSTLY:
        for each in made:
            each.make([name] * (time.time() < deadline))
    add_results(folder / STORE, [each.so_far() for each in made])


def write_report(folder: Path, deadline: float = math.inf) -> None:
    """Draw every system of the folder's store. No figure is begun after the deadline."""
    from failfast.report import PAGE, write_all

    # Of two commands at once, the one that draws last has seen both of their results.
    with locked(folder / PAGE):
        write_all(folder, list(open_results(folder).values()), deadline)


def write_outputs(folder: Path, results: Sequence[Result]) -> None:
    write_store(folder, results)
    write_report(folder)


def drop_outdated_stamp(stamp: Path) -> None:
    """The workflow's sign that it has stored its results holds only until the store changes."""
    index = stamp.parent / STORE / "zarr.json"
    if stamp.exists() and (not index.exists() or index.stat().st_mtime > stamp.stat().st_mtime):
        stamp.unlink()


class _Concluding:
    """A result's tables. One that fails is left out and named, so that the rest are kept."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._tables: dict[str, Table] = {}
        self._errors: list[str] = []

    def make(self, names: Iterable[str]) -> None:
        for name in names:
            try:
                self._tables[name] = self._result.table(name)
            except Exception as error:
                if name in _ESSENTIAL:
                    raise
                self._errors.append(failure(f"the table {name} of {self._result.name}", error))
                self._tables[name] = named_table(name)

    def so_far(self) -> tuple[Result, dict[str, Table]]:
        remarks = [tuple(row.values()) for row in self._result.tables.rows("remarks")]
        remarks += [(ERROR, None, text) for text in self._errors]
        if skipped := ", ".join(name for name in COSTLY if name not in self._tables):
            text = f"Time ran out before these tables: {skipped}. A second run makes them."
            remarks.append((SKIPPED, None, text))
        return self._result, self._tables | {"remarks": named_table("remarks", remarks)}

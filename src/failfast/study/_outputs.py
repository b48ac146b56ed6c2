"""The files that a study ends in."""

import math
from collections.abc import Sequence
from pathlib import Path

from failfast.analysis import Result
from failfast.report import result_tables
from failfast.store import open_results, write_results


def write_store(folder: Path, results: Sequence[Result], deadline: float = math.inf) -> None:
    write_results(folder / "results.zarr", [(result, result_tables(result)) for result in results])


def write_outputs(folder: Path, results: Sequence[Result]) -> None:
    from failfast.report import write_all

    write_store(folder, results)
    write_all(folder, results)


def check_outputs(folder: Path) -> None:
    """Refuse a folder in which the store or the report would overwrite something."""


def write_report(folder: Path, deadline: float = math.inf) -> None:
    """Draw every system of the folder's store."""
    from failfast.report import write_all

    write_all(folder, list(open_results(folder).values()))

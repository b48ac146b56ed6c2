"""The files that a study ends in."""

from collections.abc import Sequence
from pathlib import Path

from failfast.analysis import Result
from failfast.report import result_tables
from failfast.store import write_results


def write_store(folder: Path, results: Sequence[Result]) -> None:
    write_results(folder / "results.zarr", [(result, result_tables(result)) for result in results])


def write_outputs(folder: Path, results: Sequence[Result]) -> None:
    from failfast.report import write_all

    write_store(folder, results)
    write_all(folder, results)

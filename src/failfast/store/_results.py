"""results.zarr: every system's results, as objects for failfast and as tables for xarray."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from failfast.analysis import Result
from failfast.core import InputError, slug
from failfast.store._files import replacing
from failfast.store._format import FORMAT, check_format, versions
from failfast.store._records import (
    checksum,
    read_arrays,
    read_record,
    reading,
    to_record,
    write_arrays,
)

Table = Mapping[str, NDArray[Any]]
"""Columns of equal length, by name: numbers, booleans or text."""

_RECORD = "record"


def write_results(path: Path, results: Sequence[tuple[Result, Mapping[str, Table]]]) -> None:
    import zarr

    systems = [slug(result.name) for result, _ in results]
    attributes: dict[str, Any] = {"failfast_format": FORMAT, "versions": versions()}
    with replacing(path) as temporary:
        root = zarr.create_group(temporary, attributes=attributes | {"systems": systems})
        for name, (result, tables) in zip(systems, results, strict=True):
            group = root.create_group(name, attributes=_provenance(result) | {"tables": [*tables]})
            attributes, arrays = to_record(result)
            write_arrays(group.create_group(_RECORD, attributes=attributes), arrays)
            for title, table in tables.items():
                arrays = {key: _storable(column) for key, column in table.items()}
                attributes = {"arrays": [*arrays], "checksum": checksum(arrays)}
                write_arrays(group.create_group(title, attributes=attributes), arrays, "row")


def open_results(path: str | os.PathLike[str]) -> dict[str, Result]:
    """A run's results by name, from its output folder or from a `results.zarr`.

    A store that is damaged, or that a newer release wrote, is refused with a `StoreError`.

    Args:
        path: The `out` of `analyze`, the output folder of the workflow, or a `results.zarr`.

    Returns:
        A `Result` for each system, under its name.

    Examples:
        >>> failfast.open_results("nowhere")
        Traceback (most recent call last):
        failfast.core._errors.InputError: nowhere is neither a results.zarr nor the ...
    """
    import zarr

    store = Path(path) / "results.zarr" if (Path(path) / "results.zarr").is_dir() else Path(path)
    if store.suffix != ".zarr" or not store.is_dir():
        raise InputError(f"{path} is neither a results.zarr nor the folder of a finished run")
    with reading(store):
        root: Any = zarr.open_group(store, mode="r", zarr_format=3, use_consolidated=False)
        attributes: dict[str, Any] = root.attrs.asdict()
        check_format(store, attributes)
        results = []
        for group in (root[name] for name in attributes["systems"]):
            for title in group.attrs["tables"]:
                read_arrays(store, group[title])
            results.append(read_record(store, group[_RECORD], Result))
    return {result.name: result for result in results}


def _provenance(result: Result) -> dict[str, Any]:
    system = result.system
    sizes = ("columns", "faults", "detectors", "observables", "divisor", "p_ref")
    return {
        "name": result.name,
        "system_hash": system.key,
        **{size: getattr(system, size) for size in sizes},
        "decoder": result.decoder,
        "seeds": list(result.seeds),
        "core_seconds": result.core_seconds,
        "finished": not result.unfinished,
    }


def _storable(column: NDArray[Any]) -> NDArray[Any]:
    """Text as Zarr's variable-length strings, the only kind that its specification has."""
    column = np.asarray(column)
    return column if column.dtype.kind in "biuf" else column.astype(np.dtypes.StringDType())

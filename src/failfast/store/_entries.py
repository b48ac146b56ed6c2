"""One system's group in results.zarr: a subgroup for each table, and a record of the rest."""

import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from failfast.analysis import Result
from failfast.records import BULK, COLUMNS, Table, Tables, table_from
from failfast.store._codec import Fields
from failfast.store._format import DamagedError, versions
from failfast.store._naming import first_name
from failfast.store._provenance import fields_of, provenance_from
from failfast.store._records import read_tree, to_record, write_arrays

RECORD, METADATA = "record", "zarr.json"
_SIZES = ("columns", "faults", "detectors", "observables", "divisor", "p_ref")


def entry_attributes(result: Result) -> dict[str, Any]:
    """What says which result an entry holds."""
    (system,) = result.tables.rows("system")
    return {
        "name": result.name,
        "first_name": first_name(result.name),
        "system_hash": system["hash"],
        **{size: system[size] for size in _SIZES},
        "decoder": result.decoder,
        "rates": list(result.rates),
        "superseded": list(result.superseded),
        "seeds": list(result.seeds),
        "decodes": result.decodes,
        "core_seconds": result.core_seconds,
        "finished": not result.unfinished,
        "versions": result.versions or versions(),
    }


def write_entry(path: Path, result: Result, tables: Mapping[str, Table]) -> None:
    """A table's columns are its group's attributes, so that it takes one file and not twenty."""
    import zarr

    plain = {
        name: {title: list(map(_cell, column.tolist())) for title, column in table.items()}
        for name, table in tables.items()
        if name not in BULK and len(next(iter(table.values())))
    }
    listed = {"tables": [*plain], "checksums": {name: _checksum(plain[name]) for name in plain}}
    group = zarr.create_group(path, attributes=entry_attributes(result) | listed)
    for name, columns in plain.items():
        group.create_group(name, attributes=columns)
    record = fields_of(result)
    record["tables"] = Fields({name: Fields(tables[name]) for name in BULK if name in tables})
    attributes, arrays = to_record(record)
    write_arrays(group.create_group(RECORD, attributes=attributes), arrays)


def attributes_of(group: Path) -> dict[str, Any]:
    """Without Zarr, which is slow to import, and takes a millisecond to open a group."""
    if not (file := group / METADATA).exists():
        raise ValueError(f"{group.name}/{METADATA} is missing")
    attributes: dict[str, Any] = json.loads(file.read_bytes()).get("attributes", {})
    return attributes


def read_entry(store: Path, root: Any, folder: Path) -> Result:
    """`folder` is that of a group within `root`, the open store."""
    record = root[(folder / RECORD).relative_to(store).as_posix()]
    attributes, tree = attributes_of(folder), read_tree(store, record)
    tables = tree["tables"]
    for name, checksum in attributes["checksums"].items():
        if _checksum(columns := attributes_of(folder / name)) != checksum:
            raise DamagedError(store, f"the checksum of /{folder.name}/{name} does not match")
        if name in COLUMNS:
            tables[name] = table_from(name, columns)
    # A later result may have taken the name, and some of the rates, since the record was written.
    now = {"name": attributes["name"], "superseded": tuple(attributes["superseded"])}
    about = provenance_from(tree) | now
    return Result(tables=Tables(tables), versions=attributes["versions"], **about)


def _cell(value: object) -> object:
    """JSON has neither NaN nor infinity."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else repr(value)


def _checksum(columns: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:32]

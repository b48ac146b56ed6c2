"""results.zarr: what was concluded of every system that was analysed into one folder."""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from failfast.analysis import Result
from failfast.core import FailfastError, InputError
from failfast.records import Table
from failfast.store._entries import (
    METADATA,
    attributes_of,
    entry_attributes,
    read_entry,
    write_entry,
)
from failfast.store._files import flush, link_or_copy, locked
from failfast.store._format import FORMAT, check_format, versions
from failfast.store._migration import migrated
from failfast.store._naming import Entry, with_entry
from failfast.store._records import reading

STORE = "results.zarr"
_NEXT = ".next"
"""Within a store: what a write has changed, until that has been moved into place."""
Concluded = tuple[Result, Mapping[str, Table]]


def open_results(path: str | os.PathLike[str]) -> dict[str, Result]:
    """A run's results by name, from its output folder or from a `results.zarr`.

    They hold the numbers that were concluded when they were stored, by this or any earlier release.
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

    if not (store := store_of(Path(path))):
        raise InputError(f"{path} is neither a results.zarr nor the folder of a finished run")
    with locked(store.resolve(), shared=True), reading(store):
        root: Any = zarr.open_group(store, mode="r", zarr_format=3, use_consolidated=False)
        attributes = attributes_of(_current(store, METADATA).parent)
        check_format(store, attributes)
        names = attributes["systems"]
        if attributes["failfast_format"] < FORMAT:
            results = [migrated(store, root[name], attributes) for name in names]
        else:
            results = [read_entry(store, root, _current(store, name)) for name in names]
    return {result.name: result for result in results}


def store_of(path: Path) -> Path | None:
    """The store in a folder, or the path itself if that is one."""
    places = [path / STORE, *[path] * (path.suffix == ".zarr")]
    return next((place for place in places if place.is_dir()), None)


def check_store(store: Path) -> list[str]:
    """Refuse a store that results cannot be added to. Returns the names in it."""
    with locked(store.resolve(), shared=True):
        return [entry.attributes["name"] for entry in _entries(store)]


def add_results(store: Path, results: Sequence[Concluded]) -> None:
    """Whenever this is stopped, the store is as it was before or as it is after.

    Only the entries that change are written, beside the store. One rename makes them its own.
    """
    real = store.resolve()
    new = real.with_name(f".{real.name}.new")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with locked(real):
            entries = _entries(store)
            _move_into_place(real)
            shutil.rmtree(new, ignore_errors=True)
            _build(new, real, entries, results)
            new.rename(real / _NEXT if (real / METADATA).exists() else real)
            _move_into_place(real)
    except OSError as error:
        raise FailfastError(f"cannot write {store}: {error.strerror or error}") from error


def _build(new: Path, store: Path, before: list[Entry], results: Sequence[Concluded]) -> None:
    import zarr

    entries = before
    for place, (result, _) in enumerate(results):
        entries = with_entry(entries, Entry(entry_attributes(result), place))
    systems = [entry.group for entry in entries]
    root = {"failfast_format": FORMAT, "versions": versions(), "systems": systems}
    zarr.create_group(new, attributes=root)
    ours = {str(entry.source): entry for entry in before}
    for entry in (each for each in entries if each != ours.get(each.group)):
        if (path := store / entry.group).exists() and not any(
            path.samefile(store / name) for name in ours if name.lower() == path.name.lower()
        ):
            raise InputError(f"failfast did not write {path}: move it away")
        if isinstance(entry.source, int):
            write_entry(new / entry.group, *results[entry.source])
        else:
            shutil.copytree(store / entry.source, new / entry.group, copy_function=link_or_copy)
        _set_attributes(new / entry.group, entry.attributes)
    for path in new.rglob("*"):
        if path.is_file() and path.stat().st_nlink == 1:
            flush(path)


def _move_into_place(store: Path) -> None:
    """It can be stopped and begun again, and `_current` finds the same store throughout."""
    if (coming := store / _NEXT / METADATA).exists():
        before, after = (set(attributes_of(each)["systems"]) for each in (store, coming.parent))
        groups = [path for path in coming.parent.iterdir() if path != coming]
        outdated = (before - after) | {path.name for path in groups}
        for path in [path for path in store.iterdir() if path.name in outdated]:
            shutil.rmtree(path)
        for path in (*groups, coming):
            path.replace(store / path.name)
    shutil.rmtree(store / _NEXT, ignore_errors=True)


def _set_attributes(group: Path, changes: Mapping[str, Any]) -> None:
    import zarr

    if (attributes := attributes_of(group)) != attributes | dict(changes):
        # The file may be a second name of the old store's, which must stay as it is.
        (group / METADATA).unlink()
        zarr.create_group(group, attributes=attributes | dict(changes))


def _entries(store: Path) -> list[Entry]:
    if not store.exists() or (store.is_dir() and not any(store.iterdir())):
        return []
    with reading(store):
        index = _current(store, METADATA)
        root = attributes_of(index.parent) if index.is_file() else {}
    if "failfast_format" not in root:
        raise InputError(
            f"{store} is not a store that failfast wrote: move it away, or choose another folder"
        )
    check_format(store, root)
    if root["failfast_format"] < FORMAT:
        raise InputError(
            f"{store} is of an earlier release (format {root['failfast_format']}). It can be "
            "opened and reported, but is never written over: choose another output folder"
        )
    with reading(store):
        return [Entry(attributes_of(_current(store, name)), name) for name in root["systems"]]


def _current(store: Path, name: str) -> Path:
    """A write that was killed may have left the latest of this name in `_NEXT`."""
    coming = store / _NEXT / name
    return coming if coming.exists() else store / name

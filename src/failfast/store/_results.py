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
        root: Any = zarr.open_group(_whole(store), mode="r", zarr_format=3, use_consolidated=False)
        attributes: dict[str, Any] = root.attrs.asdict()
        check_format(store, attributes)
        names = attributes["systems"]
        if attributes["failfast_format"] < FORMAT:
            results = [migrated(store, root[name], attributes) for name in names]
        else:
            results = [read_entry(store, root, _whole(store) / name) for name in names]
    return {result.name: result for result in results}


def store_of(path: Path) -> Path | None:
    """The store in a folder, or the path itself if that is one."""
    places = [path / STORE, *[path] * (path.suffix == ".zarr")]
    return next((place for place in places if _whole(place).is_dir()), None)


def check_store(store: Path) -> list[str]:
    """Refuse a store that results cannot be added to. Returns the names in it."""
    with locked(store.resolve(), shared=True):
        return [entry.attributes["name"] for entry in _entries(store)]


def add_results(store: Path, results: Sequence[Concluded]) -> None:
    """Whenever this is stopped, the store is as it was before or as it is after.

    The new store is built beside the old, with hard links to the entries that stay.
    """
    real = store.resolve()
    new, old = _beside(real, "new"), _beside(real, "old")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with locked(real):
            entries = _entries(store)
            if not real.exists() and old.exists():
                old.rename(real)
            _remove(new, old)
            _build(new, real, entries, results)
            if real.exists():
                real.rename(old)
            new.rename(real)
            _remove(old)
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
    for entry in entries:
        if isinstance(entry.source, int):
            write_entry(new / entry.group, *results[entry.source])
        else:
            shutil.copytree(store / entry.source, new / entry.group, copy_function=link_or_copy)
        _set_attributes(new / entry.group, entry.attributes)
    for path in new.rglob("*"):
        if path.is_file() and path.stat().st_nlink == 1:
            flush(path)
    ours = {METADATA, *(entry.source for entry in before)}
    for theirs in (path for path in store.glob("*") if path.name not in ours):
        if theirs.is_dir():
            shutil.copytree(theirs, new / theirs.name, copy_function=link_or_copy)
        else:
            link_or_copy(theirs, new / theirs.name)


def _set_attributes(group: Path, changes: Mapping[str, Any]) -> None:
    import zarr

    if (attributes := attributes_of(group)) != attributes | dict(changes):
        # The file may be a second name of the old store's, which must stay as it is.
        (group / METADATA).unlink()
        zarr.create_group(group, attributes=attributes | dict(changes))


def _entries(store: Path) -> list[Entry]:
    whole = _whole(store)
    if not whole.exists() or (whole.is_dir() and not any(whole.iterdir())):
        return []
    with reading(store):
        root = attributes_of(whole) if (whole / METADATA).is_file() else {}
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
        return [Entry(attributes_of(whole / name), name) for name in root["systems"]]


def _whole(store: Path) -> Path:
    """A write that was killed between its two renames has left the store under another name."""
    old = _beside(store.resolve(), "old")
    return old if old.is_dir() and not store.exists() else store


def _beside(store: Path, role: str) -> Path:
    return store.with_name(f".{store.name}.{role}")


def _remove(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)

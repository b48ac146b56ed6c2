"""Job files: one result with its provenance in a zipped Zarr group, written once and atomically."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from failfast.core import StoreError
from failfast.store._files import replacing
from failfast.store._format import FORMAT, DamagedError, check_format, versions
from failfast.store._records import read_record, reading, to_record, write_arrays

T = TypeVar("T")


def write_job_file(path: Path, value: object, provenance: Mapping[str, Any]) -> None:
    import zarr

    attributes, arrays = to_record(value)
    attributes |= {"failfast_format": FORMAT, "versions": versions(), **provenance}
    with replacing(path) as temporary, zarr.storage.ZipStore(temporary, mode="w") as store:
        write_arrays(zarr.create_group(store, attributes=attributes), arrays)


def read_provenance(path: Path) -> dict[str, Any]:
    """A job file's attributes. This is quick, and needs no Zarr."""
    with reading(path), zipfile.ZipFile(path) as archive:
        attributes: dict[str, Any] = json.loads(archive.read("zarr.json"))["attributes"]
    check_format(path, attributes)
    return attributes


def read_job_file(path: Path, kind: type[T]) -> T:
    import zarr

    # Only a failed checksum counts as damage, since a damaged file is set aside and made again.
    check_job_file(path)
    with zarr.storage.ZipStore(path, mode="r") as store:
        group = zarr.open_group(store, mode="r", zarr_format=3, use_consolidated=False)
        try:
            return read_record(path, group, kind)
        except (KeyError, TypeError) as error:
            raise StoreError(f"{path} does not hold a {kind.__name__}: {error!r}") from error


def check_job_file(path: Path) -> None:
    """Raise unless every member of the archive matches its checksum."""
    read_provenance(path)
    with reading(path), zipfile.ZipFile(path) as archive:
        if (member := archive.testzip()) is not None:
            raise DamagedError(path, f"the checksum of {member} does not match")

"""Plain data in a Zarr group, with a checksum, since Zarr reads a missing chunk as zeros."""

import errno
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from failfast.core import StoreError
from failfast.store._codec import Pools, decode, encode, with_arrays
from failfast.store._format import DamagedError

if TYPE_CHECKING:
    import zarr

T = TypeVar("T")
_CHUNK = 1 << 22


def to_record(value: object) -> tuple[dict[str, Any], Pools]:
    """The attributes and the arrays of the group that holds `value`."""
    tree, pools = encode(value)
    text = json.dumps(tree, separators=(",", ":"), allow_nan=False)
    pools["tree"] = np.frombuffer(text.encode(), dtype=np.uint8)
    return {"arrays": sorted(pools), "checksum": checksum(pools)}, pools


def write_arrays(group: "zarr.Group", arrays: Pools) -> None:
    for name, array in arrays.items():
        group.create_array(
            name,
            data=array,
            chunks=(min(max(len(array), 1), _CHUNK),),
            dimension_names=[f"{name}_index"],
        )


def read_arrays(path: Path, group: "zarr.Group") -> Pools:
    """The arrays that a group lists, checked against its checksum."""
    attributes: dict[str, Any] = group.attrs.asdict()
    members: Any = group
    arrays = {name: np.asarray(members[name][:]) for name in attributes["arrays"]}
    if checksum(arrays) != attributes["checksum"]:
        raise DamagedError(path, f"the checksum of {group.name} does not match")
    return arrays


def read_record(path: Path, group: "zarr.Group", kind: type[T]) -> T:
    pools = read_arrays(path, group)
    return decode(kind, json.loads(pools["tree"].tobytes()), pools)


def read_tree(path: Path, group: "zarr.Group") -> Any:
    """A record as plain dictionaries, lists and arrays."""
    pools = read_arrays(path, group)
    return with_arrays(json.loads(pools["tree"].tobytes()), pools)


def checksum(arrays: Pools) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(name.encode())
        if array.dtype.kind in "biuf":
            digest.update(array.astype(array.dtype.newbyteorder("<")).tobytes())
        else:
            digest.update(json.dumps(array.tolist()).encode())
    return digest.hexdigest()[:32]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Names the store when reading it fails. Zarr and its codecs raise errors of many types."""
    try:
        yield
    except (StoreError, MemoryError):
        raise
    except Exception as error:
        # A missing file, a denied permission or a failing mount says nothing about the contents.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise StoreError(f"cannot read {path}: {error.strerror}") from error
        raise DamagedError(path, error) from error

"""Content hashes, and the random streams derived from them."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping

import numpy as np


def content_hash(*values: object) -> str:
    """A hash of plain data that is the same on every machine and in every process."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()[:32]


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The random stream that `labels` name under a root seed; other labels give independent ones.

    By convention the labels are the system's key, the technique, and the indices of the work.
    """
    return np.random.Generator(np.random.PCG64(int(content_hash(seed, *labels), 16)))


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, int | float | str):
        yield ascii(value).encode()
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif isinstance(value, np.ndarray):
        kind = "<f8" if value.dtype.kind == "f" else "<i8"
        yield from (f"{kind}{value.shape}".encode(), value.astype(kind).tobytes())
    elif dataclasses.is_dataclass(value):
        yield type(value).__name__.encode()
        yield from _pieces({f.name: getattr(value, f.name) for f in dataclasses.fields(value)})
    elif isinstance(value, Mapping):
        yield b"mapping"
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, tuple | list):
        yield f"sequence{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        raise TypeError(f"cannot hash a {type(value).__name__}")

"""Array types shared by all packages, and bit packing."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Packed: TypeAlias = NDArray[np.uint8]
"""Rows of bits, eight to a byte with the lowest bit first, as Stim and sinter pack them."""


def pack(bits: ArrayLike) -> Packed:
    return np.packbits(np.asarray(bits, dtype=np.uint8), axis=-1, bitorder="little")


def unpack(packed: Packed, count: int) -> NDArray[np.uint8]:
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def no_ints() -> Ints:
    return np.zeros(0, dtype=np.int64)

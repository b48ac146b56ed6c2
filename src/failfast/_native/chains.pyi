from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from failfast.core import Floats, Ints, Packed

_Decode: TypeAlias = Callable[[Packed], tuple[Packed, Packed]]

INVALID: int
DOUBTFUL: int
SLOT_WORDS: int
EXAMPLES: int

class Sparse:
    def __init__(self, rows: int, indptr: Ints, indices: Ints, /) -> None: ...

class Graph:
    def __init__(
        self,
        checks: Sparse,
        actions: Sparse,
        multiplicities: Ints,
        postselected: Ints,
        sites: Ints,
        site_size: int,
        /,
    ) -> None: ...
    @property
    def observable_hashes(self) -> list[int]: ...

class Stretch:
    def __init__(
        self,
        log_odds_from: float,
        log_odds_to: float,
        steps: int,
        decodes: int,
        seed: int,
        doubt: float = 0,
        /,
    ) -> None: ...

class Walkers:
    sets: list[list[int]]
    sectors: list[int]
    log_weights: list[float]
    histogram: list[float]
    visited: list[int]
    lightest: list[list[int]]
    steps: int
    transitions: int
    starved: bool
    decodes: int
    def __init__(
        self,
        graph: Graph,
        sets: list[list[int]],
        sectors: Ints,
        log_weights: Floats,
        memory: NDArray[np.uint64],
        /,
    ) -> None: ...
    def anneal(
        self,
        stretch: Stretch,
        shares: Floats,
        scattered: float,
        decode: _Decode,
        tilts: Floats | None = None,
        /,
    ) -> None: ...
    def flip(self, stretch: Stretch, decode: _Decode, /) -> None: ...

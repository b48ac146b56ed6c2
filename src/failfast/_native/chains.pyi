from collections.abc import Callable
from typing import TypeAlias

from failfast.core import Bools, Floats, Ints

_Walkers: TypeAlias = tuple[Ints, Ints, Ints]

DOUBTFUL: int
EXAMPLES: int
SLOT_WORDS: int

class Sparse:
    def __init__(self, rows: int, indptr: Ints, indices: Ints, /) -> None: ...

class Graph:
    def __init__(
        self, checks: Sparse, actions: Sparse, copies: Ints, postselected: Ints, sites: Ints, /
    ) -> None: ...

class Noise:
    def __init__(self, graph: Graph, probabilities: Floats, /) -> None: ...

class Bridge:
    def __init__(self, graph: Graph, stays: Floats, fresh: Floats, /) -> None: ...

class Moves:
    def __init__(self, noise: Noise, shares: Floats, core: float, /) -> None: ...

class Verdicts:
    calls: int
    starved: bool
    def __init__(self, judge: Callable[[Ints, Ints], Ints], memory: Ints, limit: int) -> None: ...

class Tally:
    histogram: list[int]
    sectors: set[int]
    lightest: list[list[int]]
    steps: int
    transitions: int

def sweep(
    walkers: _Walkers,
    moves: Moves,
    there: Bridge,
    back: Bridge,
    own: Verdicts,
    other: Verdicts,
    sweeps: int,
    turns: int,
    returns: int,
    most_tries: int,
    doubt: float,
    seed: int,
) -> tuple[_Walkers, _Walkers, Ints, Floats, int, bool]: ...
def wander(
    walkers: _Walkers, moves: Moves, verdicts: Verdicts, turns: int, seed: int
) -> _Walkers: ...
def strip(
    walkers: _Walkers, graph: Graph, verdicts: Verdicts, wanted: _Walkers | None = None
) -> _Walkers: ...
def propose(walkers: _Walkers, moves: Moves, is_watched: Bools, seed: int) -> _Walkers: ...
def flip(
    walker: _Walkers,
    graph: Graph,
    verdicts: Verdicts,
    odds: float,
    site_size: int,
    steps: int,
    calls: int,
    seed: int,
) -> tuple[_Walkers, Tally]: ...

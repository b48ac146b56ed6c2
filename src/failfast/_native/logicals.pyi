import numpy as np
from numpy.typing import NDArray

from failfast.core import Floats, Ints
from failfast.minweight._problem import Problem
from failfast.system._matrix import BitMatrix

class Tree:
    def __init__(
        self,
        problem: Problem,
        orbits: BitMatrix,
        table_depth: int,
        skips_rivals: bool,
        fine: Problem | None = None,
        members: BitMatrix | None = None,
    ) -> None: ...
    def search(
        self,
        weight: int,
        split_size: int,
        share: int,
        shares: int,
        steps: int,
        logicals: int,
        seconds: float,
        /,
    ) -> tuple[int, int, Ints, Ints]: ...

class Graph:
    def __init__(self, problem: Problem, multiplicities: Ints, /) -> None: ...
    @property
    def roots(self) -> int: ...
    def shortest(self, root: int, limit: int, /) -> int: ...
    def count(self, root: int, weight: int, /) -> tuple[int, int, float]: ...
    def list(self, root: int, weight: int, /) -> Ints: ...
    def draw(self, root: int, weight: int, uniforms: Floats, /) -> Ints: ...
    def joins(self, sets: BitMatrix, /) -> Floats: ...

def restrictions(
    problem: Problem,
    vetoes: BitMatrix,
    sites: Ints,
    multiplicities: Ints,
    logicals: BitMatrix,
    weight: int,
    seed: int,
    bits: int,
    index: int,
    /,
) -> tuple[int, int, float, float, Ints, NDArray[np.uint64], Floats]: ...
def information_sets(problem: Problem, bases: int, seed: int, /) -> Ints: ...

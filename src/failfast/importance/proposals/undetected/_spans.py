"""All the undetected logical errors among some columns, by elimination over GF(2)."""

import math

import numpy as np

from failfast.core import Floats, Ints, Packed, unpack
from failfast.system import BitMatrix, FaultSets, System

_DIMENSION = 15
"""A space of so many dimensions is listed in about the time that its elimination takes."""
_MOST_CHECKS, _MOST_COLUMNS = 256, 1024
"""With more, elimination is slow, and a subset hardly ever holds a light logical."""
_KEPT = 4
"""The logicals that are kept of one subset, on average."""
SUBSET_SECONDS = 2.5e-3
"""Measured on a BCH code of 127 bits."""


class Spans:
    """It suits small, dense codes, whose logicals no search along the detectors would meet."""

    def __init__(self, system: System, odds: Floats) -> None:
        acting = np.diff(system.checks.indptr) + np.diff(system.actions.indptr) > 0
        self._columns = np.flatnonzero(acting & (odds > 0))
        self._logs = np.log(odds[self._columns])
        self._checks = _as_integers(system.checks, self._columns)
        self._actions = _as_integers(system.actions, self._columns)
        self._size = len(self._columns) - len(_kernel(self._checks)) + _DIMENSION

    @classmethod
    def of(cls, system: System, odds: Floats) -> "Spans | None":
        is_small = len(np.unique(system.checks.indices)) <= _MOST_CHECKS
        return cls(system, odds) if is_small and system.columns <= _MOST_COLUMNS else None

    def every_logical(self) -> FaultSets | None:
        """None if there are too many to list."""
        if self._size < len(self._columns):
            return None
        every = np.arange(len(self._columns))
        return self._sets(self._logicals(every, _kernel(self._checks)), every)

    def draw(self, rng: np.random.Generator) -> tuple[FaultSets, Floats]:
        """From a uniform subset of the columns. A logical weighs its odds over the chance that it
        is drawn, so the weights of any logicals add up to their odds on average."""
        count, size = len(self._columns), min(self._size, len(self._columns))
        chosen = np.sort(rng.choice(count, size, replace=False))
        basis, log_chance = _kernel([self._checks[i] for i in chosen.tolist()]), 0.0
        while len(basis) > _DIMENSION:
            basis, log_chance = _halved(basis, rng), log_chance - math.log(2)
        words = self._logicals(chosen, basis)
        before = np.arange(size)
        inside = np.append(0, np.cumsum(np.log((size - before) / (count - before))))
        sizes = np.bitwise_count(words.view(np.uint64)).sum(axis=1)
        logs = _sums(words, self._logs[chosen]) - inside[sizes] - log_chance
        shares = np.exp(logs - logs.max(initial=-np.inf))
        chances = np.minimum(_KEPT * shares / shares.sum(), 1)
        kept = np.flatnonzero(rng.random(len(words)) < chances)
        return self._sets(words[kept], chosen), np.exp(logs[kept]) / chances[kept]

    def _logicals(self, chosen: Ints, basis: list[int]) -> Packed:
        """The sums of basis vectors that flip an observable, as rows of bytes."""
        actions = [self._actions[i] for i in chosen.tolist()]
        flips = [_sum_of(actions, vector) for vector in basis]
        harmless = np.zeros(1 << len(basis), dtype=bool)
        harmless[_span(_kernel(flips), len(basis)).view(np.int64)[:, 0]] = True
        return _span(basis, len(chosen))[~harmless]

    def _sets(self, words: Packed, chosen: Ints) -> FaultSets:
        rows, places = np.nonzero(unpack(words, len(chosen)))
        offsets = np.searchsorted(rows, np.arange(len(words) + 1)).astype(np.int64)
        return FaultSets(offsets, self._columns[chosen[places]])


def _as_integers(matrix: BitMatrix, columns: Ints) -> list[int]:
    return [sum(1 << row for row in matrix.column(j).tolist()) for j in columns.tolist()]


def _kernel(vectors: list[int]) -> list[int]:
    """A basis of the subsets of these vectors that add up to 0, each as a mask."""
    pivots, basis = dict[int, tuple[int, int]](), []
    for index, vector in enumerate(vectors):
        rest, mask = vector, 1 << index
        while pivot := pivots.get(rest.bit_length()):
            rest, mask = rest ^ pivot[0], mask ^ pivot[1]
        if rest:
            pivots[rest.bit_length()] = rest, mask
        else:
            basis.append(mask)
    return basis


def _halved(basis: list[int], rng: np.random.Generator) -> list[int]:
    """The vectors that pass a random parity check, as each but 0 does with chance 1/2."""
    odd = (rng.random(len(basis)) < 0.5).tolist()
    if True not in odd:
        return basis
    first = odd.index(True)
    return [v ^ basis[first] * odd[i] for i, v in enumerate(basis) if i != first]


def _sum_of(vectors: list[int], mask: int) -> int:
    total = 0
    for index, vector in enumerate(vectors):
        total ^= vector * (mask >> index & 1)
    return total


def _span(basis: list[int], bits: int) -> Packed:
    """Row i is the sum of the vectors at the set bits of i, as bytes that fill whole words."""
    width = bits // 64 + 1
    words = np.zeros((1 << len(basis), width), dtype="<u8")
    for index, vector in enumerate(basis):
        row = np.frombuffer(vector.to_bytes(8 * width, "little"), dtype="<u8")
        np.bitwise_xor(words[: 1 << index], row, out=words[1 << index : 2 << index])
    return words.view(np.uint8)


def _sums(words: Packed, values: Floats) -> Floats:
    """For each row, the sum of the values at its set bits."""
    bits = unpack(np.arange(256, dtype=np.uint8)[:, None], 8)
    tables = np.pad(values, (0, -len(values) % 8)).reshape(-1, 8) @ bits.T
    return np.asarray(sum(table[words[:, byte]] for byte, table in enumerate(tables)))

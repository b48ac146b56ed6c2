"""Gaussian elimination on the faults whose heralds fire."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from failfast.core import InputError, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel
from failfast.decoders._problem import Problem, column_tuples
from failfast.decoders._protocol import Decoded
from failfast.decoders._rows import ones_of
from failfast.decoders._settings import Settings
from failfast.system import FaultSets, File, System


class Elimination(Adapter[Settings]):
    """For pure erasure. If the cases of each erasure are equally likely, no decoder fails less."""

    _name = "elimination"

    def __init__(
        self, system: System, *, prior: float | None = None, model: File | None = None
    ) -> None:
        super().__init__(system, {"prior": prior, "model": model})

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return CostModel(fixed=4e-6 + 5e-10 * system.detectors, per_fault=4e-6, slowdown=1.0)

    def _compile(self, system: System) -> Decode:
        if not is_pure_erasure(system):
            raise InputError(
                f"elimination cannot decode {system.name}: some of its faults have no herald"
            )
        return _BackEnd(Problem.of(system, self._settings.prior), system.heralds.tolist())


def is_pure_erasure(system: System) -> bool:
    """Whether each fault that fires any detector fires a herald."""
    heralded = system.checks.to_sparse().tocsr()[system.heralds].getnnz(axis=0) > 0
    return bool(system.heralds.size and np.all(heralded | (np.diff(system.checks.indptr) == 0)))


class _BackEnd:
    def __init__(self, problem: Problem, heralds: Iterable[int]) -> None:
        self._problem, self._rows, known = problem, column_tuples(problem.checks), set(heralds)
        self._heralds = [known.intersection(rows) for rows in self._rows]
        self._cases: dict[int, list[int]] = defaultdict(list)
        for column, own in enumerate(self._heralds):
            self._cases[min(own)].append(column)
        # Given its herald, a case is as likely as its share of the herald's probability.
        shares = problem.probabilities.copy()
        for cases in self._cases.values():
            shares[cases] /= shares[cases].sum()
        self._rank = np.argsort(np.argsort(-shares, kind="stable")).tolist()

    def __call__(self, syndromes: Packed) -> Decoded:
        shots, fired = ones_of(syndromes)
        ends, rows = np.searchsorted(shots, np.arange(len(syndromes) + 1)).tolist(), fired.tolist()
        corrections = [self._solved(rows[start:stop]) for start, stop in pairwise(ends)]
        return self._problem.decoded(syndromes, FaultSets.from_lists(corrections))

    def _solved(self, fired: list[int]) -> list[int]:
        """A vector is an integer: a bit for each column that it sums, then one for each row."""
        lit = set(fired)
        erased = [j for row in fired for j in self._cases.get(row, ()) if self._heralds[j] <= lit]
        erased.sort(key=self._rank.__getitem__)
        places: dict[int, int] = {}
        pivots: dict[int, int] = {}

        def reduced(rows: Iterable[int], vector: int) -> int:
            for row in rows:
                vector |= 1 << places.setdefault(row, len(erased) + len(places))
            while (lead := vector.bit_length()) in pivots:
                vector ^= pivots[lead]
            return vector

        for index, column in enumerate(erased):
            if (vector := reduced(self._rows[column], 1 << index)) >> len(erased):
                pivots[vector.bit_length()] = vector
        solution = reduced(fired, 0)
        return [column for index, column in enumerate(erased) if solution >> index & 1]

"""The part of a system that a decoder can use."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from failfast._native import models
from failfast.core import Floats, Ints, Packed
from failfast.decoders._protocol import Decoded
from failfast.system import BitMatrix, FaultSets, System


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The columns that can be part of a likeliest correction, with their prior probabilities.

    Left out are columns that flip no detector, and all but the likeliest of columns that flip the
    same detectors: no syndrome tells those apart, and belief propagation stalls on the tie.
    """

    checks: BitMatrix
    actions: BitMatrix
    probabilities: Floats

    @classmethod
    def of(cls, system: System, prior: float) -> Self:
        return cls.from_columns(system.checks, system.actions, system.column_probabilities(prior))

    @classmethod
    def from_columns(cls, checks: BitMatrix, actions: BitMatrix, probabilities: Floats) -> Self:
        kinds = models.distinct(checks.indptr, checks.indices)[1]
        ranked = np.argsort(-probabilities, kind="stable")
        ranked = ranked[kinds[ranked] >= 0]
        columns = np.sort(ranked[np.unique(kinds[ranked], return_index=True)[1]])
        return cls(
            checks=_take_columns(checks, columns),
            actions=_take_columns(actions, columns),
            probabilities=probabilities[columns],
        )

    def decoded(self, syndromes: Packed, sets: FaultSets) -> Decoded:
        """Check each shot's correction, given as columns, and find its observables."""
        valid = np.asarray((self.checks.flips(sets) == syndromes).all(axis=1))
        return Decoded(observables=self.actions.flips(sets), valid=valid)


def column_tuples(matrix: BitMatrix) -> list[tuple[int, ...]]:
    """The rows of each column."""
    rows, ends = matrix.indices.tolist(), matrix.indptr.tolist()
    return [tuple(rows[ends[j] : ends[j + 1]]) for j in range(matrix.columns)]


def _take_columns(matrix: BitMatrix, columns: Ints) -> BitMatrix:
    taken = matrix.to_sparse()[:, columns]
    return BitMatrix(matrix.rows, taken.indptr.astype(np.int64), taken.indices.astype(np.int64))


def log_odds(probabilities: Floats) -> Floats:
    """ln((1 − p)/p), the weight of a column."""
    return np.log1p(-probabilities) - np.log(probabilities)

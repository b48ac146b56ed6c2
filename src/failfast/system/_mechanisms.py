"""Independent error mechanisms, merged and in a canonical order."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse

from failfast._native import models
from failfast.core import Floats, Ints
from failfast.system._matrix import BitMatrix


def distinct_effects(effects: Any) -> tuple[Any, Ints]:
    """The distinct non-empty columns, sorted, and the place of each column among them, or -1."""
    effects = scipy.sparse.csc_array(effects)
    effects.sort_indices()
    kept, into = models.distinct(effects.indptr.astype(np.int64), effects.indices.astype(np.int64))
    return effects[:, kept], into


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """Non-empty effects and the weight of each. `merged` makes them distinct, and sorts them."""

    effects: Any
    """A CSC matrix: a column for each mechanism; the detectors' rows, then the observables'."""
    detectors: int
    weights: Floats
    """Any measure that adds when mechanisms merge: multiplicities, or -ln(1 - 2p) / 2."""

    @classmethod
    def merged(cls, effects: Any, detectors: int, weights: Floats) -> Self:
        distinct, into = distinct_effects(effects)
        totals = np.bincount(into + 1, weights, minlength=distinct.shape[1] + 1)[1:]
        return cls(distinct, detectors, totals.astype(np.float64))

    @property
    def observables(self) -> int:
        return int(self.effects.shape[0]) - self.detectors

    @property
    def checks(self) -> BitMatrix:
        return BitMatrix.from_matrix(self.effects[: self.detectors])

    @property
    def actions(self) -> BitMatrix:
        return BitMatrix.from_matrix(self.effects[self.detectors :])

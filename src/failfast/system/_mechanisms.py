"""Independent error mechanisms, merged and in a canonical order."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse

from failfast.core import Floats, Ints
from failfast.system._matrix import BitMatrix


def distinct_effects(effects: Any) -> tuple[Any, Ints]:
    """The distinct non-empty columns, sorted, and the place of each column among them, or -1."""
    effects = scipy.sparse.csc_array(effects)
    effects.sort_indices()
    # Big-endian bytes sort as the lists of rows that they spell.
    data = effects.indices.astype(">u4").tobytes()
    keys = [data[4 * start : 4 * end] for start, end in pairwise(effects.indptr.tolist())]
    example = {key: column for column, key in enumerate(keys) if key}
    place = {key: index for index, key in enumerate(sorted(example))}
    kept = np.array([example[key] for key in place], dtype=np.int64)
    return effects[:, kept], np.array([place.get(key, -1) for key in keys], dtype=np.int64)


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

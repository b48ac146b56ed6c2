"""Errors with their effects and their real probabilities: the columns of a system to be."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse

from failfast.core import Floats, Ints
from failfast.system import BitMatrix, Law, Mechanisms, distinct_effects


@dataclass(frozen=True, eq=False)
class Errors:
    effects: Any
    """A CSC matrix: a column for each error; the detectors' rows, then the observables'."""
    detectors: int
    law: Law

    def merged(self) -> Self:
        """Independent errors with one effect become one, and those with none are dropped."""
        distinct, into = distinct_effects(self.effects)
        return type(self)(distinct, self.detectors, self.law.merged(into, distinct.shape[1]))

    def restricted(self, detectors: Ints) -> Self:
        """Merged, as these detectors and all the observables see them."""
        rows = np.concatenate([detectors, np.arange(self.detectors, self.effects.shape[0])])
        return type(self)(self.effects.tocsr()[rows], len(detectors), self.law).merged()

    def with_flips(self, effects: Any, chances: Floats) -> Self:
        """With a further error for each column of `effects`, whose row of `chances` it has."""
        joined = scipy.sparse.hstack([self.effects, effects], "csc")
        return type(self)(joined, self.detectors, self.law.with_flips(chances))

    def mechanisms(self) -> Mechanisms:
        """Those that flip anything, unmerged, with their weights as written."""
        acting = np.flatnonzero(np.diff(self.effects.indptr))
        weights = self.law.weights(self.law.reference)
        return Mechanisms(self.effects[:, acting], self.detectors, weights[acting])

    @property
    def checks(self) -> BitMatrix:
        return BitMatrix.from_matrix(self.effects[: self.detectors])

    @property
    def actions(self) -> BitMatrix:
        return BitMatrix.from_matrix(self.effects[self.detectors :])

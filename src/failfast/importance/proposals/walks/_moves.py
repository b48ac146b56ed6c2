"""Random changes to fault sets that leave the noise's own distribution in detailed balance."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from failfast.core import Floats, Ints
from failfast.importance._noise import odds_of
from failfast.system import FaultSets, System, owners

_DEATHS, _JUMPS = 0.4, 1.2
"""The faults of a failure's core that vanish, and that move, in a mean step. Of five pairs tried on
rs7-circuit under correlated matching, those near this one mixed fastest."""
_COIN = 0.4999
"""Stands for 1/2, whose intensity is infinite."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Moves:
    """Faults are the points of a Poisson process, whose odd columns are distributed as the model's.

    In a step each point may vanish or move to a column nearby, and new points appear. That is
    reversible for the process, so a chain that refuses just the corrected sets samples failures.
    For sites the intensities are the odds of their cases, and a second point at a site is refused.
    """

    system: System
    death: float
    jump: float
    births: Floats
    """The running sum of the columns' intensities."""
    at_detector: Any
    """The checks by rows."""
    pulls: Floats
    """Along those rows: the running sum of each column's share of the row's intensity."""

    @classmethod
    def of(cls, system: System, p: float, core_size: float) -> Self:
        intensities = odds_of(system, p)
        if not system.has_sites:
            intensities = -np.log1p(-2 * np.minimum(system.column_probabilities(p), _COIN)) / 2
        rows = system.checks.to_sparse().tocsr()
        # A point picks one of its detectors evenly, so its pull on each is divided among them.
        pulls = (intensities / np.maximum(np.diff(system.checks.indptr), 1))[rows.indices]
        row = np.repeat(np.arange(system.detectors), np.diff(rows.indptr))
        return cls(
            system=system,
            death=min(_DEATHS / core_size, 0.3),
            jump=min(_JUMPS / core_size, 0.5),
            births=np.cumsum(intensities),
            at_detector=rows,
            pulls=np.cumsum(pulls / np.bincount(row, pulls)[row]),
        )

    def propose(self, faults: FaultSets, rng: np.random.Generator) -> FaultSets:
        fate, columns = rng.random(len(faults.columns)), faults.columns.copy()
        degrees = self.system.checks.indptr[columns + 1] - self.system.checks.indptr[columns]
        moving = np.flatnonzero((fate > 1 - self.jump) & (degrees > 0))
        columns[moving] = self._neighbours(columns[moving], degrees[moving], rng)
        newborn = rng.poisson(self.death * self.births[-1], len(faults))
        born = np.searchsorted(self.births[:-1], rng.random(newborn.sum()) * self.births[-1])
        alive = fate >= self.death
        owner = np.concatenate([owners(faults)[alive], np.repeat(np.arange(len(faults)), newborn)])
        offsets = np.cumsum(np.bincount(owner + 1, minlength=len(faults) + 1))
        order = np.argsort(owner, kind="stable")
        return FaultSets(offsets, np.concatenate([columns[alive], born])[order])

    def _neighbours(self, columns: Ints, degrees: Ints, rng: np.random.Generator) -> Ints:
        checks, rows = self.system.checks, self.at_detector
        detectors = checks.indices[checks.indptr[columns] + rng.integers(degrees)]
        first, last = rows.indptr[detectors], rows.indptr[detectors + 1] - 1
        drawn = np.searchsorted(self.pulls, self.pulls[last] - rng.random(len(columns)))
        return np.asarray(rows.indices[np.clip(drawn, first, last)], dtype=np.int64)

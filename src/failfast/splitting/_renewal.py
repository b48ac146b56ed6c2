"""Keeping a population in touch with failures that its moves would never reach.

The failures fall into two parts: those that hold one of the listed cores, and the rest. Before each
segment, the walkers in the first part give up their weight to independent draws from that part,
which carry its true mass. Either way that part's weight has the right mean, so the estimate stays
unbiased. The moves then spread from the cores to the failures around them.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import logsumexp

from failfast.core import Ints
from failfast.decoders import DOUBT
from failfast.importance import joined, taken
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._walkers import Kernel, Population
from failfast.system import FaultSets, System

CALL_SHARE = 0.125
"""Of a chain's decoder calls. A judgement: a few draws a segment already pin the listed part."""
_KEPT = 0.02
"""The share of their weight that the walkers keep, so that a population never dies out."""


class Renewal:
    def __init__(self, system: System, plan: SplittingPlan, kernel: Kernel, draws: int) -> None:
        self._system, self._plan, self._kernel, self.draws = system, plan, kernel, draws
        self._cores = _parities(plan.cores, system.columns)
        self._by_column, self._sizes = self._cores.T.tocsr(), plan.cores.weights

    def renewed(self, population: Population, p: float, rng: np.random.Generator) -> Population:
        """For a population whose weights are those at this physical error rate."""
        system, plan, course = self._system, self._plan, self._plan.course
        logs = self._cores @ np.log(np.maximum(course.chances(system, p).columns, 1e-300))
        log_total = float(logsumexp(logs))
        picked = rng.choice(len(logs), self.draws, p=np.exp(logs - log_total))
        cores = taken(plan.cores, picked)
        sets = course.draw_around(system, p, cores, rng)
        drawn, chosen, doubtful = self._kernel.admitted(sets)
        # A walker's weight is a probability over that of no fault, in units of its value at p0.
        log_unit = plan.log_start + course.log_empty(system, p) - plan.log_empties[plan.origin]
        new = log_total - np.log(self._count(sets)[chosen]) + math.log(DOUBT) * doubtful - log_unit
        old = population.log_weights + math.log(_KEPT) * (self._count(population.sets) > 0)
        # The mean weight is the estimate, so each part is scaled by its own number of tries.
        parts = old - math.log(len(old)), new + math.log((1 - _KEPT) / self.draws)
        return Population(
            sets=joined([population.sets, drawn.sets]),
            classes=np.concatenate([population.classes, drawn.classes]),
            log_weights=np.concatenate(parts) + math.log(len(old) + len(new)),
            drawn=np.concatenate([population.lineage, np.ones(len(new), dtype=bool)]),
        )

    def _count(self, sets: FaultSets) -> Ints:
        """For each set, how many of the cores it holds."""
        shared = (_parities(sets, self._system.columns) @ self._by_column).tocoo()
        return np.bincount(shared.row[shared.data == self._sizes[shared.col]], minlength=len(sets))


def _parities(sets: FaultSets, columns: int) -> Any:
    entries = np.ones(len(sets.columns), dtype=np.int32), sets.columns, sets.offsets
    matrix = scipy.sparse.csr_array(entries, shape=(len(sets), columns), copy=True)
    matrix.sum_duplicates()
    matrix.data %= 2
    return matrix

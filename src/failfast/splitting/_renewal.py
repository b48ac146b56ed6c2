"""Keeping a population in touch with failures that its moves would never reach.

The failures fall into two parts: those that hold one of the listed cores, and the rest. Before each
segment, the walkers in the first part give up their weight to independent draws from that part,
which carry its true mass. Either way that part's weight has the right mean, so the estimate stays
unbiased. The moves then spread from the cores to the failures around them.
"""

import math

import numpy as np

from failfast.decoders import DOUBT
from failfast.importance import Cores, joined
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._walkers import Kernel, Population
from failfast.system import System

CALL_SHARE = 0.125
"""Of a chain's decoder calls. A judgement: a few draws a segment already pin the listed part."""
_KEPT = 0.02
"""The share of their weight that the walkers keep, so that a population never dies out."""


class Renewal:
    def __init__(self, system: System, plan: SplittingPlan, kernel: Kernel, draws: int) -> None:
        self._system, self._plan, self._kernel, self.draws = system, plan, kernel, draws
        self._cores = Cores(plan.cores, system.columns)

    def renewed(
        self, population: Population, log_odds: float, rng: np.random.Generator
    ) -> Population:
        """For a population whose weights are those at these odds of a fault."""
        system, plan = self._system, self._plan
        q = 1 / (1 + math.exp(-log_odds))
        sets, log_weights = self._cores.draw(system, min(q, 0.5) * system.divisor, self.draws, rng)
        drawn, chosen, doubtful = self._kernel.admitted(sets)
        # A walker's weight is a probability over that of no fault, in units of its value at p0.
        log_unit = plan.log_start + system.faults * math.log1p(-q) - plan.log_empty(plan.origin)
        new = log_weights[chosen] + math.log(DOUBT) * doubtful - log_unit
        held = self._cores.count(population.sets) > 0
        old = population.log_weights + math.log(_KEPT) * held
        # The mean weight is the estimate, so each part is scaled by its own number of tries.
        parts = old - math.log(len(old)), new + math.log((1 - _KEPT) / self.draws)
        return Population(
            sets=joined([population.sets, drawn.sets]),
            sectors=np.concatenate([population.sectors, drawn.sectors]),
            log_weights=np.concatenate(parts) + math.log(len(old) + len(new)),
            drawn=np.concatenate([population.lineage, np.ones(len(new), dtype=bool)]),
        )

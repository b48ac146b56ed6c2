"""Keeping a population in touch with failures that its moves would never reach.

The failures fall into two parts: those that hold one of the listed cores, and the rest. At each
level, the sets in the first part give up their weight to independent draws from that part, which
carry its true mass. Either way that part's weight has the right mean, so the estimate stays
unbiased. The moves then spread from the cores to the failures around them.
"""

import math

import numpy as np

from failfast._native import chains
from failfast.decoders import DOUBT
from failfast.importance import Cores, added
from failfast.sampling import Chances, Kernel
from failfast.splitting._population import DRAWN, Population
from failfast.system import taken

_KEPT = 0.02
"""The share of their weight that the sets keep, so that unlucky draws do not end a population."""


class Renewal:
    def __init__(self, cores: Cores) -> None:
        self._cores = cores

    def drawn(
        self, kernel: Kernel, chances: Chances, draws: int, rng: np.random.Generator
    ) -> Population:
        """With `rest`, an estimate of the kernel's event under these chances."""
        logs = self._cores.log_draws(chances)
        log_total = float(np.logaddexp.reduce(logs))
        chosen = rng.choice(len(logs), draws, p=np.exp(logs - log_total))
        sets = added(kernel.event.system, taken(self._cores.sets, chosen), chances.draw(draws, rng))
        classes = kernel.classes(sets)
        factors = np.where(classes == chains.DOUBTFUL, DOUBT, 1) * (1 - _KEPT) / draws
        drawn = Population(
            sets=sets,
            classes=classes,
            log_weights=log_total + np.log(factors / self._cores.boosted_count(sets)),
            ancestors=np.full(draws, DRAWN),
        )
        return drawn.at(np.flatnonzero(classes))

    def rest(self, population: Population) -> Population:
        return population.times(np.where(self._cores.count(population.sets), math.log(_KEPT), 0.0))

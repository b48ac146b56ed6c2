"""An example of a proposal: shots at a higher error rate, each weighed by its likelihood ratio."""

from dataclasses import dataclass

import numpy as np

from failfast.importance._proposal import Proposal
from failfast.importance._tally import Batch
from failfast.system import FaultSets


@dataclass(frozen=True, kw_only=True, eq=False)
class Louder(Proposal):
    method = "louder"

    chance: float
    """That of each column in a draw."""

    @classmethod
    def suits(cls, survey, p):
        system = survey.system
        return system.columns <= 20 and not system.has_sites and not system.postselected.size

    @classmethod
    def tune(cls, pilot):
        chance, real = 0.2, pilot.event.system.column_probabilities(pilot.p)
        heaviest = np.maximum(real / chance, (1 - real) / (1 - chance)).prod()
        return cls(
            p=pilot.p,
            complete=True,
            heaviest=float(heaviest),
            trial_seconds=2e-6,
            trial_decodes=1.0,
            chance=chance,
        )

    def draw(self, event, trials, rng):
        real = event.system.column_probabilities(self.p)
        odd = rng.random((trials, len(real))) < self.chance
        hits = np.flatnonzero(event.fails(_as_sets(odd)))
        ratios = np.where(odd[hits], real / self.chance, (1 - real) / (1 - self.chance))
        failures = _as_sets(odd[hits])
        return Batch(trials=trials, failures=failures, weights=ratios.prod(axis=1), trial_of=hits)


def _as_sets(odd):
    return FaultSets(np.append(0, odd.sum(axis=1).cumsum()), odd.nonzero()[1].copy())

"""Walks as a proposal."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from failfast.decoders import cost_of
from failfast.events import Event
from failfast.importance._draws import Drawn, Quota
from failfast.importance._noise import with_noise
from failfast.importance._proposal import COMMON, PILOT_SECONDS, Pilot, Proposal
from failfast.importance._reading import Reading
from failfast.importance._survey import Survey, keeps_only_silent_shots, listed_floor
from failfast.importance._tally import Batch
from failfast.importance.proposals.walks._chains import (
    CHAIN_SHARE,
    STEPS_PER_LOOK,
    ChainReading,
    Chains,
)
from failfast.importance.proposals.walks._choice import walk_method
from failfast.importance.proposals.walks._pilot import WalkPilot
from failfast.importance.proposals.walks._walker import Factors
from failfast.sampling import mean_faults
from failfast.system import taken
from failfast.tasks import Runner


@dataclass(frozen=True, kw_only=True, eq=False)
class Walks(Proposal):
    """A trial is one closed walk. If it is kept, its faults get ordinary noise around them."""

    method = "walks"
    limit = "only failures that plain matching shares are drawn"

    factors: Factors
    core_size: float
    """The mean number of faults in the walks that count."""
    chains: Chains | None = None
    """Under a decoder that is not exact matching, they measure the share that walks cover."""

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        """Only building the graphs can tell, which is left to the pilot."""
        return True

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        known = survey.logicals if keeps_only_silent_shots(survey.system) else None
        return known, survey.settings.chain_length

    @classmethod
    def tune(cls, pilot: Pilot) -> Self | None:
        event, p, (known, chain_length) = pilot.event, pilot.p, pilot.prepared
        if not (method := walk_method(event.system, event.decoder)):
            return None
        draws = _affordable(pilot) if method.decodes else pilot.draws
        if not (found := WalkPilot(method, event, pilot.rng).tune(p, draws)):
            return None
        floor = 0.0 if known is None else listed_floor(event.system, p, known, pilot.kept)
        walks = cls(p=p, complete=method.complete, lower_bound=floor, **found._asdict())
        if walks.complete:
            return walks
        chains = Chains.of(p, found.core_size, chain_length, found.rest_seconds)
        calls = 1 + 1 / STEPS_PER_LOOK
        return replace(walks, chains=chains, rest_share=CHAIN_SHARE, rest_decodes=calls)

    @property
    def gives_way(self) -> bool:
        """To plain shots, if the decoder is called at all and failures may be common."""
        return self.trial_decodes > 0 and not self.upper_bound < COMMON

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        method = walk_method(event.system, event.decoder)
        assert method
        walked = method.walker.walk(self.factors, trials, rng)
        faults = with_noise(event.system, self.p, method.walker.cores(walked), rng)
        shares, _ = method.credit(walked, faults, event)
        hits = np.flatnonzero(shares)
        weights = (walked.weights * shares)[hits]
        return Batch(trials=trials, failures=taken(faults, hits), weights=weights, trial_of=hits)

    def measure_rest(self, runner: Runner, quota: Quota, drawn: Drawn) -> Drawn:
        own = replace(quota, work=quota.work * self.rest_share)
        return self.chains.run(runner, own, drawn) if self.chains else drawn

    def reading(self, drawn: Drawn) -> Reading:
        if not self.chains:
            return Reading(drawn)
        return ChainReading(drawn, self.chains.seconds, self.trial_seconds, self.rest_share)


def _affordable(pilot: Pilot) -> int:
    """Only about a tenth of the draws are trails, and go to the decoder itself."""
    system = pilot.event.system
    seconds = float(cost_of(pilot.event.decoder, system).seconds(mean_faults(system, pilot.p), 0.5))
    return min(pilot.draws, max(math.ceil(PILOT_SECONDS / (seconds / 10)), 20))

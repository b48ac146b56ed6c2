"""Plain shots, where failures are so common that walks do not pay."""

import math
from dataclasses import dataclass, replace
from typing import Self

from failfast.importance._cores import Cores
from failfast.importance._proposal import COMMON, PILOT_SECONDS, Pilot, difficulty_of
from failfast.importance._survey import Survey, keeps_only_silent_shots
from failfast.importance.proposals.listed import Listed, shot_seconds
from failfast.importance.proposals.walks import walk_method
from failfast.system import FaultSets


@dataclass(frozen=True, kw_only=True, eq=False)
class Direct(Listed):
    """The only core is the empty set, which every shot holds."""

    method = "direct"

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        return not keeps_only_silent_shots(survey.system)

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        return None

    @classmethod
    def tune(cls, pilot: Pilot) -> Self | None:
        event = pilot.event
        if not walk_method(event.system, event.decoder):
            return None
        cores = Cores(FaultSets.from_lists([[]]), event.system.columns)
        tuning = cls(p=pilot.p, complete=True, heaviest=1.0, trial_decodes=1.0, cores=cores)
        seconds = shot_seconds(pilot, cores)
        shots = min(pilot.draws, math.ceil(PILOT_SECONDS / seconds))
        weights = tuning.draw(event, shots, pilot.rng).weights
        if len(weights) < max(COMMON * shots, 3):
            return None
        difficulty = difficulty_of(weights, shots, seconds)
        return replace(tuning, trial_seconds=seconds, difficulty=difficulty)

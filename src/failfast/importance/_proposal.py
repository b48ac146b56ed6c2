"""What a proposal is: a way to draw failures whose density is known.

A proposal is one frozen dataclass. Its class says where it suits and runs a pilot. Its fields are
what the pilot settled at one error rate, and are written to job files, so they are plain data.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from failfast.core import Estimate, Floats
from failfast.events import Event
from failfast.importance._draws import Drawn, Quota
from failfast.importance._reading import ALL_KEPT, Reading
from failfast.importance._survey import Survey
from failfast.importance._tally import Batch
from failfast.tasks import Runner

LEAST_RATE = 1e-250
"""Leaves room above the least double for the spread of the weights."""
PILOT_SECONDS = 0.5
"""Under a slow decoder a pilot makes fewer draws, so as to cost no more than this."""
COMMON = 0.02
"""Where this share of the shots fail, plain shots are the cheaper draws."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Pilot:
    """What a proposal tunes itself with, at one error rate."""

    event: Event
    p: float
    draws: int
    """About the most shots to decode."""
    rng: np.random.Generator
    kept: Estimate
    prepared: Any
    """What the proposal's own `prepare` gave."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Proposal(ABC):
    """Only `method`, `suits`, `tune` and `draw` have to be written."""

    method: ClassVar[str]
    """The name in tables and in JSON."""
    limit: ClassVar[str] = "only some kinds of failure are drawn"
    """What to tell the user if it is not complete."""
    weighs_kept_shots: ClassVar[bool] = False
    """Whether its weights are per kept shot, and not per shot taken."""

    p: float
    complete: bool
    """Whether no failure can lie outside what is drawn."""
    heaviest: float = math.inf
    """The most that a trial can weigh. Draws with no such bound never confirm themselves."""
    trial_seconds: float = 0.0
    """The modelled cost of a trial, with the decoding that it leads to on average."""
    trial_decodes: float = 0.0
    difficulty: float = math.inf
    """The pilot's relative variance times its modelled core-seconds."""
    upper_bound: float = math.nan
    lower_bound: float = 0.0
    rest_share: float = 0.0
    """The part of the work that goes to `measure_rest`."""
    rest_seconds: float = 1.0
    rest_decodes: float = 0.0
    """The cost of one step of that."""

    kept: Estimate = ALL_KEPT
    """The share of shots that post-selection keeps. The plan sets this and the next."""
    larger_efforts: tuple[float, ...] = ()
    """The `first_effort` of each proposal that would suit if the effort were larger."""

    @classmethod
    @abstractmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        """Whether a pilot is worth trying on this system and decoder. It must be quick."""

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        """Plain data that the pilots of all error rates share. It may raise `Declined`."""
        return None

    @classmethod
    @abstractmethod
    def tune(cls, pilot: Pilot) -> "Proposal | None":
        """None leaves the error rate to the next proposal, and `Declined` to none."""

    @abstractmethod
    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        """The weighted failures of so many independent trials."""

    @classmethod
    def first_effort(cls, survey: Survey) -> float:
        """The effort to start anew with, if it suits only an effort of at least 1."""
        return 1.0

    @property
    def gives_way(self) -> bool:
        """Whether a later proposal that can be tuned is better."""
        return False

    @property
    def serves_every_cut(self) -> bool:
        """Whether it draws all failures with any cut on confidence, and weighs them per shot."""
        return self.complete and self.trial_decodes > 0 and not self.weighs_kept_shots

    @property
    def gives_estimates(self) -> bool:
        """Whether enough work could give more than a floor."""
        return self.complete or self.rest_share > 0

    def measure_rest(self, runner: Runner, quota: Quota, drawn: Drawn) -> Drawn:
        """A shard's draws, with a measure of the failures that they miss."""
        return drawn

    def reading(self, drawn: Drawn) -> Reading:
        """What the draws and that measure say together."""
        return Reading(drawn)

    def summary(self) -> Self:
        """Without the large tables that only `draw` needs."""
        return self


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**64, dtype=np.uint64))


def difficulty_of(weights: Floats, trials: int, trial_seconds: float) -> float:
    """From the weights of the trials that failed."""
    if not len(weights):
        return math.inf
    relative = float(np.square(weights / weights.sum()).sum())
    return max(relative - 1 / trials, 1 / trials**2) * trials * trial_seconds

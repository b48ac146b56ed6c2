"""The rate from draws at listed cores, plus that of the failures which hold no core."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, field, replace
from typing import Self

import numpy as np

from failfast.core import Estimate, Floats
from failfast.events import Event
from failfast.importance._draws import Drawn, Quota, draw_for
from failfast.importance._interval import LEAST_EFFECTIVE, gamma_interval, quotient
from failfast.importance._reading import Reading
from failfast.importance._tally import Batch, Failures, Rest, Tally
from failfast.importance.proposals.listed import Listed
from failfast.system import joined
from failfast.tasks import Runner


@dataclass(frozen=True, kw_only=True, eq=False)
class Causes(Rest):
    """Sums of the weights of failures, where the rate has two parts."""

    missed: Tally = field(default_factory=Tally)
    """The failures that hold no listed core."""
    by_kind: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """For each listed kind: its wrong answers, and its shots that did not converge."""
    crowding: float = 0.0
    """The listed failures, each times the probability of the cores that overlap its own."""
    missed_invalid: float = 0.0
    """The shots outside the list that did not converge."""

    def plus(self, other: Self) -> Self:
        tables = [each.by_kind for each in (self, other) if each.by_kind.size] or [self.by_kind]
        return type(self)(
            missed=Tally.pooled([self.missed, other.missed]),
            by_kind=np.sum(tables, axis=0),
            crowding=self.crowding + other.crowding,
            missed_invalid=self.missed_invalid + other.missed_invalid,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ListedAndRest(Listed):
    limit = "only failures that hold a listed set are drawn"

    @abstractmethod
    def draw_rest(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        """Failures that hold no listed core."""

    def measure_rest(self, runner: Runner, quota: Quota, drawn: Drawn) -> Drawn:
        source = _SecondPart(self, self.p, self.rest_seconds)
        others = draw_for(runner, source, quota, quota.work * self.rest_share, "clusters")
        causes = replace(_causes(others), missed=others.tally)
        return drawn.plus(replace(others, tally=Tally(), rest=causes))


@dataclass(frozen=True, eq=False)
class _SecondPart:
    whole: ListedAndRest
    p: float
    trial_seconds: float

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        return self.whole.draw_rest(event, trials, rng)


def _causes(drawn: Drawn) -> Causes:
    return drawn.rest if isinstance(drawn.rest, Causes) else Causes()


class TwoParts(Reading, ABC):
    """Rates are per shot taken, unless the share that is kept is given."""

    two_parts = True

    @property
    def causes(self) -> Causes:
        return _causes(self.drawn)

    @property
    def hits(self) -> int:
        return self.drawn.tally.hits + self.causes.missed.hits

    @property
    def is_exhausted(self) -> bool:
        return self.is_hopeless or not self.problem

    def whole(self, covered: Estimate, kept: Estimate) -> Estimate:
        return quotient(self.rate(), kept)

    def share(self, covered: Estimate, kept: Estimate) -> Estimate:
        whole = self.whole(covered, kept)
        ends = (whole.value, whole.high, whole.low)
        return Estimate(*(min(covered.value / end, 1.0) if end else 1.0 for end in ends))

    @property
    @abstractmethod
    def is_hopeless(self) -> bool:
        """Whether more work is unlikely to end the problem."""

    @property
    def scattered(self) -> float:
        """The rate of failures that are likely to exist, but not to have been drawn."""
        return 0.0

    @property
    def total(self) -> float:
        return sum(each.total / each.trials for each in self._tallies)

    @property
    def effective(self) -> float:
        norm = math.hypot(*(each.norm / each.trials for each in self._tallies))
        return (self.total / norm) ** 2 if norm else 0.0

    def rate(self) -> Estimate:
        """The upper end allows for one more failure, and for the scattered ones."""
        if not self.total:
            return Estimate(0.0, 0.0, 1.0)
        rate = gamma_interval(self.total, self._error, self._largest)
        return replace(rate, high=min(rate.high + self.scattered, 1.0))

    def needed(self, width: float) -> float:
        """The factor on the work that should give a sound interval of this reach."""
        total, error, largest = self.total, self._error, self._largest

        # More work shrinks this too, but in steps that cannot be foreseen.
        room = min(self.scattered, 0.7 * math.expm1(width) * total)

        def reach(factor: float) -> float:
            rate = gamma_interval(total, error / math.sqrt(factor), largest / factor)
            return math.log(max((rate.high + room) / total, total / max(rate.low, 1e-300)))

        factors = (2 ** (step / 8) for step in range(-24, 320))
        factor = next((each for each in factors if reach(each) <= width), math.inf)
        return max(factor, LEAST_EFFECTIVE / self.effective)

    def by_size(self) -> dict[int, Estimate]:
        """The scattered failures, and one more outside the list, could be of any size."""
        sums: dict[int, Floats] = {}
        for size, part in (item for each in self._tallies for item in each.means_by_size().items()):
            sums[size] = sums.get(size, 0) + np.array(astuple(part))
        missed = self.causes.missed
        room = np.array([0, 0, self.scattered + missed.largest[:1].sum() / max(missed.trials, 1)])
        return {size: Estimate(*(sums[size] + room).tolist()) for size in sorted(sums)}

    def failures(self, factor: float) -> Failures:
        parts = [each.failures(factor) for each in (self.drawn.tally, self.causes.missed)]
        return Failures(
            faults=joined([each.faults for each in parts]),
            weights=np.concatenate([each.weights for each in parts]),
            trials=np.concatenate([each.trials for each in parts]),
        )

    @property
    def _error(self) -> float:
        return math.hypot(*(each.error / each.trials for each in self._tallies))

    @property
    def _largest(self) -> float:
        seen = (float(each.largest[0]) / each.trials for each in self._tallies if each.hits)
        return max(seen, default=0.0)

    @property
    def _tallies(self) -> list[Tally]:
        return [each for each in (self.drawn.tally, self.causes.missed) if each.trials]

"""The rate from draws at listed cores, plus that of the failures which hold no core."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, replace

import numpy as np

from failfast.core import Estimate, Floats
from failfast.importance._interval import LEAST_EFFECTIVE, gamma_interval
from failfast.importance._method import Tuning
from failfast.importance._noise import joined
from failfast.importance._shards import Drawn
from failfast.importance._tally import Failures, Tally


@dataclass(frozen=True, eq=False)
class TwoParts(ABC):
    """All rates are per shot taken."""

    tuning: Tuning
    drawn: Drawn

    @property
    @abstractmethod
    def problem(self) -> str:
        """Why the second part says too little of the other failures; empty if it says enough."""

    @property
    @abstractmethod
    def is_hopeless(self) -> bool:
        """Whether more work is unlikely to end that problem."""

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
        missed = self.drawn.missed
        room = np.array([0, 0, self.scattered + missed.largest[:1].sum() / max(missed.trials, 1)])
        return {size: Estimate(*(sums[size] + room).tolist()) for size in sorted(sums)}

    def failures(self, factor: float) -> Failures:
        parts = [each.failures(factor) for each in (self.drawn.tally, self.drawn.missed)]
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
        return [each for each in (self.drawn.tally, self.drawn.missed) if each.trials]

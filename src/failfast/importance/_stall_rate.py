"""The rate from the draws at listed kinds, plus that of the other failures from clusters."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from failfast.core import Estimate, Floats, Ints
from failfast.importance._interval import LEAST_EFFECTIVE, gamma_interval
from failfast.importance._method import Stalls, Tuning
from failfast.importance._noise import joined
from failfast.importance._shards import Drawn
from failfast.importance._tally import Failures, Tally

_SEVERAL, _LEAST_SEEN = 5, 0.2
"""A shape counts as seen if the wrong answers would give so many draws of it; and no less than this
share of the shapes does."""
_MOST_SCATTERED = 0.5
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """The failures around one orbit of fault sets, or around the halves of logicals; or with no
    `example`, all that are not listed."""

    example: Ints
    sets: int
    wrong: float
    """The share of the rate at which the decoder converges to a wrong answer."""
    stalled: float
    """The share at which it does not converge."""


@dataclass(frozen=True, eq=False)
class StallRate:
    """All rates are per shot taken."""

    tuning: Tuning
    stalls: Stalls
    drawn: Drawn

    @property
    def total(self) -> float:
        return sum(each.total / each.trials for each in self._tallies)

    @property
    def effective(self) -> float:
        norm = math.hypot(*(each.norm / each.trials for each in self._tallies))
        return (self.total / norm) ** 2 if norm else 0.0

    @property
    def unseen(self) -> float:
        """What one failure of a cluster would usually add to the rate."""
        trials = self.drawn.missed.trials
        return self.stalls.usual_weight / trials if trials else math.inf

    @property
    def scattered(self) -> float:
        """The rate of unlisted wrong answers whose faults are too scattered to have been drawn.

        It is scaled from those that were, by the share of such shapes among halves of logicals.
        """
        missed, weights = self.drawn.missed, self.stalls.wrong_weights
        if (wrong := missed.total - self.drawn.causes.missed_invalid) <= _ROUNDING * missed.total:
            return 0.0
        seen = weights <= max(wrong / _SEVERAL, missed.norm**2 / missed.total)
        share = max(float(seen.mean()), _LEAST_SEEN)
        return wrong / missed.trials * (1 - share) / share

    def rate(self) -> Estimate:
        """The upper end allows for one more failure, and for the scattered wrong answers."""
        if not self.total:
            return Estimate(0.0, 0.0, 1.0)
        rate = gamma_interval(self.total, self._error, self._largest)
        return replace(rate, high=min(rate.high + self.scattered, 1.0))

    @property
    def problem(self) -> str:
        """Why the clusters say too little of the other failures; empty if they say enough."""
        if self.unseen > self.total:
            return "too few clusters have been drawn to show even as many others"
        if self.scattered > _MOST_SCATTERED * self.total:
            return "many failures are wrong answers whose faults lie apart, which splitting finds"
        return ""

    @property
    def is_hopeless(self) -> bool:
        """Whether enough wrong answers have been drawn to show that clusters do not suit them."""
        return (
            self.scattered > _MOST_SCATTERED * self.total and self.drawn.missed.hits >= 4 * _SEVERAL
        )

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

    def kinds(self) -> list[Kind]:
        """Those that were seen to fail, from the largest share."""
        drawn, examples = self.drawn, self.stalls.examples
        listed: Floats = drawn.causes.by_kind / max(drawn.tally.trials, 1) / self.total
        found = [
            Kind(example=examples[k], sets=int(self.stalls.sizes[k]), wrong=wrong, stalled=stalled)
            for k, (wrong, stalled) in enumerate(listed.tolist())
        ]
        unit, stalled = max(drawn.missed.trials, 1) * self.total, drawn.causes.missed_invalid
        wrong = max(drawn.missed.total - stalled, 0)
        none = np.zeros(0, dtype=np.int64)
        found.append(Kind(example=none, sets=0, wrong=wrong / unit, stalled=stalled / unit))
        found.sort(key=lambda kind: -kind.wrong - kind.stalled)
        return [kind for kind in found if kind.wrong or kind.stalled]

    @property
    def seed_spread(self) -> float:
        """About the standard deviation of the listed rate over the decoder's seeds, over the rate.

        A seed sets each column's memory strengths apart. So the fates of two cores are taken to be
        correlated by the share of their columns that they have in common.
        """
        if not (draws := self.drawn.tally).hits:
            return math.nan
        corrected = max(1 - draws.total / draws.trials / self.tuning.heaviest, 0)
        return math.sqrt(corrected * self.drawn.causes.crowding / draws.trials) / self.total

    def by_size(self) -> dict[int, Estimate]:
        sums: dict[int, Floats] = {}
        for size, part in (item for each in self._tallies for item in each.means_by_size().items()):
            sums[size] = sums.get(size, 0) + np.array(astuple(part))
        return {size: Estimate(*sums[size].tolist()) for size in sorted(sums)}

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
        # A wrong answer may be one that only an audit finds.
        wrong = self.drawn.causes.by_kind[:, 0].sum() / (self.drawn.tally.total or 1)
        listed = self.tuning.heaviest * (1 - wrong + wrong / self.stalls.audited)
        listed = float(listed) / max(self.drawn.tally.trials, 1)
        return min(max(*seen, listed, self.unseen), 1.0)

    @property
    def _tallies(self) -> list[Tally]:
        return [each for each in (self.drawn.tally, self.drawn.missed) if each.trials]

"""The rate from the draws at listed kinds, plus that of the other failures from clusters."""

import math
from dataclasses import dataclass

import numpy as np

from failfast.core import Floats, Ints
from failfast.importance._method import Stalls
from failfast.importance._two_parts import TwoParts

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
class StallRate(TwoParts):
    stalls: Stalls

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

    @property
    def _largest(self) -> float:
        # A wrong answer may be one that only an audit finds.
        wrong = self.drawn.causes.by_kind[:, 0].sum() / (self.drawn.tally.total or 1)
        listed = self.tuning.heaviest * (1 - wrong + wrong / self.stalls.audited)
        listed = float(listed) / max(self.drawn.tally.trials, 1)
        return min(max(super()._largest, listed, self.unseen), 1.0)

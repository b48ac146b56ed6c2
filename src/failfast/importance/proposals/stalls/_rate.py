"""The rate from the draws at listed kinds, plus that of the other failures from clusters."""

import math
from dataclasses import dataclass

import numpy as np

from failfast.core import Floats, Ints
from failfast.importance._reading import Kind
from failfast.importance.proposals._two_parts import TwoParts
from failfast.system import FaultSets

_SEVERAL, _LEAST_SEEN = 5, 0.2
"""A shape counts as seen if the wrong answers would give so many draws of it; and no less than this
share of the shapes does."""
_MOST_SCATTERED = 0.5
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Listing:
    """The kinds that the cores fall into, and the clusters that find the other failures."""

    examples: FaultSets
    sizes: Ints
    """These two have an entry for each kind."""
    audited: float
    """Of the shots whose first solution is right, the share that is decoded in full."""
    shares: Floats
    """Of the clusters of each size."""
    usual_weight: float
    """The mean weight that shots like the listed ones would have as clusters, but for a tenth."""
    wrong_weights: Floats
    """The weights that shots around halves of logicals would have as clusters. Where no logical is
    known, that of a plain shot."""


@dataclass(frozen=True, eq=False)
class StallRate(TwoParts):
    stalls: Listing
    heaviest: float
    """What a usual draw at the list weighs."""

    @property
    def unseen(self) -> float:
        """What one failure of a cluster would usually add to the rate."""
        trials = self.causes.missed.trials
        return self.stalls.usual_weight / trials if trials else math.inf

    @property
    def scattered(self) -> float:
        """The rate of unlisted wrong answers whose faults are too scattered to have been drawn.

        It is scaled from those that were, by the share of such shapes among halves of logicals.
        """
        missed, weights = self.causes.missed, self.stalls.wrong_weights
        if (wrong := missed.total - self.causes.missed_invalid) <= _ROUNDING * missed.total:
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
            self.scattered > _MOST_SCATTERED * self.total
            and self.causes.missed.hits >= 4 * _SEVERAL
        )

    def kinds(self) -> list[Kind]:
        drawn, examples = self.drawn, self.stalls.examples
        listed: Floats = self.causes.by_kind / max(drawn.tally.trials, 1) / self.total
        found = [
            Kind(example=examples[k], sets=int(self.stalls.sizes[k]), wrong=wrong, stalled=stalled)
            for k, (wrong, stalled) in enumerate(listed.tolist())
        ]
        unit, stalled = max(self.causes.missed.trials, 1) * self.total, self.causes.missed_invalid
        wrong = max(self.causes.missed.total - stalled, 0)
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
        corrected = max(1 - draws.total / draws.trials / self.heaviest, 0)
        return math.sqrt(corrected * self.causes.crowding / draws.trials) / self.total

    @property
    def _largest(self) -> float:
        # A wrong answer may be one that only an audit finds.
        wrong = self.causes.by_kind[:, 0].sum() / (self.drawn.tally.total or 1)
        listed = self.heaviest * (1 - wrong + wrong / self.stalls.audited)
        listed = float(listed) / max(self.drawn.tally.trials, 1)
        return min(max(super()._largest, listed, self.unseen), 1.0)

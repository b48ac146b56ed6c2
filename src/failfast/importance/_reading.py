"""What the draws at one error rate say, together with any measure of the failures they miss."""

import math
from dataclasses import dataclass
from typing import ClassVar

from failfast.core import Estimate, Ints
from failfast.importance._draws import Drawn
from failfast.importance._interval import quotient
from failfast.importance._tally import Failures

ALL_KEPT = Estimate(1.0, 1.0, 1.0)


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
class Reading:
    """Of the draws alone. A proposal that measures the rest has a subclass."""

    two_parts: ClassVar[bool] = False
    """Whether the rest is drawn too. Otherwise only its share can be known."""
    drawn: Drawn

    @property
    def problem(self) -> str:
        """Why the measure of the rest says too little; empty if it says enough."""
        return ""

    @property
    def is_exhausted(self) -> bool:
        """Whether more work is unlikely to end that problem."""
        return True

    @property
    def missing_work(self) -> float:
        """The work that the measure still needs at least, over the work so far."""
        return 0.0

    @property
    def hits(self) -> int:
        return self.drawn.tally.hits

    @property
    def effective(self) -> float:
        return self.drawn.tally.effective

    @property
    def chains(self) -> int:
        return 0

    @property
    def seed_spread(self) -> float:
        """The relative spread of the rate over the decoder's seeds, if it is known."""
        return math.nan

    def share(self, covered: Estimate, kept: Estimate) -> Estimate:
        """Of all failures, those that the draws cover, from their rate per kept shot."""
        return ALL_KEPT

    def whole(self, covered: Estimate, kept: Estimate) -> Estimate:
        """The rate of all failures per kept shot."""
        return quotient(covered, self.share(covered, kept))

    def needed(self, width: float) -> float | None:
        """The factor on the work for an interval of this reach, if the usual rule does not hold."""
        return None

    def by_size(self) -> dict[int, Estimate]:
        return self.drawn.tally.means_by_size()

    def failures(self, factor: float) -> Failures:
        """Those that were drawn, with their weights times a factor."""
        return self.drawn.tally.failures(factor)

    def typical_failures(self, factor: float) -> Failures:
        """A sample of all kinds of failure, whose weights are right up to a common factor."""
        return self.failures(factor)

    def kinds(self) -> list[Kind]:
        """The listed kinds that were seen to fail, from the largest share."""
        return []

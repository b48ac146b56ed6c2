"""What a technique concludes at one physical error rate, and what it may read to do so."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from failfast.core import Estimate, Floor, Rate, Seen, numbers_of

CONFIRMED_REACH = math.log(2)
"""No interval that reaches further from its value is confirmed."""
_REFUTING = 2.0
"""Times the reach of a 95% interval, so about four standard errors."""


@dataclass(frozen=True)
class Evidence:
    """What one technique concludes at one physical error rate."""

    technique: str
    """Its name in answers and tables, such as "direct" or "decoder onset"."""
    rate: Rate
    kind: str
    """The finer sort of number, such as "extrapolation" or "estimated lower bound"."""
    discard_rate: float = math.nan
    complete: bool = False
    """Whether it is from independent draws that no failure can escape."""
    bounded: bool = False
    """Whether their weights are bounded so tightly that no kind of failure can hide among them."""
    modelled: bool = False
    """Whether it is read off a curve."""
    uses: tuple[str, ...] = ()
    """The techniques whose results went into it, and which it therefore cannot check."""

    @property
    def numbers(self) -> Estimate:
        """For a row that also shows `kind`. Those of a floor are of the failures that it counts."""
        return numbers_of(self.rate)

    @property
    def is_floor(self) -> bool:
        return isinstance(self.rate, Floor)

    @property
    def doubtful(self) -> bool:
        """Whether the technique failed its own checks."""
        return self.kind in ("unconverged", "poor fit")

    @property
    def confirms_itself(self) -> bool:
        return self.complete and self.bounded and self.reach <= CONFIRMED_REACH

    @property
    def below(self) -> float:
        """How far the interval reaches under the value, in natural logarithms."""
        own = self.numbers
        return math.log(own.value / own.low) if own.low > 0 else math.inf

    @property
    def above(self) -> float:
        own = self.numbers
        return math.inf if is_open(own) or not own.value else math.log(own.high / own.value)

    @property
    def reach(self) -> float:
        return max(self.below, self.above)

    @property
    def least(self) -> float:
        """What it rules out as a floor. A sampled floor can be nearly all of the rate, and at the
        low end of its interval it would then refute an exact answer once in 40 times."""
        return self.numbers.value * math.exp(-_REFUTING * self.below) if self.rate.low else 0.0

    @property
    def most(self) -> float:
        """The highest floor that it can stand. Draws that miss nothing read low only by chance,
        and would lie under a nearly exact floor once in 40 times."""
        if not self.confirms_itself:
            return self.rate.high
        return self.numbers.value * math.exp(_REFUTING * self.above)


def is_open(rate: Estimate) -> bool:
    """An interval that reaches 1 from far below it is none."""
    return rate.high >= 1 and 0 < rate.value < 0.1


class Found(Protocol):
    """The results of all techniques so far, and what follows from them together."""

    @property
    def rates(self) -> tuple[float, ...]: ...

    @property
    def cleared_weight(self) -> int: ...

    @property
    def lightest_failure(self) -> int | None: ...

    @property
    def seen(self) -> Seen: ...

    def untried(self, p: float) -> tuple[int, float]:
        """The fewest faults that could fail unseen, and the probability of an ordinary such set."""

    def part(self, name: str) -> Any:
        """What the stage that `provides` it has given, or None."""

    def discard_rate(self, p: float) -> Estimate: ...

    def known_floor(self, p: float) -> float:
        """The rate of the failing sets that any technique has met or counted."""

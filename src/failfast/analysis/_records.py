"""What was concluded: plain records that can be stored, and read with no estimator."""

import math
from dataclasses import dataclass

from failfast.core import Ceiling, Estimate, Floor, Rate, numbers_of

UNCONFIRMED, CONFIRMED = "unconfirmed", "confirmed"
VERDICTS = ("disagree", "marginal", UNCONFIRMED, CONFIRMED)
"""From worst to best."""

CONFIRMED_REACH = math.log(2)
"""No interval that reaches further from its value is confirmed."""
_REFUTING = 2.0
"""Times the reach of a 95% interval, so about four standard errors."""


@dataclass(frozen=True)
class Evidence:
    """What one technique concludes at one physical error rate."""

    technique: str
    """One of "direct", "fit", "splitting", "importance", "onset", "decoder onset" and
    "known failures"."""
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
        return math.inf if _is_open(own) or not own.value else math.log(own.high / own.value)

    @property
    def reach(self) -> float:
        return max(self.below, self.above)

    @property
    def least(self) -> float:
        """What it rules out as a floor. A sampled floor can be nearly all of the rate, and at the
        low end of its interval it would then refute an exact answer once in 40 times."""
        return self.numbers.value * math.exp(-_REFUTING * self.below) if self.rate.low else 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer:
    """The logical error rate to quote at one physical error rate, and how far to trust it.

    Rates are per shot, or with post-selection per kept shot. The 95% interval is widened to hold
    any estimate that contradicts it, and cut off at any proven lower bound. What is not known is
    NaN. An answer that is only a lower bound has a `low` and no `value`.

    Examples:
        >>> answer = failfast.analyze("rs3-circuit", p=1e-4, progress=False).answer()
        >>> answer.high / answer.value <= 1.2
        True
        >>> answer.kind, answer.verdict
        ('estimate', 'confirmed')
    """

    p: float
    """The physical error rate."""
    rate: Rate
    """An `Estimate`, a `Floor` or a `Ceiling`."""
    technique: str
    """The technique that is quoted, or "" if none has given a number."""
    kind: str
    """What the number is, such as "estimate", "extrapolation" or "lower bound"."""
    verdict: str
    """"confirmed", "unconfirmed", "marginal" or "disagree"."""
    reasons: tuple[str, ...]
    """The grounds for the verdict, as sentences."""

    @property
    def value(self) -> float:
        """The estimate, or 0 if no shot failed. For a lower bound it raises `AttributeError`."""
        if isinstance(self.rate, Floor):
            raise AttributeError(
                f"the rate at p = {self.p:g} is only known to be {self.rate}, so it has no value: "
                "read `low`, or allow more work"
            )
        return self.numbers.value

    @property
    def low(self) -> float:
        """The lower end of the interval, or the lower bound."""
        return self.rate.low

    @property
    def high(self) -> float:
        """The upper end of the interval, or NaN if there is only a lower bound."""
        return self.numbers.high

    @property
    def numbers(self) -> Estimate:
        """Private: the three numbers for a table or JSON. A lower bound has only `low`."""
        if isinstance(self.rate, Floor):
            return Estimate(math.nan, self.rate.low, math.nan)
        return numbers_of(self.rate)

    def __str__(self) -> str:
        if not self.technique:
            return f"unknown, {self.verdict}"
        kind = "" if self.kind == "estimate" else f" ({self.kind})"
        if not isinstance(self.rate, Floor | Ceiling) and _is_open(self.rate):
            return f"{self.rate.value:.3g} with no interval{kind}, {self.verdict}"
        return f"{self.rate}{kind}, {self.verdict}"

    __repr__ = __str__


def _is_open(rate: Estimate) -> bool:
    """An interval that reaches 1 from far below it is none."""
    return rate.high >= 1 and 0 < rate.value < 0.1

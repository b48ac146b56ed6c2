"""What was concluded: plain records that can be stored, and read with no estimator."""

import math
from dataclasses import dataclass

from failfast.core import Ceiling, Estimate, Floor, Rate, numbers_of
from failfast.tasks import is_open

UNCONFIRMED, CONFIRMED = "unconfirmed", "confirmed"
VERDICTS = ("disagree", "marginal", UNCONFIRMED, CONFIRMED)
"""From worst to best."""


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
        if not isinstance(self.rate, Floor | Ceiling) and is_open(self.rate):
            return f"{self.rate.value:.3g} with no interval{kind}, {self.verdict}"
        return f"{self.rate}{kind}, {self.verdict}"

    __repr__ = __str__

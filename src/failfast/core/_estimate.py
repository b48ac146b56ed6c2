"""What can be known of a rate: an estimate, a floor or a ceiling."""

import math
from dataclasses import dataclass
from typing import Self

CONFIDENCE = 0.95
_NO_END = 700.0
"""The logarithm of a factor that stands for an open end."""


@dataclass(frozen=True)
class Estimate:
    """A value and the ends of its 95% interval.

    Examples:
        >>> print(failfast.Estimate.from_counts(0, 1000))
        0 [0, 0.00368]
    """

    value: float
    """The estimate."""
    low: float
    """The lower end of the interval."""
    high: float
    """The upper end of the interval."""

    @classmethod
    def from_counts(cls, errors: int, shots: int) -> Self:
        """The fraction `errors / shots` with its exact (Clopper-Pearson) interval."""
        from scipy.special import betaincinv

        # Enumerated counts can pass 2^63, where NumPy would take them for objects.
        fails, passes = float(errors), float(shots - errors)
        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(fails, passes + 1, tail) if errors else 0.0
        high = betaincinv(fails + 1, passes, 1 - tail) if errors < shots else 1.0
        return cls(errors / shots if shots else float("nan"), float(low), float(high))

    def scaled(self, factor: float) -> "Estimate":
        """The value and both ends, times a factor."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def complement(self) -> "Estimate":
        """Private: of the probability that it does not happen."""
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)

    def raised_to(self, least: float) -> "Estimate":
        """Cut off at a proven bound. If the value lay under it, the upper end rises as far: cut off
        alone, the interval would look sharp just when it is least sure."""
        rise = max(least / self.value, 1) if self.value else 1
        return Estimate(max(self.value, least), max(self.low, least), min(self.high * rise, 1.0))

    def __str__(self) -> str:
        return f"{self.value:.3g} [{self.low:.3g}, {self.high:.3g}]"


@dataclass(frozen=True)
class Floor:
    """A lower bound on a rate. It has no `value`, since the rate may be far higher.

    Examples:
        >>> print(failfast.Floor(failfast.Estimate(2e-9, 1e-9, 4e-9)))
        at least 1e-09
    """

    part: Estimate
    """The rate of those failures that were counted. Its interval has no width if it is exact."""

    @classmethod
    def exact(cls, least: float) -> Self:
        """A floor that took no sampling."""
        return cls(Estimate(least, least, least))

    @property
    def low(self) -> float:
        """The rate is at least this: for certain, or with 97.5% confidence if it was sampled."""
        return self.part.low

    @property
    def high(self) -> float:
        """Always 1."""
        return 1.0

    def __str__(self) -> str:
        return f"at least {self.low:.3g}"


@dataclass(frozen=True)
class Ceiling:
    """An upper bound on a rate, as when no shot has failed. It has no `value`.

    Examples:
        >>> print(failfast.Ceiling(3e-6))
        at most 3e-06
    """

    high: float
    """The rate is at most this, with 97.5% confidence."""

    @property
    def low(self) -> float:
        """Always 0."""
        return 0.0

    def __str__(self) -> str:
        return f"at most {self.high:.3g}"


Rate = Estimate | Floor | Ceiling
"""Each has a `low` and a `high` that hold the rate. Only an estimate has a `value`."""


def numbers_of(rate: Rate) -> Estimate:
    """Three numbers for a row or a mark that itself says what kind of number it shows."""
    if isinstance(rate, Ceiling):
        return Estimate(0.0, 0.0, rate.high)
    return rate.part if isinstance(rate, Floor) else rate


def with_numbers(rate: Rate, numbers: Estimate) -> Rate:
    """The same kind of number with other numbers, such as those per round."""
    if isinstance(rate, Ceiling):
        return Ceiling(numbers.high)
    return Floor(numbers) if isinstance(rate, Floor) else numbers


def ratio_of(above: Estimate, below: Estimate) -> Estimate:
    """Of independent positive estimates, with their intervals' reaches added in quadrature."""
    value = above.value / below.value
    down = math.hypot(_reach(above.value, above.low), _reach(below.high, below.value))
    up = math.hypot(_reach(above.high, above.value), _reach(below.value, below.low))
    return Estimate(value, value * math.exp(-down), value * math.exp(min(up, _NO_END)))


def _reach(larger: float, smaller: float) -> float:
    return math.log(larger / smaller) if smaller > 0 else _NO_END

"""A number with its interval."""

from dataclasses import dataclass
from typing import Self

CONFIDENCE = 0.95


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

        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(errors, shots - errors + 1, tail) if errors else 0.0
        high = betaincinv(errors + 1, shots - errors, 1 - tail) if errors < shots else 1.0
        return cls(errors / shots if shots else float("nan"), float(low), float(high))

    def scaled(self, factor: float) -> "Estimate":
        """The value and both ends, times a factor."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def __str__(self) -> str:
        return f"{self.value:.3g} [{self.low:.3g}, {self.high:.3g}]"

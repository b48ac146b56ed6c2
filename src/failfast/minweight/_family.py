"""The paper's exponential extrapolation of a count over a family of codes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from failfast.core import CONFIDENCE, Estimate, InputError


@dataclass(frozen=True, kw_only=True)
class Growth:
    """The least-squares fit of ln(alpha) + beta D to the logarithms of counts."""

    alpha: float
    beta: float
    distances: tuple[float, ...]
    residual: float
    """The standard deviation of the logarithms about the fit; infinite for two points."""

    def at(self, distance: float) -> Estimate:
        """An extrapolation. Its interval covers scatter about the law, not failure of the law."""
        count, mean = len(self.distances), float(np.mean(self.distances))
        leverage = (distance - mean) ** 2 / (count * float(np.var(self.distances)))
        spread = self.residual * math.sqrt(1 + 1 / count + leverage)
        spread *= stdtrit(max(count - 2, 1), (1 + CONFIDENCE) / 2)
        with np.errstate(over="ignore"):
            ends = np.exp(
                math.log(self.alpha) + self.beta * distance + np.array([0, -spread, spread])
            )
        return Estimate(*ends.tolist())


def extrapolate(distances: Sequence[float], counts: Sequence[float]) -> Growth:
    """Fit alpha exp(beta D) to a count, such as `Onset.fails`, over one regular family of codes.

    Args:
        distances: Two or more distances of one parity.
        counts: The count at each. Divide an incomplete count by its coverage first.

    Returns:
        A fit with `alpha`, `beta` and `at(distance)`, which gives an `Estimate`.

    Examples:
        >>> round(failfast.extrapolate([4, 6, 8], [10, 100, 1000]).at(10).value)
        10000
    """
    if len(distances) != len(counts) or len(set(distances)) < 2:
        raise InputError("an extrapolation needs one count for each of two or more distances")
    if not all(0 < count < math.inf for count in counts):
        raise InputError("an extrapolation needs positive counts")
    logs = np.array([math.log(count) for count in counts])
    beta, intercept = np.polyfit(distances, logs, 1)
    squares = float(np.sum((logs - intercept - beta * np.asarray(distances)) ** 2))
    return Growth(
        alpha=math.exp(intercept),
        beta=float(beta),
        distances=tuple(distances),
        residual=math.sqrt(squares / (len(logs) - 2)) if len(logs) > 2 else math.inf,
    )

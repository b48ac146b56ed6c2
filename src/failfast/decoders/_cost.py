"""What a shot costs, as a decoder states it. A plan that follows it is the same on every machine.

Each decoder's `_cost` was fitted to timings of the catalog's systems, for a processor between an
AMD EPYC and a 2.0 GHz Xeon. `benchmarks/bench_costs.py` checks them. An error there moves effort,
and never biases a rate. A decoder that states no cost is timed by `sampling.priced`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from failfast.core import Floats
from failfast.decoders._rows import decoded_sectors, part_of
from failfast.system import System

_DRAWING = 2e-8
"""Core-seconds to draw one fault and flip its detectors."""


@dataclass(frozen=True, kw_only=True)
class CostModel:
    """Core-seconds for a shot of weight w, of which the fraction f fail:

        (fixed + per_fault · w) (1 + slowdown · √f) + per_failure · f^0.9.

    The powers are under 1 because shots that are close to failing are slow too.

    Examples:
        >>> float(failfast.CostModel(fixed=1e-3).seconds(weights=0, failing=0).round(5))
        0.001
    """

    fixed: float
    per_fault: float = 0.0
    slowdown: float = 0.0
    per_failure: float = 0.0
    nearly: float = 0.0
    """For a decoder with a slow second stage, which a set that nearly fails reaches on a system of
    any size: the f at which a shot costs as much as such a set."""
    stall: float = 0.0
    """For a decoder that can give its first answer early: a shot on which it never converges."""
    graded: float = 0.0
    """For one whose hasty copy runs the longer the nearer a shot is to failing, and never gives up:
    a shot of a few close faults under that copy."""

    def seconds(self, weights: ArrayLike, failing: ArrayLike, kept: ArrayLike = 1.0) -> Floats:
        """`failing` is the fraction of kept shots that fail; only kept shots are decoded."""
        w = np.asarray(weights, dtype=np.float64)
        decoding = (self.fixed + self.per_fault * w) * (1 + self.slowdown * np.sqrt(failing))
        decoding = decoding + self.per_failure * np.power(failing, 0.9)
        return np.asarray(np.multiply(kept, decoding) + _DRAWING * (w + 4))


def unknown_cost(system: System) -> CostModel:
    """Until a decoder that states none is timed: between matching and belief propagation."""
    return CostModel(fixed=2e-6 + 2e-8 * sum(decoded_entries(system)), slowdown=10.0)


@lru_cache(maxsize=8)
def decoded_entries(system: System) -> tuple[int, ...]:
    """The ones in the check matrix of each sector, or of the system if it has none."""
    return tuple(len(part_of(system, each).checks.indices) for each in decoded_sectors(system))

"""What a shot costs. It is modelled, never timed, so that a plan is the same on every machine."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from failfast._arrays import Floats
from failfast.system._system import System

_DRAWING = 2e-8
"""Core-seconds to draw one fault and flip its detectors."""

_ITERATIVE = {"relay": (1e-8, 200.0), "bposd": (6e-8, 60.0), "bplsd": (6e-8, 60.0)}
_UNKNOWN = (2e-8, 10.0)
"""Core-seconds for each one in the check matrix on an easy shot, and the slowdown."""


@dataclass(frozen=True, kw_only=True)
class CostModel:
    """Core-seconds for a shot of weight w: (fixed + per_fault · w) (1 + slowdown · √f(w)).

    Belief propagation runs to its limit on shots that are close to failing. The square root
    follows the decoding times in the paper's table for the Y1 measurement, over six decades of f.
    """

    fixed: float
    per_fault: float = 0.0
    slowdown: float = 0.0

    @classmethod
    def of(cls, system: System, decoder_key: str) -> Self:
        name = decoder_key.partition("(")[0].partition(";")[0]
        if "matching" in name:
            passes = 3 if "correlated" in name else 1
            fixed = 3e-7 + 1e-9 * system.detectors
            return cls(fixed=passes * fixed, per_fault=passes * 2.5e-7, slowdown=2.0)
        per_entry, slowdown = _ITERATIVE.get(name, _UNKNOWN)
        return cls(fixed=2e-6 + per_entry * len(system.checks.indices), slowdown=slowdown)

    def seconds(self, weights: ArrayLike, failing: ArrayLike, kept: ArrayLike = 1.0) -> Floats:
        """`failing` is the fraction of kept shots that fail; only kept shots are decoded."""
        w = np.asarray(weights, dtype=np.float64)
        decoding = (self.fixed + self.per_fault * w) * (1 + self.slowdown * np.sqrt(failing))
        return np.asarray(np.multiply(kept, decoding) + _DRAWING * (w + 4))

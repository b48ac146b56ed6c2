"""What a shot costs. It is modelled, never timed, so that a plan is the same on every machine."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from failfast._arrays import Floats
from failfast.system._sectors import sector_system
from failfast.system._system import System

_DRAWING = 2e-8
"""Core-seconds to draw one fault and flip its detectors."""

_PER_ENTRY = {"relay": 6e-9, "bposd": 6e-8}
"""Core-seconds of an easy shot, for each one in the check matrix, for the decoders that iterate
for long on hard shots."""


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
            return cls(fixed=passes * fixed, per_fault=passes * 6e-7, slowdown=3.0)
        parts = decoded_entries(system)
        entries = sum(parts)
        if name == "bplsd":  # Near failure its clusters span the matrix, and elimination is dense.
            return cls(fixed=2e-6 + 4e-8 * entries, slowdown=10 + max(parts) / 130)
        if name not in _PER_ENTRY:
            return cls(fixed=2e-6 + 2e-8 * entries, slowdown=10.0)
        return cls(
            fixed=2e-6 + _PER_ENTRY[name] * entries, slowdown=min(30 + max(parts) / 100, 600)
        )

    def seconds(self, weights: ArrayLike, failing: ArrayLike, kept: ArrayLike = 1.0) -> Floats:
        """`failing` is the fraction of kept shots that fail; only kept shots are decoded."""
        w = np.asarray(weights, dtype=np.float64)
        decoding = (self.fixed + self.per_fault * w) * (1 + self.slowdown * np.sqrt(failing))
        return np.asarray(np.multiply(kept, decoding) + _DRAWING * (w + 4))


@lru_cache(maxsize=8)
def decoded_entries(system: System) -> tuple[int, ...]:
    """The ones in each check matrix that a decoder works on: the system's, or its sectors'."""
    parts = [sector_system(system, sector) for sector in system.sectors] or [system]
    return tuple(len(part.checks.indices) for part in parts)

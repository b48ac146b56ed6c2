"""The points of one line or one set of marks in a figure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from failfast.core import Bools, Estimate, Floats


@dataclass(frozen=True, eq=False)
class Series:
    """Points with their 95% intervals (NaN for none), and the kind of number that each is."""

    label: str
    x: Floats
    y: Floats
    low: Floats
    high: Floats
    kinds: tuple[str, ...]

    @classmethod
    def of(cls, label: str, points: Iterable[tuple[float, Estimate, str]]) -> Self:
        rows = list(points)
        numbers = np.array([(x, y.value, y.low, y.high) for x, y, _ in rows], dtype=np.float64)
        x, y, low, high = numbers.reshape(-1, 4).T
        return cls(label, x, y, low, high, tuple(kind for _, _, kind in rows))

    @classmethod
    def line(cls, label: str, x: ArrayLike, y: ArrayLike, kind: str = "estimate") -> Self:
        """Values without intervals."""
        x, y = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
        return cls(label, x, y, y * math.nan, y * math.nan, (kind,) * len(y))

    def named(self, label: str) -> Self:
        return replace(self, label=label)

    def where(self, kind: str) -> Bools:
        return np.array([each == kind for each in self.kinds], dtype=bool)

    def __len__(self) -> int:
        return len(self.x)

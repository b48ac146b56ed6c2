"""What is proven of a failure spectrum, whatever any curve or chain says."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.special import logsumexp

from failfast.core import Floats, Ints, Point, ViewError, log_binomial, log_choose
from failfast.spectrum._hazard import NEVER


@dataclass(frozen=True, kw_only=True)
class KnownFailures:
    """For some weights, a fraction of all fault sets that are proven to be kept and to fail.

    Sets of different weights exclude each other, so their probabilities add up to a floor.
    """

    faults: int = 1
    divisor: float = 1.0
    log_fractions: dict[int, float] = field(default_factory=dict)
    view_error: ViewError = field(default_factory=ViewError)
    listed: Callable[[float], dict[int, float]] | None = None
    """From p to the real log probability of the sets that are known by their columns, by weight."""

    @classmethod
    def of(cls, faults: int, divisor: float, log_counts: Iterable[tuple[int, float]]) -> Self:
        """From weights and the logarithms of counts. Counts at one weight may overlap."""
        fractions: dict[int, float] = {}
        for weight, log_count in sorted(log_counts):
            fractions[weight] = min(log_count - float(log_choose(faults, weight)), 0.0)
        return cls(faults=faults, divisor=divisor, log_fractions=fractions)

    def log_terms(self, p: float) -> dict[int, float]:
        """For each weight, the logarithm of its part of a floor under the real probabilities.

        The counts and the lists may hold the same failures, so only the larger floor is taken.
        """
        floors = self._counted(p), self.listed(p) if self.listed else {}
        return max(floors, key=lambda terms: np.logaddexp.reduce([-np.inf, *terms.values()]))

    def rate(self, p: float) -> float:
        """A floor under the real probability that a shot is kept and fails."""
        terms = list(self.log_terms(p).values())
        # It can be the whole rate, so it is kept under that by more than its rounding.
        return math.exp(logsumexp(terms) - 1e-9) if terms else 0.0

    def _counted(self, p: float) -> dict[int, float]:
        if not self.log_fractions:
            return {}
        match, weights = self.view_error.at(p, self.divisor), list(self.log_fractions)
        terms = log_binomial(self.faults, match.q, weights) + list(self.log_fractions.values())
        total = max(math.exp(logsumexp(terms)), 1e-300)
        share = match.at_least(total) / total
        return dict(zip(weights, (terms + math.log(share)).tolist(), strict=True)) if share else {}


def enumerated_counts(points: Iterable[Point]) -> Iterable[tuple[int, float]]:
    return ((pt.weight, math.log(pt.errors)) for pt in points if pt.weight and pt.errors)


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """Where a fitted curve gives way to what is known. All values are ln f(w), per kept set."""

    exact: dict[int, float] = field(default_factory=dict)
    least: dict[int, float] = field(default_factory=dict)
    lightest_sampled: int = 0
    """Below this weight, no sample has shown what the known failures grow into."""
    unseen: dict[int, float] = field(default_factory=dict)
    """At weights where the curve has no failures but samples alone say so, what they allow."""

    @classmethod
    def of(cls, enumerated: Iterable[Point], least: Mapping[int, float], sampled: int) -> Self:
        exact = {
            pt.weight: math.log(pt.errors / pt.kept) if pt.errors else NEVER
            for pt in enumerated
            if pt.weight
        }
        return cls(exact=exact, least=dict(least), lightest_sampled=sampled)

    @property
    def first_failure(self) -> int | None:
        """Of the enumerated weights."""
        return min((w for w, value in self.exact.items() if value > NEVER), default=None)

    def central(self, weights: Ints, log_spectrum: Floats) -> Floats:
        """Raised to the supersets of known failures, since those usually fail too."""
        return self._proven(weights, np.maximum(log_spectrum, self._supersets(weights)))

    def draws(self, weights: Ints, log_spectra: Floats) -> Floats:
        """In half of the draws those supersets add to the curve, and in half none fails.

        A tenth of them, which is enough to set the upper end, hold the `unseen` failures.
        """
        mixed = log_spectra.copy()
        mixed[::2] = np.minimum(np.logaddexp(mixed[::2], self._supersets(weights)), 0)
        for weight, most in self.unseen.items():
            mixed[::10] = np.where(weights == weight, most, mixed[::10])
        return self._proven(weights, mixed)

    def _supersets(self, weights: Ints) -> Floats:
        found = np.full(np.shape(weights), -np.inf)
        for weight, value in (self.least | self.exact).items():
            found = np.maximum(found, value + log_choose(weights, weight))
        return np.where(weights < self.lightest_sampled, np.minimum(found, 0), -np.inf)

    def _proven(self, weights: Ints, values: Floats) -> Floats:
        for weight, least in self.least.items():
            values = np.where(weights == weight, np.maximum(values, least), values)
        for weight, exact in self.exact.items():
            values = np.where(weights == weight, exact, values)
        return values

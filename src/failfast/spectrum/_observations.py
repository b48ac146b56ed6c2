"""Counts as a likelihood: each observation is a binomial whose mean is linear in f(w)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlogy

from failfast.core import Counts, Floats, Ints, binomial_above, random_guess_rate
from failfast.spectrum._hazard import log_hazard_of
from failfast.spectrum._kept import KeptShare, given_kept, weight_distribution
from failfast.spectrum._settings import MAX_ONSET

EXACT = 1e6
"""An exact fraction enters a fit as a sample with this many errors, which pins it to 0.1%."""
MOST_MISMATCH = 0.5
"""Direct samples whose rate may be further from the view's, in natural logarithms, are left out.
They would be worth fewer than 16 failures."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Binomials:
    """Independent counts of errors, and how far given rates are from them."""

    shots: Floats
    errors: Floats

    def deviances(self, rate: Floats) -> Floats:
        """Twice each observation's log likelihood ratio, against its own fraction."""
        seen, successes = self.errors / self.shots, self.shots - self.errors
        failing = xlogy(self.errors, seen) - self.errors * np.log(rate)
        passing = successes * (np.log1p(-np.minimum(seen, 1 - 1e-16)) - np.log1p(-rate))
        return np.asarray(np.maximum(2 * (failing + passing), 0))

    def residuals(self, rate: Floats, objective: str = "likelihood") -> tuple[Floats, Floats]:
        """Residuals whose squares sum to the objective, and their derivatives by the rate."""
        seen = self.errors / self.shots
        if objective == "chi2":
            error = np.sqrt(seen * (1 - seen)) / np.sqrt(self.shots)
            slope = np.divide(1, error, out=np.zeros_like(error), where=error > 0)
            return (rate - seen) * slope, np.broadcast_to(slope, rate.shape)
        residual = np.sign(rate - seen) * np.sqrt(self.deviances(rate))
        variance = rate * (1 - rate)
        near = np.abs(residual) < 1e-3
        far = self.shots * ((rate - seen) / variance) / np.where(near, 1, residual)
        return residual, np.where(near, np.sqrt(self.shots) / np.sqrt(variance), far)


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations(Binomials):
    """Observation i has `errors[i]` in `shots[i]`, at a rate of `mixing[i] @ f(weights)`."""

    faults: int
    ceiling: float
    weights: Ints
    mixing: Floats
    heaviest_onset: int
    """The onset cannot be heavier than this, or some errors would not have been seen."""

    @classmethod
    def of(
        cls,
        counts: Counts,
        known: Mapping[int, tuple[float, float]] | None = None,
        *,
        enumerated: bool = True,
    ) -> Self:
        """`known` adds, for some weights, a fraction and the number of errors that it is worth.

        Without `enumerated`, the weights at which every set was decoded are left out.
        """
        fractions = {
            point.weight: (point.errors / point.kept, EXACT)
            for point in counts.enumerated
            if point.weight and point.errors and enumerated
        }
        fixed = [(w, worth / f, worth) for w, (f, worth) in {**(known or {}), **fractions}.items()]
        skipped = {0, *(() if enumerated else (point.weight for point in counts.enumerated))}
        sampled = (pt for pt in counts.by_weight if pt.weight not in skipped)
        fixed += [(pt.weight, pt.kept, pt.errors) for pt in sampled if pt.weight]
        rows = [(np.array([w]), np.ones(1), shots, errors) for w, shots, errors in fixed if shots]
        direct = list(_direct(counts))
        limits = [w for w, _, errors in fixed if errors] + [counts.faults, MAX_ONSET]
        limits += [int(3 * counts.faults * q) + 12 for q, _, errors in direct if errors]
        onset = min(limits)
        kept = KeptShare.of(counts)
        for q, shots, errors in direct:
            at, log_b = weight_distribution(counts.faults, q, onset, kept)
            shares = np.exp(given_kept(log_b, kept.log(at)) if kept else log_b)
            rows.append((at, shares, shots, errors))
        weights = np.unique(np.concatenate([[0], *(row[0] for row in rows)])).astype(np.int64)
        mixing = np.zeros((len(rows), len(weights)))
        for mix, (at, shares, _, _) in zip(mixing, rows, strict=True):
            mix[np.searchsorted(weights, at)] = shares
        tried, failed = (np.array([float(row[i]) for row in rows]) for i in (2, 3))
        return cls(
            faults=counts.faults,
            ceiling=_ceiling(counts.observables, tried, failed),
            weights=weights,
            mixing=mixing,
            shots=tried,
            errors=failed,
            heaviest_onset=onset,
        )

    def __len__(self) -> int:
        return len(self.shots)

    def thinned(self, factor: float) -> Self:
        """The same fractions from `factor` times fewer shots."""
        return replace(self, shots=self.shots / factor, errors=self.errors / factor)

    @cached_property
    def sketch(self) -> tuple[Floats, Floats, Floats]:
        """For starting values: each observation's typical weight, its ln H, and the inverse
        variance of that. An observation without errors has almost none."""
        tilted = self.mixing * np.minimum(self.weights, 1e6) ** 3.0 + 1e-300
        weight = np.maximum(tilted @ self.weights / tilted.sum(axis=1), 1)
        fraction = (self.errors + 0.3) / (self.shots + 0.6)
        room = np.clip(1 - fraction / self.ceiling, 0, 1)
        information = np.minimum(self.errors, 1e3) * room + np.where(self.errors > 0, 0.03, 1e-3)
        return weight, log_hazard_of(fraction, self.ceiling), information

    def predict(self, log_hazard: Floats) -> tuple[Floats, Floats]:
        """Each observation's failing fraction, and df / d(ln H) at each weight. Takes batches."""
        hazard = np.exp(np.minimum(log_hazard, 3.3))
        fraction = -self.ceiling * np.expm1(-hazard)
        rate = np.clip(fraction @ self.mixing.T, 1e-300, 1 - 1e-12)
        return rate, hazard * (self.ceiling - fraction)


def _direct(counts: Counts) -> Iterator[tuple[float, float, float]]:
    """Each direct sample's q, shots and errors. They were drawn from the real probabilities, so
    they are thinned until two standard errors hold what the view's error may do to their rate."""
    for point in counts.by_rate:
        if point.p and point.kept:
            match, rate = counts.match(point.p), max(point.errors, 0.5) / point.kept
            reach = match.reach(rate, point.kept / point.shots)
            if reach <= MOST_MISMATCH:
                share = 1 / (1 + point.errors * (reach / 2) ** 2 / max(1 - rate, 0.01))
                yield match.q, share * point.kept, share * point.errors


def _ceiling(observables: int, shots: Floats, errors: Floats) -> float:
    """1 − 2^(−K), unless the data clearly pass it, as invalid corrections make them do."""
    guess = random_guess_rate(observables)
    above = errors > guess * shots
    chance = binomial_above(np.round(errors[above]) - 1, np.round(shots[above]), guess)
    return 1.0 if np.any(chance < 1e-4) else guess

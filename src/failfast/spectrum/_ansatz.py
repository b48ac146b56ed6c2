"""The paper's ansatzes for f(w), and their fits."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from failfast.core import Floats, Ints
from failfast.spectrum._hazard import NEVER, log_fraction
from failfast.spectrum._minimise import minimise
from failfast.spectrum._observations import Observations


@dataclass(frozen=True, kw_only=True)
class Ansatz:
    """f(w) = a [1 − exp(−(f0 / a) (w / w0)^γ1 Π_i R_i(w)^((γ_(i+1) − γ_i) / c))] from w0 up,
    where R_i(w) = (1 + (w / w_i)^c) / (1 + (w0 / w_i)^c)."""

    ceiling: float
    onset_weight: int
    onset_fraction: float
    exponents: tuple[float, ...]
    crossovers: tuple[float, ...] = ()
    sharpness: float = 2.0
    explicit: tuple[float, ...] = ()
    """In the hybrid model, the values that replace f(w0), f(w0 + 1), ..."""

    def log_spectrum(self, weights: ArrayLike) -> Floats:
        w = np.asarray(weights)
        x, x0 = np.log(np.maximum(w, 1)), math.log(self.onset_weight)
        level = math.log(self.onset_fraction / self.ceiling)
        log_hazard = level + self.exponents[0] * (x - x0)
        for crossover, change in zip(self.crossovers, np.diff(self.exponents), strict=True):
            knee, c = math.log(crossover), self.sharpness
            log_hazard = log_hazard + change * (_bend(x - knee, c) - _bend(x0 - knee, c))
        log_f = log_fraction(np.where(w < self.onset_weight, NEVER, log_hazard), self.ceiling)
        for weight, value in enumerate(self.explicit, self.onset_weight):
            log_f = np.where(w == weight, math.log(value), log_f)
        return log_f

    def spectrum(self, weights: ArrayLike) -> Floats:
        return np.exp(self.log_spectrum(weights))


@dataclass(frozen=True, kw_only=True)
class AnsatzFit:
    """The best curve of one ansatz at one onset weight."""

    size: int
    """The number of parameters as the paper counts them, with the onset weight."""
    curve: Ansatz
    deviance: float
    objective: float
    """What was minimised: the deviance, or χ²."""

    @property
    def free_parameters(self) -> int:
        return self.size - 1 + len(self.curve.explicit)

    @property
    def parameters(self) -> dict[str, float]:
        curve = self.curve
        named = {"onset_weight": curve.onset_weight, "onset_fraction": curve.onset_fraction}
        if self.size == 3:
            named["gamma"] = curve.exponents[0]
        if self.size >= 5:
            named |= {f"gamma{i}": value for i, value in enumerate(curve.exponents, 1)}
            named |= {f"crossover{i}": value for i, value in enumerate(curve.crossovers, 1)}
            named["sharpness"] = curve.sharpness
        return named | {f"f({w})": f for w, f in enumerate(curve.explicit, curve.onset_weight)}


def _bend(x: Floats | float, sharpness: Floats | float) -> Floats:
    """ln(1 + e^(c x)) / c: a slope that turns from 0 to 1 about x = 0."""
    return np.asarray(np.logaddexp(0, sharpness * x) / sharpness)


@dataclass(frozen=True)
class _Family:
    """An ansatz with its parameters in a row: ln H(w0), the exponents, the crossovers' logarithms,
    ln c, and the explicit terms' offsets in ln H. Those that are not free have equal bounds."""

    size: int
    onset: int
    explicit_terms: int

    @property
    def bends(self) -> int:
        return max(self.size - 3, 0) // 2

    def split(self, rows: Floats) -> list[Floats]:
        edges = (0, 1, self.bends + 2, 2 * self.bends + 2, 2 * self.bends + 3, None)
        return [rows[..., start:stop] for start, stop in itertools.pairwise(edges)]

    def bounds(self, heaviest: float) -> tuple[Floats, Floats]:
        exponent = (self.onset, self.onset) if self.size == 2 else (0, 2000)
        sharpness = (0.3, 60) if self.size >= 6 and self.size % 2 == 0 else (2, 2)
        limits = np.array(
            [(-690, 3)]
            + [exponent] * (self.bends + 1)
            + [np.log([self.onset / 4, 8 * max(heaviest, self.onset)])] * self.bends
            + [np.log(sharpness)]
            + [(-40, 40)] * self.explicit_terms
        )
        return limits[:, 0], limits[:, 1]

    def log_hazard(self, rows: Floats, weights: Ints | Floats) -> tuple[Floats, Floats]:
        """ln H [row, weight] above the onset, and its derivatives [row, weight, parameter]."""
        level, exponents, knees, log_c, offsets = (part[:, None, :] for part in self.split(rows))
        x = np.log(np.append(self.onset, np.maximum(weights, self.onset)))[None, :, None]
        c, past, changes = np.exp(log_c), x - knees, np.diff(exponents)
        bends, slopes = _bend(past, c), expit(c * past)
        ramps = np.concatenate([x + np.zeros_like(level), bends], axis=2)
        by_sharpness = (changes * (slopes * past - bends)).sum(axis=2, keepdims=True)
        shape = np.concatenate([-np.diff(ramps, append=0), -changes * slopes, by_sharpness], axis=2)
        shape = shape[:, 1:] - shape[:, :1]
        ones = np.ones_like(shape[:, :, :1])
        own = ones * (weights[:, None] == self.onset + np.arange(self.explicit_terms))
        terms = (level, exponents * shape[:, :, : self.bends + 1], offsets * own)
        value = sum(term.sum(axis=2) for term in terms)
        return np.asarray(value), np.concatenate([ones, shape, own], axis=2)

    def starts(self, data: Observations) -> Floats:
        """A grid of crossovers and sharpnesses, each with the exponents that suit the sketch."""
        weight, seen, information = data.sketch
        low, high = self.bounds(weight.max())
        spread = np.linspace(math.log(self.onset), math.log(1.5 * weight.max()), 6)
        sharpnesses = np.unique(np.clip(np.log([2, 8]), *(self.split(b)[3] for b in (low, high))))
        rows = np.array(
            [
                [0, *[self.onset] * (self.bends + 1), *knees, c, *[0] * self.explicit_terms]
                for knees in itertools.combinations(spread, self.bends)
                for c in sharpnesses
            ]
        )
        for linear in (self.bends + 2, 1):  # After clipping the exponents, the level alone.
            rows = np.clip(rows, low, high)
            value, derivative = self.log_hazard(rows, weight)
            design = derivative[:, :, :linear]
            weighted = design.swapaxes(1, 2) * information
            normal = weighted @ design + np.diag([1e-9] + [1e-3] * (linear - 1))
            rows[:, :linear] += np.linalg.solve(normal, weighted @ (seen - value)[..., None])[
                ..., 0
            ]
        return np.asarray(np.clip(rows, low, high))

    def curve(self, row: Floats, ceiling: float) -> Ansatz:
        level, exponents, knees, log_c, _ = self.split(row)
        own = self.onset + np.arange(self.explicit_terms, dtype=np.int64)
        explicit = np.exp(log_fraction(self.log_hazard(row[None], own)[0][0], ceiling))
        return Ansatz(
            ceiling=ceiling,
            onset_weight=self.onset,
            onset_fraction=ceiling * math.exp(level[0]),
            exponents=tuple(exponents.tolist()),
            crossovers=tuple(np.exp(knees).tolist()),
            sharpness=math.exp(log_c[0]),
            explicit=tuple(np.maximum(explicit, 1e-300).tolist()),
        )


def fit_ansatz(
    data: Observations,
    size: int,
    onset: int,
    *,
    explicit_terms: int = 0,
    objective: str = "likelihood",
    tolerance: float | None = 1e-6,
) -> AnsatzFit:
    """Fit from a grid of starting values. The best of them is then followed to `tolerance`."""
    family = _Family(size, onset, explicit_terms)
    bounds = family.bounds(data.sketch[0].max())

    def predict(rows: Floats) -> tuple[Floats, Floats]:
        log_hazard, derivative = family.log_hazard(rows, data.weights)
        rate, growth = data.predict(np.where(data.weights < onset, NEVER, log_hazard))
        return rate, data.mixing @ (growth[:, :, None] * derivative)

    def model(rows: Floats) -> tuple[Floats, Floats]:
        rate, derivative = predict(rows)
        residual, slope = data.residuals(rate, objective)
        return residual, slope[:, :, None] * derivative

    rows, costs, _ = minimise(model, family.starts(data), bounds=bounds, iterations=12)
    if tolerance:
        best, limit = rows[np.argsort(costs)[:4]], min(round(0.04 / tolerance), 400)
        rows, costs, _ = minimise(model, best, bounds=bounds, tolerance=tolerance, iterations=limit)
    row = rows[np.argmin(costs)]
    return AnsatzFit(
        size=size,
        curve=family.curve(row, data.ceiling),
        deviance=float(data.deviances(predict(row[None])[0]).sum()),
        objective=float(costs.min()),
    )

"""A family of spectra wide enough to hold the truth, and a prior over it.

If the failures were the supersets of rare, independent sets of w0 faults, the hazard would be
exactly proportional to C(w, w0). Heavier irreducible failures steepen it, and overlaps flatten it
towards saturation. So

    ln H(w) = ln H(w0) + ln C(w, w0) + ∫ excess d(ln w),

where the excess slope is a Gaussian process: a starting value, a random walk in ln w, and terms
that grow with w and so only matter near saturation. How large each of these is, is unknown: the
prior is a mixture of *styles*, and the data weigh them. Some styles replace C(w, w0) by the
paper's (w / w0)^w0, so the family holds the paper's ansatzes too.

A decoder can also fail on a handful of sets that are lighter than the bulk of its failures, and
leave no trace of that at higher weights. For such a *rare onset* the curve above starts at
w0 + 1, and f(w0) lies far below it.

The prior's numbers are a judgement, made on the spectra of small surface, toric and bicycle codes.
Wider ones give wider intervals.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from failfast.core import Floats, Ints, log_choose
from failfast.spectrum._hazard import NEVER
from failfast.spectrum._observations import Observations


class Excess(NamedTuple):
    """How the slope departs from that of the base shape, well below saturation."""

    probability: float
    binomial: bool
    start: float
    """The expected excess slope at the onset."""
    start_spread: float
    wander: float
    """The spread that the excess slope gains over one e-fold in weight."""


# Each power law has a likelier binomial twin of the same spreads, so that it cannot win by them.
_EXCESSES = (
    Excess(0.30, True, 0.0, 0.05, 0.05),
    Excess(0.22, True, 0.3, 0.3, 0.2),
    Excess(0.20, True, 1.0, 0.7, 0.2),
    Excess(0.11, True, 0.8, 0.8, 0.9),
    Excess(0.05, True, 1.5, 1.5, 2.0),
    Excess(0.01, True, 1.0, 3.0, 6.0),
    Excess(0.07, False, 1.0, 0.7, 0.2),
    Excess(0.04, False, 0.0, 1.5, 2.0),
)
_SATURATIONS = {0.06: 0.2, 0.35: 0.5, 1.4: 0.3}
"""The spread that the slope gains on the way to saturation, relative to the whole slope, and its
probability. It is independent of the excess, since it says nothing about the onset."""

_STYLES = [(*excess, *late) for excess in _EXCESSES for late in _SATURATIONS.items()]
_EXCESS_SHARE, _BINOMIAL, _START, _START_SPREAD, _WANDER, _SATURATION, _SATURATION_SHARE = np.array(
    _STYLES
).T[..., None]
LOG_PRIOR = np.log(_EXCESS_SHARE * _SATURATION_SHARE)[:, 0]

RARE_ONSET = 0.15
"""The prior probability of a rare onset."""
_RARITY, _RARITY_SPREAD = 5.5, 2.7
"""By how much ln f(w0) is then below the value that would account for all failures at w0 + 1."""

_LEVEL_SPREAD = 1e3
"""So wide that the prior says nothing about ln H(w0)."""
_KINKS = 3
"""This many weights above the onset also deviate on their own, as odd and even weights can."""


@dataclass(frozen=True)
class Scales:
    """The extent of the data, which places the knots and sets the prior's units."""

    lightest: float
    heaviest: float
    saturation: float
    slope: float

    @classmethod
    def of(cls, data: Observations) -> Self:
        weight, log_hazard, information = data.sketch
        x, failing = np.log(weight), data.errors > 0
        share = np.minimum(information, 30)
        dx, dy = (v - np.average(v, weights=share) for v in (x, log_hazard))
        slope = max(((share * dx * dy).sum() + 0.3) / ((share * dx**2).sum() + 0.1), 1.0)
        nearest = np.argmin(np.abs(log_hazard) + 1e3 * ~failing)
        saturation = weight[nearest] * math.exp(min(-log_hazard[nearest] / slope, 30))
        saturation = min(saturation, data.faults)
        lightest = weight[failing].min(initial=weight.max())
        heaviest = max(min(weight.max(), 2.5 * saturation), 1.3 * lightest)
        return cls(float(lightest), float(heaviest), float(saturation), float(slope))


@dataclass(frozen=True)
class Spline:
    """The family at one onset weight: ln H = `offsets` + coefficients · `basis`, where each
    style's coefficients are independent normals of mean zero."""

    onset: int
    rare: bool
    scales: Scales

    @property
    def base(self) -> int:
        """The weight at which the smooth curve starts."""
        return self.onset + self.rare

    @property
    def knots(self) -> Floats:
        """In ln(w / w0). The excess slope is linear between them."""
        first = max(math.log(self.scales.lightest / self.base), 0.1)
        last = max(math.log(self.scales.heaviest / self.base), first + 0.3)
        below = np.linspace(0, first, 5, endpoint=False)
        return np.concatenate([below, np.linspace(first, last, 13), last + np.array([0.3, 1])])

    def basis(self, weights: Ints | Floats) -> Floats:
        w = np.maximum(weights, self.base)[:, None]
        x, knots = np.log(w / self.base), self.knots
        widths = np.diff(knots)
        inside = np.clip(x - knots[:-1], 0, widths)
        ramps = inside**2 / (2 * widths) + np.maximum(x - knots[1:], 0)
        crowding = np.minimum((w - self.base) / self.scales.saturation, 4)
        kinks = w == self.base + 1 + np.arange(_KINKS)
        return np.hstack([np.ones_like(x), x, crowding, ramps, kinks, weights[:, None] < self.base])

    def offsets(self, weights: Ints | Floats) -> Floats:
        """The prior mean of ln H [style, weight], up to its level."""
        w = np.maximum(weights, self.base)
        x = np.log(w / self.base)
        shape = np.where(_BINOMIAL, log_choose(w, self.base), self.base * x)
        drop = (weights < self.base) * (math.log(self.base) + _RARITY)
        return np.where(weights < self.onset, NEVER, shape + self._unit * _START * x - drop)

    @property
    def precisions(self) -> Floats:
        """The prior's inverse variances [style, coefficient]."""
        crowded = np.minimum(self.base * np.exp(self.knots) / self.scales.saturation, 2.5)
        late, wander = self.scales.slope * _SATURATION, self._unit * _WANDER
        variances = [
            np.full_like(late, _LEVEL_SPREAD**2),
            (self._unit * _START_SPREAD) ** 2,
            late**2,
            wander**2 * np.diff(self.knots) + late**2 * np.diff(crowded**3),
            (0.04 * wander) ** 2 * np.ones(_KINKS),
            np.full_like(late, _RARITY_SPREAD**2),
        ]
        return np.asarray(1 / np.hstack(variances))

    @property
    def _unit(self) -> float:
        """Steeper spectra also vary more in slope."""
        return math.sqrt(max(self.scales.slope / 4, 1))

"""The spectra that the data allow, over all onset weights and all styles of spline."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp, softmax

from failfast.core import Floats, Ints
from failfast.spectrum._hazard import NEVER, interpolate, log_fraction, log_hazard_of
from failfast.spectrum._minimise import TOLERANCE, minimise
from failfast.spectrum._observations import Observations
from failfast.spectrum._spline import LOG_PRIOR, RARE_ONSET, Scales, Spline

DRAWS = 1000
"""Curves kept from the posterior: 25 in each tail of a 95% interval."""
_PROPOSALS = 3000
"""Curves proposed, from which the draws are resampled. A judgement between the noise of an
interval's ends and the time of a fit."""
_ROUGH_TOLERANCE = 2.0
"""In deviance, which is little beside `_HOPELESS`."""
_HOPELESS = 9.0
"""An onset weight this far below the best in log evidence is not followed further. It has about
1e-4 of the best one's probability, so it would get no proposal."""


@dataclass(frozen=True, kw_only=True)
class OnsetRange:
    """What is known of the onset before the fit."""

    lightest: int
    heaviest: int
    bound: tuple[int, float] | None = None
    """A weight, and a fraction that f reaches there under any decoder."""

    def prior(self) -> dict[int, float]:
        """Uniform in ln w0, with half of the probability on the optimal onset if that is known."""
        weights = _grid(self.lightest, self.heaviest, 24, 1.05)
        mass = np.diff(np.log(np.append(weights, self.heaviest + 1) + 0.5))
        if self.bound and self.bound[0] == self.heaviest:
            mass[-1] = mass.sum()
        return dict(zip(weights.tolist(), np.log(mass).tolist(), strict=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """One spectrum, or a row for each of many, as ln H at knots."""

    ceiling: float
    knots: Ints
    log_hazard: Floats

    def log_spectrum(self, weights: ArrayLike) -> Floats:
        x = np.log(np.maximum(weights, 0) + 0.5)
        return log_fraction(interpolate(np.log(self.knots + 0.5), self.log_hazard, x), self.ceiling)


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    draws: Curves
    onsets: Ints
    """The onset weight of each draw."""
    centre: Curves
    """The mean of ln H at the median onset weight."""
    onset_weight: int
    deviance: float
    """Of the most probable curve at that onset weight."""
    effective_parameters: float


@dataclass(frozen=True, eq=False)
class _Laplace:
    """The normal approximation to each style's posterior at one onset weight."""

    spline: Spline
    modes: Floats
    costs: Floats
    """Deviance plus prior penalty, at each mode."""
    roots: Floats
    """For each style, R such that `mode + R z` is a draw if z is standard normal."""
    log_evidence: Floats
    directions: Floats
    thresholds: Floats
    """The onset bound holds where `direction · z` is at least the threshold."""


def posterior(data: Observations, onset: OnsetRange, *, rough: bool = False) -> Posterior:
    """A rough one leaves out rare onsets and stops its searches early. It is for planning only."""
    scales, prior = Scales.of(data), onset.prior()
    kinds = ((False, 1.0),) if rough else ((False, 1 - RARE_ONSET), (True, RARE_ONSET))
    tolerance = _ROUGH_TOLERANCE if rough else TOLERANCE
    parts: list[_Laplace] = []
    # From the onset that the data's slope suggests, outwards in both directions.
    below = [w for w in prior if w <= scales.slope][::-1]
    for side in (below, [w for w in prior if w > scales.slope]):
        for weight in side:
            for rare, share in kinds:
                spline, log_prior = Spline(weight, rare, scales), prior[weight] + math.log(share)
                parts.append(_laplace(data, spline, log_prior, onset.bound, tolerance))
            evidence = [part.log_evidence.max() for part in parts]
            if max(evidence[-len(kinds) :]) < max(evidence) - _HOPELESS:
                break
    parts.sort(key=lambda part: (part.spline.onset, part.spline.rare))
    knots = _knots(data, scales, max(part.spline.onset for part in parts))
    log_hazard, owners, shares = _importance_sample(data, parts, knots)
    log_hazard = _rising_outside(log_hazard, knots, scales)
    chosen = np.searchsorted(np.cumsum(shares), (np.arange(DRAWS) + 0.5) / DRAWS)
    median = owners[chosen[DRAWS // 2]]
    centre = np.average(log_hazard, axis=0, weights=shares * (owners == median))
    deviance, effective = _quality(parts[median])
    return Posterior(
        draws=Curves(ceiling=data.ceiling, knots=knots, log_hazard=log_hazard[chosen]),
        onsets=np.array([part.spline.onset for part in parts])[owners[chosen]],
        centre=Curves(ceiling=data.ceiling, knots=knots, log_hazard=centre),
        onset_weight=parts[median].spline.onset,
        deviance=deviance,
        effective_parameters=effective,
    )


def _laplace(
    data: Observations,
    spline: Spline,
    log_prior: float,
    bound: tuple[int, float] | None,
    tolerance: float,
) -> _Laplace:
    basis, offsets = spline.basis(data.weights), spline.offsets(data.weights)
    precisions = spline.precisions

    def model(rows: Floats) -> tuple[Floats, Floats]:
        rate, growth = data.predict(offsets + rows @ basis.T)
        residual, slope = data.residuals(rate)
        return residual, slope[:, :, None] * ((data.mixing * growth[:, None, :]) @ basis)

    modes, costs, hessians = minimise(
        model, _start(data, spline), precision=precisions, tolerance=tolerance
    )
    # The nudge keeps the factorisation from failing by rounding, on counts of 1e15.
    roots = np.linalg.inv(
        np.linalg.cholesky(hessians * (1 + 1e-13 * np.eye(basis.shape[1])), upper=True)
    )
    log_volume = np.log(precisions * np.diagonal(roots, axis1=1, axis2=2) ** 2).sum(axis=1)
    directions, thresholds = np.zeros_like(modes), np.full(len(modes), -np.inf)
    if bound:
        at = np.array(bound[:1])
        row = spline.basis(at)[0]
        shortfall = log_hazard_of(bound[1], data.ceiling) - spline.offsets(at)[:, 0] - modes @ row
        spread = np.linalg.norm(row @ roots, axis=1)
        directions, thresholds = row @ roots / spread[:, None], shortfall / spread
    evidence = log_prior + LOG_PRIOR + (log_volume - costs) / 2 + log_ndtr(-thresholds)
    return _Laplace(spline, modes, costs, roots, evidence, directions, thresholds)


def _start(data: Observations, spline: Spline) -> Floats:
    """Penalised least squares on the data's sketch."""
    weight, seen, information = data.sketch
    information = information * ((weight >= spline.onset) | (data.errors > 0))
    weight = np.maximum(weight, spline.onset)
    basis, precisions = spline.basis(weight), spline.precisions
    weighted = basis.T * information
    normal = weighted @ basis + precisions[:, :, None] * np.eye(basis.shape[1])
    target = (seen - spline.offsets(weight)) @ weighted.T
    return np.asarray(np.linalg.solve(normal, target[:, :, None])[:, :, 0])


def _importance_sample(
    data: Observations, parts: list[_Laplace], knots: Ints
) -> tuple[Floats, Ints, Floats]:
    """Draws of ln H at the knots, the part that each is from, and their shares of the posterior.

    The normal approximations propose; the shares correct for the true likelihood, which is
    one-sided wherever no shot failed.
    """
    rng = np.random.default_rng(0)
    evidence = np.array([part.log_evidence for part in parts])
    numbers = np.round(softmax(evidence) * _PROPOSALS).astype(int)
    curves, owners, log_shares = [], [], []
    for index, (part, per_style) in enumerate(zip(parts, numbers, strict=True)):
        if not per_style.any():
            continue
        spline, styles = part.spline, np.repeat(np.arange(len(per_style)), per_style)
        z = rng.standard_normal((len(styles), part.modes.shape[1]))
        directions = part.directions[styles]
        along = -ndtri_exp(log_ndtr(-part.thresholds[styles]) - rng.exponential(size=len(z)))
        z += directions * (along - (z * directions).sum(axis=1))[:, None]
        rows = part.modes[styles]
        for style in np.flatnonzero(per_style):
            rows[styles == style] += z[styles == style] @ part.roots[style].T
        at_data, at_knots = (
            spline.offsets(at)[styles] + rows @ spline.basis(at).T for at in (data.weights, knots)
        )
        costs = data.deviances(data.predict(at_data)[0]).sum(axis=1)
        costs += (spline.precisions[styles] * rows**2).sum(axis=1)
        curves.append(np.where(knots < spline.onset, NEVER, at_knots))
        owners.append(np.full(len(z), index))
        log_shares.append(((z**2).sum(axis=1) + part.costs[styles] - costs) / 2)
    shares = softmax(np.concatenate(log_shares))
    # A few heavy draws would make the interval too narrow; capping them errs on the wide side.
    shares = np.minimum(shares, np.sort(shares)[-_PROPOSALS // 50]) + 1e-300
    return np.concatenate(curves), np.concatenate(owners), shares / shares.sum()


def _quality(part: _Laplace) -> tuple[float, float]:
    """The deviance and the effective number of parameters of the most probable style."""
    style = np.argmax(part.log_evidence)
    precisions, variances = part.spline.precisions[style], (part.roots[style] ** 2).sum(axis=1)
    deviance = part.costs[style] - precisions @ part.modes[style] ** 2
    return max(float(deviance), 0.0), float(len(precisions) - precisions @ variances)


def _rising_outside(log_hazard: Floats, knots: Ints, scales: Scales) -> Floats:
    """Beyond the data, a spectrum is taken never to fall as the weight rises."""
    first, last = np.searchsorted(knots, [scales.lightest, scales.heaviest])
    log_hazard[:, first::-1] = np.minimum.accumulate(log_hazard[:, first::-1], axis=1)
    log_hazard[:, last:] = np.maximum.accumulate(log_hazard[:, last:], axis=1)
    return np.minimum(log_hazard, 30)


def _knots(data: Observations, scales: Scales, heaviest_onset: int) -> Ints:
    dense = min(heaviest_onset + 16, data.faults)
    fine = max(min(math.ceil(1.5 * scales.heaviest), data.faults), dense)
    return np.union1d(_grid(0, fine, dense, 1.04), _grid(fine, data.faults, 0, 1.6))


def _grid(first: int, last: int, dense: int, ratio: float) -> Ints:
    """Every integer from `first` up to `dense`, then steps of `ratio`, ending on `last`."""
    turn = min(max(first, dense), last)
    steps = np.geomspace(turn, last, math.ceil(math.log(last / turn, ratio)) + 1)
    return np.union1d(np.arange(first, turn), np.round(steps)).astype(np.int64)

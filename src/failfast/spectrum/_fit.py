"""A fitted spectrum, and the rates that follow from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import chdtrc, logsumexp, softmax

from failfast.core import CONFIDENCE, Counts, Estimate, Floats, InputError, Ints, per_round
from failfast.spectrum._ansatz import AnsatzFit
from failfast.spectrum._kept import KeptShare, given_kept, weight_distribution
from failfast.spectrum._known import Corrections
from failfast.spectrum._posterior import Posterior
from failfast.spectrum._uneven import with_unsampled
from failfast.spectrum._weighted_sum import importance_sum

_TAILS = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """The failure spectrum f(w) and the logical error rate P(p) that a set of counts gives.

    `fit` returns it. Intervals are at 95%. They cover the counts, the shape of the curve, the
    rounding of the noise to whole faults and, unless it was given, the onset weight. With
    post-selection, fractions and rates are per kept shot.

    Examples:
        >>> seen = {3: 12, 5: 110, 8: 560, 12: 1800}
        >>> points = [failfast.Point(weight=w, shots=10_000, errors=n) for w, n in seen.items()]
        >>> counts = failfast.Counts(faults=200, observables=1, divisor=1, points=tuple(points))
        >>> curve = failfast.fit(counts, onset_weight=3)
        >>> curve.model, curve.poor, round(curve.spectrum(8).value, 2)
        ('spline', False, 0.06)
    """

    counts: Counts
    """The samples that were fitted."""
    parameters: dict[str, float]
    """The fitted values by name, with `onset_weight` and `onset_fraction` first."""
    deviance: float
    """Twice the log likelihood ratio against a perfect fit; near `degrees_of_freedom` if good."""
    degrees_of_freedom: float
    """The points, less the effective number of parameters."""
    poor: bool
    """The curve misses the counts by more than chance would; the warnings say how."""
    uses_splitting: bool
    """Splitting's estimates were fitted too, so agreement with splitting confirms nothing."""
    warnings: tuple[str, ...]
    """Reasons for caution, as sentences."""
    posterior: Posterior
    """The curves that the intervals are made from."""
    ansatz: AnsatzFit | None
    """The ansatz that was asked for. Without one, values come from the posterior's centre."""
    rivals: tuple[AnsatzFit, ...]
    """The paper's ansatzes that suit the data best. Every interval holds their curves."""
    kept: KeptShare | None
    """With post-selection, the share of fault sets that is kept at each weight."""
    corrections: Corrections = field(default_factory=Corrections)
    """Enumerated weights and proven floors, which take the place of the curve."""
    is_smooth: bool = True
    """Whether any smooth curve follows the counts. If not, intervals hold their plain sum too."""

    @property
    def model(self) -> str:
        """The name of the curve that gives the values."""
        return f"{self.ansatz.size}-parameter ansatz" if self.ansatz else "spline"

    @property
    def onset_weight(self) -> int:
        """The fewest faults that fail, as given or as the fit prefers."""
        return int(self.parameters["onset_weight"])

    @property
    def onset_range(self) -> tuple[int, int]:
        """The onset weights that the interval allows for."""
        if self.corrections.first_failure == self.onset_weight:
            return self.onset_weight, self.onset_weight
        low, high = np.quantile(self.posterior.onsets, _TAILS, method="nearest")
        return min(int(low), self.onset_weight), max(int(high), self.onset_weight)

    @property
    def p_value(self) -> float:
        """The chance of so high a deviance if the model is right."""
        return goodness_of_fit(self.deviance, self.degrees_of_freedom)

    def log_spectrum(self, weights: ArrayLike) -> Floats:
        """ln f(w) without an interval, for many weights at once."""
        curve, at = self.ansatz.curve if self.ansatz else self.posterior.centre, np.asarray(weights)
        return self.corrections.central(at, curve.log_spectrum(at))

    def spectrum(self, weight: int) -> Estimate:
        """f(w), the fraction of sets of `weight` faults that fail."""
        if not 0 <= weight <= self.counts.faults:
            raise InputError(f"a weight must be from 0 to {self.counts.faults}, not {weight}")
        at = np.array([weight])
        return _hull(self._named_curves(at)[:, 0], self._draws(at)[:, 0])

    def rate(self, p: float) -> Estimate:
        """P(p), the probability that a shot fails at physical error rate p."""
        weights, log_b = self._weights(p)
        draws, kept = self._draws(weights), self._kept_share(weights, log_b)
        named = self._named_curves(weights) + self._among_kept(weights, log_b)
        among_kept = log_b
        if self.kept:
            among_kept = given_kept(log_b, self.kept.log_variants(weights, len(draws)))
        rate = _hull(_log_sum(named), _log_sum(draws + among_kept))
        if self.kept:
            most = np.exp(np.minimum(log_b - math.log(max(kept, 1e-300)), 0))
            rate = with_unsampled(rate, self.counts, weights, softmax(named[0]), most)
        rate = self.counts.match(p).widened(rate, kept)
        if self.is_smooth or not any(point.weight and point.shots for point in self.counts.points):
            return rate
        plain = importance_sum(self.counts, p).sampled
        return Estimate(rate.value, min(rate.low, plain.low), max(rate.high, plain.value))

    def view_reach(self, p: float) -> float:
        """Private: the part of the interval's reach, in natural logarithms, that is due to the
        rounding to whole faults. No amount of sampling narrows it."""
        weights, log_b = self._weights(p)
        rate = math.exp(_log_sum(self.log_spectrum(weights) + self._among_kept(weights, log_b)))
        return self.counts.match(p).reach(max(rate, 1e-300), self._kept_share(weights, log_b))

    def rate_per_round(self, p: float) -> Estimate:
        """The rate at which independent rounds would have to fail to give P(p)."""
        rounds, ceiling = self.counts.rounds, self.posterior.centre.ceiling
        if not rounds:
            raise InputError("a rate per round needs the number of rounds")
        return per_round(self.rate(p), rounds, ceiling)

    def discard_rate(self, p: float) -> Estimate:
        """The probability that post-selection discards a shot."""
        weights, log_b = self._weights(p)
        if not self.kept:
            return Estimate(0.0, 0.0, 0.0)
        variants = self.kept.log_variants(weights, len(self.kept.variants))
        kept = _hull(_log_sum(log_b + self.kept.log(weights)[None]), _log_sum(log_b + variants))
        kept = self.counts.match(p).widened(kept)
        return Estimate(1 - kept.value, 1 - kept.high, 1 - kept.low)

    def unsampled_share(self, p: float) -> float:
        """The share of P(p) that comes from weights at which no failure was sampled."""
        weights, shares = self._shares(p)
        stride = int(weights[1] - weights[0])
        covered = np.interp(self._failing_weights, weights, shares, left=0, right=0)
        return max(1 - float(covered.sum()) / stride, 0.0)

    def extrapolated_share(self, p: float) -> float:
        """The share of P(p) from weights outside the range in which samples have failed.

        An enumerated weight is no extrapolation, but it says nothing of the weights next to it.
        """
        weights, shares = self._shares(p)
        exact = [point.weight or 0 for point in self.counts.enumerated]
        sampled = [weight for weight in self._failing_weights if weight not in exact]
        inside = (weights >= min(sampled, default=1)) & (weights <= max(sampled, default=0))
        return min(float(shares[~inside & ~np.isin(weights, exact)].sum()), 1.0)

    def pseudothreshold(self, qubits: int = 1) -> Estimate | None:
        """The p at which P(p) rises past `qubits` · p, or None if the fitted curve never does."""
        top = self.counts.divisor / 2
        grid = np.geomspace(min(1e-6 / self.counts.faults, 1e-9) * top, top, 50)

        def crossing(pick: Callable[[Estimate], float]) -> float | None:
            def gap(p: float) -> float:
                return pick(self.rate(p)) / (qubits * p) - 1

            under = None
            for p in grid:
                if gap(p) < 0:
                    under = p
                elif under is not None:
                    return float(scipy.optimize.brentq(gap, under, p, xtol=1e-5 * under))
            return None

        if (value := crossing(lambda rate: rate.value)) is None:
            return None
        low, high = crossing(lambda rate: rate.high), crossing(lambda rate: rate.low)
        return Estimate(value, min(low or 0.0, value), high or top)

    @property
    def _failing_weights(self) -> list[int]:
        points = self.counts.by_weight + self.counts.enumerated
        return sorted({point.weight for point in points if point.errors and point.weight})

    def _weights(self, p: float) -> tuple[Ints, Floats]:
        onset = max(int(self.posterior.onsets.max()), self.onset_weight)
        return weight_distribution(self.counts.faults, self.counts.match(p).q, onset, self.kept)

    def _kept_share(self, weights: Ints, log_b: Floats) -> float:
        return math.exp(_log_sum(log_b + self.kept.log(weights))) if self.kept else 1.0

    def _among_kept(self, weights: Ints, log_b: Floats) -> Floats:
        return given_kept(log_b, self.kept.log(weights)) if self.kept else log_b

    def _shares(self, p: float) -> tuple[Ints, Floats]:
        weights, log_b = self._weights(p)
        return weights, softmax(self.log_spectrum(weights) + self._among_kept(weights, log_b))

    def _draws(self, weights: Ints) -> Floats:
        return self.corrections.draws(weights, self.posterior.draws.log_spectrum(weights))

    def _named_curves(self, weights: Ints) -> Floats:
        curves = (rival.curve.log_spectrum(weights) for rival in self.rivals)
        rivals = (self.corrections.central(weights, curve) for curve in curves)
        return np.array([self.log_spectrum(weights), *rivals])

    def __repr__(self) -> str:
        low, high = self.onset_range
        lines = [
            f"Fit of the {self.model}: deviance {self.deviance:.1f} on "
            f"{self.degrees_of_freedom:.1f} degrees of freedom (p-value {self.p_value:.2g})",
            *(f"  {name:16}{value:.4g}" for name, value in self.parameters.items()),
            f"  the intervals allow for onset weights {low} to {high}" if low < high else "",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(filter(None, lines))


def goodness_of_fit(deviance: float, degrees_of_freedom: float) -> float:
    return float(chdtrc(max(degrees_of_freedom, 1), deviance))


def _log_sum(terms: Floats) -> Floats:
    return np.asarray(np.minimum(logsumexp(terms, axis=-1), 0))


def _hull(named: Floats, draws: Floats) -> Estimate:
    """From logarithms: the first named value, within the draws' interval widened to hold all."""
    low, high = np.quantile(draws, _TAILS)
    return Estimate(*map(math.exp, (named[0], min(low, named.min()), max(high, named.max()))))

"""How the rate follows each source of noise, from a weighted sample of failures.

The derivative of ln P by the logarithm of a source's strength is the mean, over failures, of the
same derivative of the shot's own probability. That is its *score*: the faults that the source has
in the shot, less those that it has in any shot.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import stdtrit

from failfast.core import CONFIDENCE, Estimate, Floats, InputError, stream
from failfast.decoders import discards
from failfast.importance import Failures, joined, taken
from failfast.sampling import draw_rate
from failfast.system import FaultSets, Sources, System

_LEAST_SUPPORT = 30
"""The failures of equal weight that a scaled sample must be worth, or else half of what it was."""
_KEPT, _BATCH, _MOST_BATCHES = 20_000, 10_000, 200


@dataclass(frozen=True, eq=False)
class Scores:
    system: System
    p: float
    sources: Sources
    failures: Failures

    def sensitivities(self) -> list[Estimate]:
        """For each source. Last comes their sum, which is the slope of ln P against ln p."""
        shares = scipy.sparse.vstack([self.sources.shares, self.sources.shares.sum(axis=0)[None]])
        each_fault, usual = self._score(scipy.sparse.csc_array(shares))
        means, reaches = _mean(self.failures, each_fault)
        if self._kept is not None:
            usual, more = _mean(self._kept, each_fault)
            reaches = np.hypot(reaches, more)
        values = means - usual
        return list(
            map(Estimate, *(x.tolist() for x in (values, values - reaches, values + reaches)))
        )

    def ratio(self, source: int, factor: float) -> Estimate:
        """The rate with one source scaled, over the rate as it is."""
        name = self.sources.names[source]
        shares = self.sources.shares[[source]].toarray()[0]
        each_fault, constant = self._log_ratio(
            1 + (factor - 1) * shares, f"{name} times {factor:g}"
        )
        value, reach, support = _mean_of_products(self.failures, each_fault)
        if self._kept is not None:
            usual, more, _ = _mean_of_products(self._kept, each_fault)
            constant, reach = -usual, math.hypot(reach, more)
        ratio, worth = math.exp(min(value + constant, 700)), _worth(self.failures)
        # Up to 3 / worth of the rate may be of kinds that the sample lacks. Those may need none of
        # the source, or two more of its faults than the sample's do.
        unseen = 3 / worth * (abs(1 - factor**2) * ratio if factor > 1 else 1 - factor)
        # The weights that the sample shows can look even by luck, so theory bounds them too.
        faults = _mean(self.failures, scipy.sparse.csc_array(np.square(shares)[None]))[0][0]
        expected = worth * math.exp(-min(faults * (factor - 1) ** 2, 700))
        if unseen > ratio / 2 or min(support, expected) < min(_LEAST_SUPPORT, worth / 2):
            raise InputError(
                f"the failures that were drawn cannot support {name} times {factor:g}: others, "
                "which are rare as it is, could then set the rate. Take a factor nearer 1, ask for "
                "a smaller precision, or scale that noise in the circuit"
            )
        return Estimate(ratio, ratio * math.exp(-reach), ratio * math.exp(reach) + unseen)

    def _score(self, shares: Any) -> tuple[Any, Floats]:
        """What each fault adds to each source's score, and the mean of that over all shots."""
        system, q = self.system, self.system.fault_probability(self.p)
        if not system.has_sites:
            return shares / (1 - q), shares @ system.multiplicities * q / (1 - q)
        # A source that grows makes its sites less likely to do nothing.
        chances = system.column_probabilities(self.p) * self._acting
        quiet = 1 - np.bincount(system.site_of, chances)
        of_site = (np.arange(system.columns), system.site_of)
        odds = shares @ scipy.sparse.csr_array((chances / quiet[system.site_of], of_site))
        acting = scipy.sparse.csr_array((self._acting.astype(np.float64), of_site))
        return shares + odds @ acting.T, np.asarray(odds.sum(axis=1))

    def _log_ratio(self, factors: Floats, change: str) -> tuple[Floats, float]:
        """For the probability of a shot, if each column is so much likelier: what each fault adds
        to the logarithm, and what no fault gives."""
        system = self.system
        before = np.full(system.columns, system.fault_probability(self.p))
        after, count = before * factors, system.multiplicities
        if system.has_sites:
            chances = system.column_probabilities(self.p) * self._acting
            before, after = (np.bincount(system.site_of, chances * f) for f in (1, factors))
            count = np.ones(system.faults, dtype=np.int64)
        if after.max() >= 1:
            raise InputError(f"{change} would be more than certain to go wrong")
        quiet = np.log1p(-after) - np.log1p(-before)
        each_fault = np.log(np.maximum(factors, 1e-300)) - quiet[system.site_of] * self._acting
        return each_fault, float(count @ quiet)

    @cached_property
    def _acting(self) -> Any:
        return np.diff(self.system.checks.indptr) + np.diff(self.system.actions.indptr) > 0

    @property
    def _kept(self) -> Failures | None:
        return _kept_shots(self.system, self.p) if self.system.postselected.size else None


@lru_cache(maxsize=2)
def _kept_shots(system: System, p: float) -> Failures:
    """The rate is per kept shot, so a failure's score is measured against that of those."""
    rng, found = stream(0, system.key, "kept shots", p), list[FaultSets]()
    while sum(map(len, found)) < _KEPT and len(found) < _MOST_BATCHES:
        shots = draw_rate(system, p, _BATCH, rng)
        found.append(taken(shots, np.flatnonzero(~discards(system, system.checks.flips(shots)))))
    if len(kept := joined(found)) < _LEAST_SUPPORT:
        raise InputError(
            f"post-selection keeps too few shots at p = {p:g} to compare failures with"
        )
    return Failures(faults=kept, weights=np.ones(len(kept)), trials=np.arange(len(kept)))


def _by_trial(sample: Failures) -> Any:
    """The matrix that gives each independent trial's share of a weighted sum."""
    trial = np.unique(sample.trials, return_inverse=True)[1]
    shares = sample.weights / sample.weights.sum()
    return scipy.sparse.csr_array((shares, (trial, np.arange(len(trial)))))


def _worth(sample: Failures) -> float:
    """In independent failures of equal weight. Those of one trial are worth more than one, and less
    than their number, so the geometric mean of the two is taken."""
    each, trials = sample.weights / sample.weights.sum(), _by_trial(sample).sum(axis=1)
    return float(1 / np.sqrt((each @ each) * (trials @ trials)))


def _quantile(shares: Floats) -> float:
    """Student's, for trials of these shares, with the factor that makes their variance unbiased."""
    freedom = max(1 / float(shares @ shares) - 1, 0.5)
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * math.sqrt(1 + 1 / freedom)


def _mean(sample: Failures, each_fault: Any) -> tuple[Floats, Floats]:
    """For each row, the weighted mean of its sum over a shot's faults, and its interval's reach."""
    sets, by_trial = sample.faults, _by_trial(sample)
    entries = np.ones(len(sets.columns)), sets.columns, sets.offsets
    counts = scipy.sparse.csr_array(entries, (len(sets), each_fault.shape[1]))
    sums, shares = by_trial @ counts @ each_fault.T, by_trial.sum(axis=1)
    means = np.asarray(sums.sum(axis=0))
    squares = sums.power(2).sum(axis=0) - 2 * means * (shares @ sums) + means**2 * (shares @ shares)
    # A source that few failures have met may be in the next, so one more is allowed for.
    unseen = each_fault.max(axis=1).toarray().ravel() / _worth(sample)
    return means, _quantile(shares) * np.sqrt(np.maximum(squares, 0) + unseen**2)


def _mean_of_products(sample: Failures, each_fault: Floats) -> tuple[float, float, float]:
    """ln of the weighted mean of exp(sum over faults), its reach, and what the new weights are
    worth."""
    sets, by_trial = sample.faults, _by_trial(sample)
    logs = np.bincount(
        np.repeat(np.arange(len(sets)), sets.weights), each_fault[sets.columns], len(sets)
    )
    ratios = np.exp(logs - logs.max())
    before, after = by_trial.sum(axis=1), by_trial @ ratios
    reach = _quantile(before) * float(np.linalg.norm(after / after.sum() - before))
    scaled = Failures(weights=sample.weights * ratios, trials=sample.trials)
    return float(logs.max() + np.log(after.sum())), reach, _worth(scaled)

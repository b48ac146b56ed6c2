"""How the rate follows each source of noise, from a weighted sample of failures.

The derivative of ln P by the logarithm of a source's strength is the mean, over failures, of the
same derivative of the shot's own probability. That is its *score*: the faults that the source has
in the shot, less those that it has in any shot.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import stdtrit

from failfast.circuits import Sources
from failfast.core import CONFIDENCE, Estimate, Floats, InputError, stream
from failfast.importance import Failures, odd_columns
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System, joined, owners, taken

_LEAST_SUPPORT = 30
"""The failures of equal weight that a scaled sample must be worth, or else half of what it was."""
_STEP = 1e-4
_KEPT, _BATCH, _MOST_BATCHES = 20_000, 10_000, 200


@dataclass(frozen=True, eq=False)
class Scores:
    system: System
    p: float
    sources: Sources
    failures: Failures

    def sensitivities(self) -> list[Estimate]:
        """For each source. Last comes the slope of ln P against ln p."""
        shares = scipy.sparse.vstack([self.sources.shares, self._scaled_share()[None]])
        each_fault, usual = self._score(scipy.sparse.csc_array(shares))
        means, reaches = _mean(self._failures, each_fault)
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
        each_fault, constant = self._log_ratio(shares, factor, f"{name} times {factor:g}")
        value, reach, support = _mean_of_products(self._failures, each_fault)
        if self._kept is not None:
            usual, more, _ = _mean_of_products(self._kept, each_fault)
            constant, reach = -usual, math.hypot(reach, more)
        ratio, worth = math.exp(min(value + constant, 700)), _worth(self._failures)
        # Up to 3 / worth of the rate may be of kinds that the sample lacks. Those may need none of
        # the source, or two more of its faults than the sample's do.
        unseen = 3 / worth * (abs(1 - factor**2) * ratio if factor > 1 else 1 - factor)
        # The weights that the sample shows can look even by luck, so theory bounds them too.
        faults = _mean(self._failures, scipy.sparse.csc_array(np.square(shares)[None]))[0][0]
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
        site_of, chances = self.system.site_of, self._chances
        growth = _slope(lambda x: self.system.column_probabilities(self.p, boost=x)) * self._acting
        # A source that grows makes its sites less likely to do nothing.
        of_site = (np.arange(len(chances)), site_of)
        odds = shares @ scipy.sparse.csr_array((growth / self._quiet(chances)[site_of], of_site))
        acting = scipy.sparse.csr_array((self._acting.astype(np.float64), of_site))
        own = shares @ scipy.sparse.diags_array(growth / np.where(self._acting, chances, 1))
        return scipy.sparse.csc_array(own + odds @ acting.T), np.asarray(odds.sum(axis=1))

    def _scaled_share(self) -> Floats:
        """For each column, the share of its noise that follows p."""
        system, p = self.system, self.p
        if not system.held:
            return np.asarray(self.sources.shares.sum(axis=0))
        whole = _slope(lambda x: system.column_probabilities(p, boost=x))
        return _slope(lambda x: system.column_probabilities(p * x)) / np.where(
            whole > 0, whole, np.inf
        )

    def _log_ratio(self, shares: Floats, factor: float, change: str) -> tuple[Floats, float]:
        """For the probability of a shot, if these shares of the columns are scaled: what each fault
        adds to the logarithm, and what no fault gives."""
        system, before = self.system, self._chances
        at_most = np.bincount(system.site_of, before * (1 + (factor - 1) * shares)).max()
        if factor > 1 and at_most > (1 if system.has_sites else 0.5):
            raise InputError(f"the noise cannot support {change}, which is past its full strength")
        whole = system.column_probabilities(self.p, boost=factor) * self._acting
        after = before + shares * (whole - before)
        if not system.has_sites:
            # Independent errors with one effect multiply their biases, 1 - 2·probability.
            fair = np.maximum(before, whole) >= 0.5
            old, new = (np.log1p(-2 * np.where(fair, 0, x)) for x in (before, whole))
            after = np.where(fair, after, -np.expm1(old + shares * (new - old)) / 2)
        quiet = np.log(self._quiet(after) / self._quiet(before))
        likelier = np.log(np.maximum(after / np.where(self._acting, before, 1), 1e-300))
        return (likelier - quiet[system.site_of]) * self._acting, float(quiet.sum())

    def _quiet(self, chances: Floats) -> Floats:
        """For each site, the probability that it does nothing."""
        return np.maximum(1 - np.bincount(self.system.site_of, chances), 1e-12)

    @cached_property
    def _chances(self) -> Floats:
        return np.asarray(self.system.column_probabilities(self.p) * self._acting)

    @cached_property
    def _failures(self) -> Failures:
        """Two whole faults in one column cancel."""
        return replace(self.failures, faults=odd_columns(self.failures.faults, self.system.columns))

    @cached_property
    def _acting(self) -> Any:
        return self.system.acting & (np.arange(self.system.columns) < self.system.first_coin)

    @property
    def _kept(self) -> Failures | None:
        return _kept_shots(self.system, self.p) if self.system.postselected.size else None


def _slope(function: Callable[[float], Floats]) -> Floats:
    """The derivative at 1, from below, since some noise may be at its full strength there."""
    return (3 * function(1) - 4 * function(1 - _STEP) + function(1 - 2 * _STEP)) / (2 * _STEP)


@lru_cache(maxsize=2)
def _kept_shots(system: System, p: float) -> Failures:
    """The rate is per kept shot, so a failure's score is measured against that of those."""
    rng, found = stream(0, system.key, "kept shots", p), list[FaultSets]()
    while sum(map(len, found)) < _KEPT and len(found) < _MOST_BATCHES:
        shots = draw_rate(system, p, _BATCH, rng)
        found.append(taken(shots, np.flatnonzero(~system.discards(system.flips(shots)[0]))))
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
    logs = np.bincount(owners(sets), each_fault[sets.columns], len(sets))
    ratios = np.exp(logs - logs.max())
    before, after = by_trial.sum(axis=1), by_trial @ ratios
    reach = _quantile(before) * float(np.linalg.norm(after / after.sum() - before))
    scaled = Failures(weights=sample.weights * ratios, trials=sample.trials)
    return float(logs.max() + np.log(after.sum())), reach, _worth(scaled)

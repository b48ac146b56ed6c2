"""What the populations say at each cut."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from failfast.confidence._plan import ConfidencePlan, Ladder, Population
from failfast.confidence._shots import cuts_with
from failfast.core import CONFIDENCE, Estimate, Floats, ratio_of
from failfast.splitting import mean_estimate

_LAST_STEPS = 10
"""The cuts beyond the last level that its shots still stand for."""
_FEW = 8
"""So many populations may scatter by as much as their mean, and more of them by a little more."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """At one physical error rate. Each table has a row for each population and a column for each
    cut, and holds probabilities given that no post-selected detector fires."""

    p: float
    cuts: Floats
    passing: Estimate
    right: Floats
    failed: Floats
    undetected: Floats
    """The failures whose watched faults would fail by themselves, under the same cut."""
    totals: Floats
    """Of all shots, for each population."""

    @cached_property
    def kept(self) -> Floats:
        return self.right + self.failed

    def reaches(self, cut: float) -> bool:
        """Failures are sought however rare they are, but the shots that are right only met."""
        if cut not in self.cuts:
            return False
        return all(np.count_nonzero(self._at(x, cut)) > 1 for x in (self.failed, self.right))

    def rate(self, cut: float) -> Estimate:
        """Per kept shot."""
        rate = ratio_of(
            mean_estimate(self.log_failed(cut)), mean_estimate(self._logs(self.kept, cut))
        )
        return Estimate(min(rate.value, 1.0), min(rate.low, 1.0), min(rate.high, 1.0))

    def log_failed(self, cut: float) -> Floats:
        return self._logs(self.failed, cut)

    def kept_share(self, cut: float) -> Estimate:
        own, passing = _share(self._at(self.kept, cut), self.totals), self.passing
        return Estimate(own.value * passing.value, own.low * passing.low, own.high * passing.high)

    def discard_rate(self, cut: float) -> float:
        return 1 - self.kept_share(cut).value

    def scatter(self, cut: float) -> float:
        columns = (self._at(table, cut) for table in (self.failed, self.kept))
        return max(float(values.std(ddof=1) / values.mean()) for values in columns)

    def is_sound(self, cut: float) -> bool:
        """Whether the mean is not left to a few rare populations."""
        return self.reaches(cut) and self.scatter(cut) ** 4 <= max(len(self.failed) / _FEW, 1)

    def undetected_share(self, cut: float) -> Estimate:
        return _share(self._at(self.undetected, cut), self._at(self.failed, cut))

    def _logs(self, table: Floats, cut: float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._at(table, cut))

    def _at(self, table: Floats, cut: float) -> Floats:
        return table[:, np.searchsorted(self.cuts, cut)]


def _share(part: Floats, whole: Floats) -> Estimate:
    share, count = min(float(part.sum() / whole.sum()), 1.0), len(whole)
    error = (part - share * whole).std(ddof=1) / whole.mean() / math.sqrt(count)
    reach = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)
    return Estimate(share, max(share - reach, 0.0), min(share + reach, 1.0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Confidence:
    min_gap: float
    curves: tuple[Curve, ...]
    tried: tuple[float, ...]
    """The error rates that the ladder could serve, whether or not it has come down to the cut."""

    def at(self, p: float) -> Curve | None:
        return next((each for each in self.curves if math.isclose(each.p, p)), None)


def estimate_confidence(plan: ConfidencePlan, populations: Iterable[Population]) -> Confidence:
    ladders, cuts = [each for each in plan.ladders if each.levels], cuts_with(plan.min_gap)
    by_ladder = zip(*(each.masses for each in populations), strict=True)
    curves = (_curve(a, cuts, np.array(b)) for a, b in zip(ladders, by_ladder, strict=True))
    tried = tuple(each.p for each in plan.ladders)
    return Confidence(min_gap=plan.min_gap, curves=tuple(curves), tried=tried)


def _curve(ladder: Ladder, cuts: Floats, masses: Floats) -> Curve:
    """It ends a little beyond the last level."""
    count, reached = len(cuts), _LAST_STEPS - ladder.levels[-1].rank
    wrong = np.cumsum(masses[..., :count], axis=2)[..., ::-1][..., :reached]
    right = np.cumsum(masses[:, 0, -2 : count - 1 : -1], axis=1)[:, ::-1][:, :reached]
    return Curve(
        p=ladder.p,
        cuts=cuts[:reached],
        passing=ladder.passing,
        right=right,
        failed=wrong[:, 0],
        undetected=wrong[:, 1],
        totals=masses[:, 0].sum(axis=1),
    )

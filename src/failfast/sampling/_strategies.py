"""Trying sampling strategies on a known spectrum, as the paper's appendix does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from failfast.core import Counts, Floats, Ints, Point, log_binomial
from failfast.decoders import CostModel
from failfast.sampling._design import Budget
from failfast.sampling._planner import Planner
from failfast.sampling._settings import SamplingSettings
from failfast.sampling._shots import Quota
from failfast.spectrum import NEVER, log_transform
from failfast.system import System


@dataclass(frozen=True, kw_only=True, eq=False)
class Reference:
    """A spectrum that is taken as the truth."""

    blank: Counts
    """The system's sizes, with no points."""
    onset: int
    table: Floats
    """ln f(w) for w from 0 to N."""

    @classmethod
    def through(cls, counts: Counts) -> Self:
        """The monotone cubic, on log-log axes, through heavily sampled counts."""
        points = (*counts.by_weight, *counts.enumerated)
        seen = dict(sorted((pt.weight or 0, pt.errors / pt.shots) for pt in points if pt.errors))
        curve = scipy.interpolate.PchipInterpolator(np.log(list(seen)), np.log(list(seen.values())))
        weights = np.arange(counts.faults + 1)
        table = curve(np.log(np.clip(weights, min(seen), max(seen))))
        return cls(
            blank=replace(counts, points=(), enumerated=()),
            onset=min(seen),
            table=np.where(weights < min(seen), NEVER, table),
        )

    def log_spectrum(self, weights: Ints) -> Floats:
        return self.table[weights]

    def rate(self, p: float) -> float:
        q = self.blank.fault_probability(p)
        return math.exp(log_transform(self.log_spectrum, self.blank.faults, q))

    def failing(self, weight: int | None, p: float | None) -> float:
        return math.exp(self.table[weight]) if p is None else self.rate(p)

    def max_deviation(self, log_spectrum: Callable[[Ints], Floats]) -> float:
        """The paper's figure of merit: the largest ratio, either way up, between a spectrum's P
        and the reference's, at 300 fault probabilities from 1e-5 to 1/2 and in the limit of 0."""
        other = log_spectrum(np.arange(len(self.table)))
        if other[: self.onset].max() > NEVER / 2 or other[self.onset] < NEVER / 2:
            return math.inf
        rates = self._transform @ np.exp([other, self.table]).T
        ratios = np.append(np.diff(np.log(rates + 1e-300)), (other - self.table)[self.onset])
        return float(np.exp(min(np.abs(ratios).max(), 700)))

    @cached_property
    def _transform(self) -> Floats:
        q = np.geomspace(1e-5, 0.5, 300, endpoint=False)[:, None]
        return np.exp(log_binomial(self.blank.faults, q, np.arange(len(self.table))))


@dataclass(frozen=True)
class Simulation:
    """A source of counts that draws them binomially from the reference, with no decoding."""

    reference: Reference
    rng: np.random.Generator

    def take(self, quotas: Sequence[Quota], label: str = "") -> Counts:
        points = []
        for quota in quotas:
            errors = self.rng.binomial(quota.shots, self.reference.failing(quota.weight, quota.p))
            points.append(Point(weight=quota.weight, p=quota.p, shots=quota.shots, errors=errors))
        return replace(self.reference.blank, points=tuple(points))

    def enumerate(self, weight: int, shot_seconds: float) -> Point:
        sets = math.comb(self.reference.blank.faults, weight)
        errors = round(sets * self.reference.failing(weight, None))
        return Point(weight=weight, shots=sets, errors=errors)

    def planned(
        self, system: System, settings: SamplingSettings, targets: Sequence[float] = ()
    ) -> Counts:
        """What the planner gathers with `settings.shots` in all, pilot included, at equal costs."""
        planner = Planner(system, self, CostModel(fixed=1.0), settings, targets)
        budget = Budget(settings.shots or 0, in_shots=True)
        planner.pilot(budget)
        planner.finish(budget)
        return planner.counts


def paper_strategy(
    reference: Reference,
    shots: int,
    *,
    weights: Sequence[int] = (),
    direct: Sequence[float] = (),
    equal_failures: bool = True,
) -> tuple[Quota, ...]:
    """Shots in inverse proportion to the true failing fractions, or else spread evenly.

    The paper takes seven weights, consecutive or two apart, and in one test seven values of p.
    """
    places = [(w, None) for w in weights] + [(None, p) for p in direct]
    shares = [1 / reference.failing(w, p) if equal_failures else 1 for w, p in places]
    quotas = [
        Quota(weight=w, p=p, shots=round(1e6 * share), shot_seconds=1.0)
        for (w, p), share in zip(places, shares, strict=True)
    ]
    return Budget(shots, in_shots=True).spend(quotas) if quotas else ()

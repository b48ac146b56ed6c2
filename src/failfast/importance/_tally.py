"""What is kept of the draws at one error rate. It stays small however many there are."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from failfast.core import Estimate, Floats, Ints, no_ints
from failfast.importance._interval import gamma_interval
from failfast.system import FaultSets, joined, taken

_LARGEST = 301
"""The tail is judged on 3√n weights, so this serves in full up to 10,000 failures."""
_MOST_FAILURES, _LEAST_FAILURES, _MOST_FAULTS = 2000, 200, 500_000
"""2,000 failures give a share to about 1%. Fewer are kept where they would take over 4 MB."""


def _no_floats() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    """A weighted sample of failures.

    For any property of a fault set, the sum of weight × property is an unbiased estimate of its
    mean over all shots, counted as 0 for those that are corrected or that the draws do not cover.
    """

    faults: FaultSets = field(default_factory=lambda: FaultSets.from_lists([]))
    """Whole shots."""
    weights: Floats = field(default_factory=_no_floats)
    trials: Ints = field(default_factory=no_ints)
    """A label for each. Failures with different labels are independent, as intervals need."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Rest(ABC):
    """A proposal's own record of the failures that its draws miss."""

    @abstractmethod
    def plus(self, other: Self) -> Self: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Batch:
    """The failures of some independent trials. Their weights over `trials` add up to the rate."""

    trials: int
    failures: FaultSets
    weights: Floats
    trial_of: Ints
    """For each failure, a number that it shares with just those of its own trial."""
    rest: Rest | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Tally:
    """Sums over trials. A norm is the root of a sum of squares, which cannot underflow."""

    trials: int = 0
    hits: int = 0
    """The trials that gave a failure."""
    total: float = 0.0
    norm: float = 0.0
    largest: Floats = field(default_factory=_no_floats)
    """The largest weights of single trials, in falling order."""
    totals: Floats = field(default_factory=_no_floats)
    """As `total`, for the failures of each number of faults."""
    norms: Floats = field(default_factory=_no_floats)
    sample: Failures = field(default_factory=Failures)
    """The failures of the highest priority, with their weights as drawn."""
    priorities: Floats = field(default_factory=_no_floats)
    threshold: float = 0.0
    """The highest priority that was left out."""

    @classmethod
    def of(cls, batch: Batch, rng: np.random.Generator) -> Self:
        trial = np.unique(batch.trial_of, return_inverse=True)[1]
        sums, sizes = np.bincount(trial, batch.weights), batch.failures.weights
        if not len(sums):
            return cls(trials=batch.trials)
        unit, span = sums.max(), sizes.max() + 1
        cells, cell = np.unique(trial * span + sizes, return_inverse=True)
        squares = np.bincount(cells % span, np.square(np.bincount(cell, batch.weights) / unit))
        labels = rng.integers(2**63, size=len(sums))[trial]
        whole = cls(
            trials=batch.trials,
            hits=len(sums),
            total=float(sums.sum()),
            norm=float(unit * np.linalg.norm(sums / unit)),
            largest=sums.astype(np.float64),
            totals=np.bincount(sizes, batch.weights).astype(np.float64),
            norms=unit * np.sqrt(squares),
            sample=Failures(faults=batch.failures, weights=batch.weights, trials=labels),
            priorities=batch.weights / (1 - rng.random(len(sizes))),
        )
        return cls.pooled([whole])

    @classmethod
    def pooled(cls, tallies: Sequence["Tally"]) -> Self:
        span = max(len(each.totals) for each in tallies)
        totals = [np.pad(each.totals, (0, span - len(each.totals))) for each in tallies]
        norms = [np.pad(each.norms, (0, span - len(each.norms))) for each in tallies]
        sample, priorities, threshold = _thinned(tallies)
        return cls(
            trials=sum(each.trials for each in tallies),
            hits=sum(each.hits for each in tallies),
            total=math.fsum(each.total for each in tallies),
            norm=math.hypot(*(each.norm for each in tallies)),
            largest=-np.sort(-np.concatenate([each.largest for each in tallies]))[:_LARGEST],
            totals=np.sum(totals, axis=0),
            norms=np.hypot.reduce(norms, axis=0),
            sample=sample,
            priorities=priorities,
            threshold=threshold,
        )

    @property
    def effective(self) -> float:
        """The number of equal weights that would be as precise."""
        return (self.total / self.norm) ** 2 if self.hits else 0.0

    @property
    def error(self) -> float:
        """The standard error of `total`."""
        return self._error(self.total, self.norm) if self.hits else 0.0

    def mean(self) -> Estimate:
        """With no failure, nothing is known of the weights, so nothing bounds the mean."""
        if not self.hits:
            return Estimate(0.0, 0.0, 1.0)
        return self._mean(self.total, self.norm, float(self.largest[0]))

    def means_by_size(self) -> dict[int, Estimate]:
        """Each part's largest weight is not kept, so its weighted mean weight stands in."""
        return {
            size: self._mean(total, norm, norm * (norm / total))
            for size, (total, norm) in enumerate(zip(self.totals, self.norms, strict=True))
            if total
        }

    def failures(self, factor: float) -> Failures:
        """The sample, with weights that make up for those left out, times a factor."""
        weights = np.maximum(self.sample.weights, self.threshold) * (factor / max(self.trials, 1))
        return Failures(faults=self.sample.faults, weights=weights, trials=self.sample.trials)

    def _mean(self, total: float, norm: float, largest: float) -> Estimate:
        interval = gamma_interval(float(total), self._error(total, norm), float(largest))
        return interval.scaled(1 / self.trials)

    def _error(self, total: float, norm: float) -> float:
        """Even if all trials agree the next may not, so one of them is held to differ."""
        spread = max(1 - (total / norm) ** 2 / self.trials, 0) * self.trials
        return math.hypot(norm * math.sqrt(spread / max(self.trials - 1, 1)), total / self.trials)


def _thinned(tallies: Sequence[Tally]) -> tuple[Failures, Floats, float]:
    """Priority sampling (Duffield, Lund and Thorup), whose samples merge into one of the whole."""
    faults = joined([each.sample.faults for each in tallies])
    priorities = np.concatenate([each.priorities for each in tallies])
    order = np.argsort(-priorities, kind="stable")
    fitting = np.searchsorted(np.cumsum(faults.weights[order]), _MOST_FAULTS)
    room = int(np.clip(fitting, _LEAST_FAILURES, _MOST_FAILURES))
    threshold = max(*(each.threshold for each in tallies), priorities[order[room:]].max(initial=0))
    kept = order[priorities[order] > threshold]
    sample = Failures(
        faults=taken(faults, kept),
        weights=np.concatenate([each.sample.weights for each in tallies])[kept],
        trials=np.concatenate([each.sample.trials for each in tallies])[kept],
    )
    return sample, priorities[kept], float(threshold)

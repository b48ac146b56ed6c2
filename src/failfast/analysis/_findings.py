"""The techniques' own results for one system, from which evidence and answers are drawn."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from failfast.analysis._floors import known_failures
from failfast.analysis._rivals.shared import Shared
from failfast.analysis._techniques import PARTS, with_fields
from failfast.confidence import Confidence
from failfast.core import Counts, Estimate, Seen
from failfast.importance import Importance
from failfast.minweight import Logicals, Onset
from failfast.sampling import Kept, acceptance, sampled_at
from failfast.spectrum import Fit, KnownFailures
from failfast.splitting import Splitting
from failfast.system import System
from failfast.weakspots import WeakSpots

_acceptance = lru_cache(maxsize=1024)(acceptance)
"""It may be sampled, and every round and table asks for it."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings(with_fields((part, object) for part in PARTS)):  # type: ignore[misc]
    """A field for what each stage provides, or None. Those that tables read are typed here."""

    system: System
    rates: tuple[float, ...]
    kept: Kept | None = None
    counts: Counts | None = None
    direct: Counts | None = None
    fit: Fit | None = None
    logicals: Logicals | None = None
    onset: Onset | None = None
    splitting: Splitting | None = None
    importance: Importance | None = None
    confidence: Confidence | None = None
    weak_spots: WeakSpots | None = None
    shared: Shared | None = None
    groups: dict[str, "Findings"] = field(default_factory=dict)
    """Of the groups of observables that have had rounds of their own."""

    def part(self, name: str) -> Any:
        return getattr(self, name)

    @property
    def discards_late(self) -> bool:
        """Whether a shot may be discarded after it is decoded."""
        return bool(self.kept and self.kept.shares)

    def known_floor(self, p: float) -> float:
        discards = self.discard_rate(p)
        if math.isnan(discards.value):
            return self._known.rate(p)
        # Where the kept share is sampled, a floor takes it four standard errors high.
        kept = 1 - discards.value + 2 * (discards.value - discards.low)
        return self._known.rate(p) / min(max(kept, 1e-300), 1)

    def discard_rate(self, p: float) -> Estimate:
        """Where shots are discarded after decoding, it is known only where it was sampled."""
        if not self.discards_late:
            draws = self.importance and self.importance.at(p)  # Their pilot has measured it.
            kept = draws.tuning.kept if draws else _acceptance(self.system, p)
        else:
            share, point = self.kept and self.kept.at(p), sampled_at(self.direct, p)
            kept = share.kept if share else Estimate(math.nan, math.nan, math.nan)
            if point and not (share and share.point.shots > point.shots):
                kept = Estimate.from_counts(point.kept, point.shots)
            ladder = self.confidence
            if ladder and (curve := ladder.at(p)) and curve.is_sound(ladder.min_gap):
                other = curve.kept_share(ladder.min_gap)
                kept = min(kept, other, key=lambda each: each.high - each.low)
        return kept.complement()

    @cached_property
    def seen(self) -> Seen:
        return Seen.by(*map(self.part, PARTS))

    @property
    def cleared_weight(self) -> int:
        return self.seen.cleared_weight

    @property
    def lightest_failure(self) -> int | None:
        return self.seen.lightest_failure

    def untried(self, p: float) -> tuple[int, float]:
        """The fewest faults that could fail unseen, and the probability of an ordinary such set."""
        weight = self.cleared_weight + 1
        if weight > self.system.columns:
            return weight, 0.0
        chances = self.system.column_probabilities(p)[: self.system.first_coin]
        return weight, float(chances.mean()) ** weight

    @cached_property
    def _known(self) -> KnownFailures:
        return known_failures(self.system, self.seen)

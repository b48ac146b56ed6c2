"""Each technique's own result for one system and decoder, before anything is concluded."""

import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache

from failfast.analysis._early import early_failure
from failfast.analysis._floors import enumerated, known_failures, lightest_set
from failfast.analysis._provenance import Provenance
from failfast.core import Estimate, random_guess_rate
from failfast.importance import Importance
from failfast.minweight import Logicals, Onset
from failfast.sampling import acceptance
from failfast.spectrum import Fit, KnownFailures
from failfast.splitting import Splitting
from failfast.system import warnings_of
from failfast.weakspots import WeakSpots

_acceptance = lru_cache(maxsize=64)(acceptance)
"""It may be sampled, and every round and table asks for it."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gathered(Provenance):
    """What the evidence, the answers and the next round are worked out from. It is never stored."""

    fit: Fit | None = None
    """The fitted failure spectrum."""
    logicals: Logicals | None = None
    """The distance and the lightest logicals."""
    onset: Onset | None = None
    """The lightest failures of the best decoder."""
    splitting: Splitting | None = None
    """The chains of failures, held to the floors that the other techniques have found."""
    importance: Importance | None = None
    weak_spots: WeakSpots | None = None
    """The light failing sets that were found (`failing`), and the weights that were cleared."""

    @property
    def guess_rate(self) -> float:
        """The rate of a shot that has lost all its information."""
        if self.fit:
            return self.fit.posterior.centre.ceiling
        return random_guess_rate(self.system.observables)

    def discard_rate(self, p: float) -> Estimate:
        """The probability that post-selection discards a shot at physical error rate p."""
        kept = _acceptance(self.system, p)
        return Estimate(1 - kept.value, 1 - kept.high, 1 - kept.low)

    @property
    def cleared_weight(self) -> int:
        """The largest w for which every set of up to w faults was decoded or is proven correctable.

        No failure of so few faults is missing from the answer, however rare it is.
        """
        weights = {point.weight for point in enumerated(self.counts, self.weak_spots)}
        first = self.weak_spots.proven_weight if self.weak_spots else 0
        return next(w for w in itertools.count(first) if w + 1 not in weights)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before quoting a rate: of how the system was read, and of its decoder."""
        lightest = lightest_set(self.system, self.weak_spots, self.splitting)
        return (*warnings_of(self.system), *early_failure(self.system, self.logicals, lightest))

    @cached_property
    def _known(self) -> KnownFailures:
        parts = {
            name: getattr(self, name) for name in ("counts", "weak_spots", "splitting", "onset")
        }
        return known_failures(self.system, **parts)

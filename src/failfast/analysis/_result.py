"""All that is known of one system under one decoder."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from failfast.analysis._early import early_failure
from failfast.analysis._floors import enumerated, known_failures, lightest_set
from failfast.core import (
    Counts,
    Estimate,
    InputError,
    Metadata,
    notebook_view,
    per_round,
    random_guess_rate,
)
from failfast.importance import Importance
from failfast.minweight import Logicals, Onset
from failfast.sampling import acceptance
from failfast.spectrum import Fit, KnownFailures
from failfast.splitting import Splitting
from failfast.system import System, warnings_of
from failfast.weakspots import WeakSpots

if TYPE_CHECKING:
    from failfast.analysis._answer import Answer

_acceptance = lru_cache(maxsize=64)(acceptance)
"""It may be sampled, and every round and table asks for it."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What an analysis found for one system and decoder.

    `answer` gives the rate to quote. The attributes hold each technique's own result, or None if
    it has not run. In a notebook, a result shows its table and its figure.

    Examples:
        >>> result = failfast.analyze("rs3-circuit", p=1e-4, progress=False)
        >>> result.logicals.distance_low
        3
        >>> result.onset.rate(1e-4) < result.answer(1e-4).high
        True
    """

    name: str
    """The system's name in tables and in the report."""
    system: System
    """The decoding problem."""
    decoder: str
    """The decoder's name and all its settings."""
    rates: tuple[float, ...]
    """The physical error rates that were asked for."""
    seeds: tuple[int, ...]
    """The random seeds: more than one if runs were merged."""
    counts: Counts | None = None
    """The samples behind the fit."""
    direct: Counts | None = None
    """Direct samples at the requested error rates, which the fit has not seen."""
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
    core_seconds: dict[str, float]
    """For each stage."""
    decodes: int | None = None
    """The syndromes that were decoded in all. None for a run that did not record them."""
    precision: float | None = None
    """The precision that was asked for, if any."""
    shortfall: str = ""
    """If that precision was not reached: why, and what reaching it would cost."""
    unfinished: tuple[str, ...] = ()
    """A sentence for each stage with jobs left to run."""
    notes: tuple[str, ...] = ()
    """Why a part is missing from a finished run, and what a merge left out."""
    decoder_grounds: str = ""
    """How the decoder did in the trial that chose it, or what it does not see."""
    metadata: Metadata = field(default_factory=dict)
    """What the system's name or the config says of it, such as its distance `d`."""
    target_rate: float | None = None
    """The rate per round for which its family's distance was asked, if any was."""

    def answer(self, p: float | None = None) -> "Answer":
        """The logical error rate to quote, with its interval and its verdict.

        Args:
            p: A physical error rate. It may be left out if only one was asked for. One that was
                not asked for is answered by the techniques that reach it.

        Returns:
            The rate per shot, or with post-selection per kept shot.
        """
        from failfast.analysis._answer import answer

        if p is None and len(self.rates) > 1:
            asked = ", ".join(f"{rate:g}" for rate in self.rates)
            raise InputError(f"say at which p to answer: {self.name} was analysed at {asked}")
        p = self.rates[0] if p is None else p
        self.system.fault_probability(p)
        return answer(self, p)

    def per_round(self, rate: Estimate) -> Estimate:
        """A rate per shot as the rate at which independent rounds would have to fail to give it.

        Args:
            rate: Such as an `answer`.

        Returns:
            The rate per round, which is NaN unless the system's `rounds` are known.
        """
        if not self.system.rounds:
            return Estimate(math.nan, math.nan, math.nan)
        guess = random_guess_rate(self.system.observables)
        ceiling = self.fit.posterior.centre.ceiling if self.fit else guess
        return per_round(rate, self.system.rounds, ceiling)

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

    def __repr__(self) -> str:
        answers = "\n".join(f"p = {p:g}: {self.answer(p)}" for p in self.rates)
        found = (
            self.fit,
            self.logicals,
            self.onset,
            self.splitting,
            self.importance,
            self.weak_spots,
        )
        parts = (answers, self.shortfall, self.decoder_grounds, *self.warnings, *found)
        heading = f"{self.name}, decoded by {self.decoder}"
        return "\n\n".join([heading, *(str(p) for p in parts if p), *self.unfinished, *self.notes])

    def _repr_html_(self) -> str:
        return notebook_view(self)

"""The planner's picture of a spectrum, before and while it samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from failfast.core import Counts, Floats, InputError, Ints, ViewError, random_guess_rate
from failfast.decoders import CostModel
from failfast.spectrum import (
    Ansatz,
    KeptShare,
    Observations,
    log_transform,
    onset_range,
    posterior,
    weight_distribution,
)

_HARD, _STEEPEST = 0.3, 16
"""For costs alone, f(w) is taken to fall from this fraction by no more than this power of the
weight. A judgement that errs towards dearer shots, so that a plan stays within its budget."""
_LIKELY_ONSET = 12
"""Up to this weight, the lightest failure that was sampled may well be at the onset. A judgement:
it is above half the distance of every system in the paper."""


@dataclass(frozen=True, kw_only=True)
class Guess:
    """How often shots fail, and what they cost, at any weight or p."""

    faults: int
    divisor: float
    view_error: ViewError
    ceiling: float
    onset: int
    lightest: int
    """The lightest weight worth sampling: it may fail, and it has not been enumerated."""
    log_spectrum: Callable[[Ints], Floats]
    cost: CostModel
    kept: KeptShare | None = None
    hard_weight: float = math.inf
    """The lightest sampled weight at which a good part of the shots failed."""
    heaviest: int | None = None
    """The heaviest weight worth sampling, if it is not half of the faults."""

    @classmethod
    def from_counts(
        cls, counts: Counts, cost: CostModel, onset: int | None = None, *, rough: bool = False
    ) -> Self:
        """A guess from a fit. It has the given `onset` unless the counts contradict that."""
        data = Observations.of(counts)
        allowed = onset_range(counts, data)
        if onset is not None and allowed.lightest <= onset <= allowed.heaviest:
            allowed = replace(allowed, lightest=onset, heaviest=onset)
        elif allowed.heaviest > _LIKELY_ONSET:
            # Failures at one weight also suit a cliff just below it, and a plan made for that
            # cliff would never look lower. So it is believed only next to a weight that was tried.
            below = (pt.weight or 0 for pt in counts.by_weight if pt.shots)
            tried = max((weight for weight in below if weight < allowed.heaviest), default=0)
            allowed = replace(allowed, heaviest=max(tried + 1, _LIKELY_ONSET, allowed.lightest))
        spline = posterior(data, allowed, rough=rough)
        hard = (pt.weight for pt in counts.by_weight if pt.weight and pt.errors > _HARD * pt.kept)
        return cls(
            faults=counts.faults,
            divisor=counts.divisor,
            view_error=counts.view_error,
            ceiling=data.ceiling,
            onset=spline.onset_weight,
            lightest=max(allowed.lightest, len(counts.enumerated) + 1),
            log_spectrum=spline.centre.log_spectrum,
            cost=cost,
            kept=KeptShare.of(counts),
            hard_weight=min(hard, default=math.inf),
        )

    @classmethod
    def from_ansatz(cls, counts: Counts, cost: CostModel, ansatz: Ansatz) -> Self:
        return cls(
            faults=counts.faults,
            divisor=counts.divisor,
            view_error=counts.view_error,
            ceiling=ansatz.ceiling,
            onset=ansatz.onset_weight,
            lightest=max(ansatz.onset_weight, len(counts.enumerated) + 1),
            log_spectrum=ansatz.log_spectrum,
            cost=cost,
        )

    def at_weights(self, weights: Ints) -> tuple[Floats, Floats]:
        """Failures and core-seconds, for each shot taken."""
        failing = np.exp(self.log_spectrum(weights))
        kept = np.exp(self.kept.log(weights)) if self.kept else 1.0
        # A guess that falls too steeply would make slow shots look cheap, and overrun the budget.
        least = _HARD * np.minimum(weights / self.hard_weight, 1) ** _STEEPEST
        return failing * kept, self.cost.seconds(weights, np.maximum(failing, least), kept)

    def at_p(self, direct: Floats) -> tuple[Floats, Floats]:
        sums = [
            np.array(self.at_weights(at)) @ shares for at, shares in map(self.weights_at, direct)
        ]
        failing, seconds = np.reshape(sums, (-1, 2)).T
        return failing, np.maximum(
            seconds, self.cost.seconds(direct * self.faults / self.divisor, 0, 0)
        )

    def weights_at(self, p: float) -> tuple[Ints, Floats]:
        """The weights that matter at p, and their probabilities."""
        q = self.view_error.at(p, self.divisor).q
        weights, log_b = weight_distribution(self.faults, q, self.onset, self.kept)
        return weights, np.exp(log_b)


def first_guess(
    counts: Counts, onset: int, fraction: float | None, pseudothreshold: float | None
) -> Ansatz:
    """The paper's first guess: the ansatz through a known onset, or with P(p) = p at a guessed
    pseudothreshold. That fixes f0 of the 2-parameter form or, if f0 is known, γ of the next."""

    def ansatz(level: float, exponent: float) -> Ansatz:
        ceiling = random_guess_rate(counts.observables)
        return Ansatz(
            ceiling=ceiling, onset_weight=onset, onset_fraction=level, exponents=(exponent,)
        )

    if pseudothreshold is None:
        return ansatz(fraction or 1.0, onset)

    def varied(x: float) -> Ansatz:
        return ansatz(fraction, x) if fraction else ansatz(math.exp(x), onset)

    def gap(x: float) -> float:
        q = counts.match(pseudothreshold).q
        return log_transform(varied(x).log_spectrum, counts.faults, q) - math.log(pseudothreshold)

    low, high = (0.0, 300.0) if fraction else (-690.0, 0.0)
    if not gap(low) < 0 < gap(high):
        raise InputError(
            f"no spectrum with an onset at weight {onset} has a pseudothreshold of "
            f"{pseudothreshold:g}"
        )
    return varied(scipy.optimize.brentq(gap, low, high))

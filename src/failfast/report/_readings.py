"""What each technique says about the logical error rate at one physical error rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from failfast._estimate import Estimate
from failfast.report._series import (
    fitted_kind,
    floor_kind,
    onset_floor,
    sampled_kind,
    scaled,
    split_kind,
)
from failfast.spectrum._fit import Fit
from failfast.splitting._result import Splitting
from failfast.store._results import Result

CONDITIONAL = "conditional bound"
"""At odd distance, the onset binds only decoders that correct every lighter fault set."""


@dataclass(frozen=True)
class Reading:
    technique: str
    """One of "direct", "fit", "splitting", "onset" and "decoder onset"."""
    rate: Estimate
    kind: str
    discard_rate: float = math.nan

    @property
    def is_floor(self) -> bool:
        return self.technique in ("onset", "decoder onset")

    @property
    def doubtful(self) -> bool:
        """Whether the technique failed its own checks."""
        return self.kind in ("unconverged", "poor fit")

    @property
    def below(self) -> float:
        """How far the interval reaches under the value, in natural logarithms."""
        return math.log(self.rate.value / self.rate.low) if self.rate.low > 0 else math.inf

    @property
    def above(self) -> float:
        return math.log(self.rate.high / self.rate.value) if self.rate.value > 0 else math.inf


def readings(result: Result, p: float) -> list[Reading]:
    return [*_estimates(result, p), *_floors(result, p)]


def fit_reading(fit: Fit, p: float) -> Reading:
    kind = "poor fit" if fit.poor else fitted_kind(fit, p)
    return Reading("fit", fit.rate(p), kind, fit.discard_rate(p).value)


def has_conditional_onset(result: Result) -> bool:
    return bool(result.onset and result.onset.conditional)


def lightest_failure(result: Result) -> int | None:
    """The least weight at which the decoder was seen to fail."""
    points = result.counts.by_weight + result.counts.enumerated if result.counts else ()
    weights = [point.weight for point in points if point.errors]
    if result.splitting:
        weights.append(result.splitting.lightest_weight)
    if result.onset and result.onset.decoder_fails and result.onset.decoder_fails.value:
        weights.append(result.onset.weight)
    return min(filter(None, weights), default=None)


def _estimates(result: Result, p: float) -> Iterator[Reading]:
    for point in result.counts.by_rate if result.counts else ():
        if point.kept and math.isclose(point.p or 0, p):
            discarded = point.discards / point.shots
            yield Reading("direct", point.estimate, sampled_kind(point), discarded)
    if result.fit:
        yield fit_reading(result.fit, p)
    if (splitting := result.splitting) and _covers(splitting, p):
        kind = split_kind(splitting)
        yield Reading("splitting", splitting.rate(p), kind, splitting.discard_rate(p))


def _covers(splitting: Splitting, p: float) -> bool:
    return splitting.levels[-1].p * (1 - 1e-9) <= p <= splitting.levels[0].p * (1 + 1e-9)


def _floors(result: Result, p: float) -> Iterator[Reading]:
    """These count per shot taken, so they are floors under the rate per kept shot as well."""
    if not (onset := result.onset) or not onset.weight:
        return
    if onset.fails:
        kind = CONDITIONAL if onset.conditional else floor_kind(onset)
        yield Reading("onset", onset_floor(onset, p), kind)
    if (fails := onset.decoder_fails) and fails.value:
        kind = "estimated lower bound" if fails.low < fails.high else "lower bound"
        yield Reading("decoder onset", scaled(fails, replace(onset, fails=1).rate(p)), kind)

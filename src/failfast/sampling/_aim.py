"""Sampling in rounds until the fit is precise, or the shots or the time have run out."""

import math
import time
from dataclasses import dataclass, replace
from typing import ClassVar

from failfast.core import Counts, InputError
from failfast.sampling._settings import SamplingSettings
from failfast.sampling._stages import Continued, SamplingPlan
from failfast.spectrum import FitSettings, fit_stage
from failfast.tasks import MARGIN, Aim, Earlier

_LEAST_ROUND = 0.03
"""Of the work so far. A smaller round is not worth its fit."""


@dataclass(frozen=True, kw_only=True)
class PreciseFit(Aim):
    most_growth: ClassVar[float] = 2 * MARGIN
    """Rounds are small, since each is placed by a fit to those before it."""
    is_first_planned: ClassVar[bool] = True
    precision: float | None
    """None goes on to a limit."""
    deadline: float | None = None
    """By `time.monotonic`."""

    def needed(self, settings: SamplingSettings, earlier: Earlier) -> float:
        if self.precision is None:
            return math.inf
        try:
            fit = fit_stage(earlier.get("counts", Counts), FitSettings())
        except InputError:  # Too few failures so far.
            return math.inf
        rates = map(fit.rate, earlier.targets)
        widest = max(math.log(rate.high / rate.low) if rate.low else math.inf for rate in rates)
        return (widest / 2 / math.log1p(self.precision)) ** 2

    def grown(self, settings: Continued, earlier: Earlier, factor: float) -> Continued:
        done, before = earlier.get("plan", SamplingPlan).progress, settings.progress
        growth, now = factor - 1, time.monotonic() if self.deadline else 0.0
        if spent := settings.limit.share_of(done.shots, done.seconds):
            growth = min(growth, 1 / spent - 1)
        if before and done.seconds <= before.seconds:
            return settings
        if self.deadline and before:
            pace = (now - settings.planned_at) / (done.seconds - before.seconds)
            growth = min(growth, 0.9 * (self.deadline - now) / (pace * done.seconds))
        if growth < _LEAST_ROUND or now > (self.deadline or math.inf):
            return settings
        counts = earlier.get("counts", Counts)
        return replace(settings, counts=counts, progress=done, growth=growth, planned_at=now)

"""The config's `scale`: one factor on the effort of every technique."""

import math
from dataclasses import replace
from typing import Any

from failfast.minweight._settings import MinweightSettings
from failfast.sampling._settings import SamplingSettings
from failfast.splitting._settings import DEFAULT_DECODES, MIN_DECODES, SplittingSettings

_FEWEST_SEEDS = 6


def scaled(settings: Any, scale: float) -> Any:
    """Above 1 there are more jobs. Below it there are fewer, and then each does less."""
    if scale == 1:
        return settings
    if isinstance(settings, SamplingSettings):
        shards, rest = _split(settings.shards, scale)
        shots = settings.shots and math.ceil(settings.shots * rest)
        return replace(settings, shards=shards, shots=shots, effort=settings.effort * rest)
    if isinstance(settings, MinweightSettings):
        batches, rest = _split(settings.batches, scale)
        trials = math.ceil(settings.trials * rest)
        return replace(settings, batches=batches, trials=trials, effort=settings.effort * scale)
    if isinstance(settings, SplittingSettings):
        repeats, rest = _split(settings.repeats, min(scale, 1))
        least = min(settings.seeds, _FEWEST_SEEDS)
        seeds, rest = _split(settings.seeds, rest * max(scale, 1), least)
        decodes = settings.max_decodes
        if rest < 1:
            decodes = max(round((decodes or DEFAULT_DECODES) * rest), MIN_DECODES)
        return replace(settings, seeds=seeds, repeats=repeats, max_decodes=decodes)
    return settings


def _split(jobs: int, scale: float, least: int = 1) -> tuple[int, float]:
    """The number of jobs, and the factor that is left for the work of each."""
    if jobs * scale >= least:
        return math.ceil(jobs * scale), 1.0
    return least, jobs * scale / least

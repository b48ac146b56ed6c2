"""The config's `scale`: one factor on the effort of every technique."""

import math
from dataclasses import replace
from typing import Any, TypeVar

from failfast.minweight._settings import MinweightSettings
from failfast.sampling._settings import SamplingSettings
from failfast.splitting._settings import DEFAULT_DECODES, SplittingSettings

SMALLEST = 2e-5
"""`scale: smallest`, at which config/paper.yaml suits a laptop."""

# Below these a job costs little more than its start, and may end with nothing to show.
_LEAST_SHOTS, _LEAST_SAMPLING_EFFORT = 1000, 10.0
_LEAST_TRIALS, _LEAST_SEARCH_EFFORT = 200, 10.0
_LEAST_DECODES = 400
_FEW_SEEDS, _FEWEST_SEEDS = 6, 3

Work = TypeVar("Work", int, float)


def scaled(settings: Any, scale: float) -> Any:
    """Above 1 there are more jobs. Below it there are fewer, and then each does less."""
    if scale == 1:
        return settings
    if isinstance(settings, SamplingSettings):
        shards, rest = _split(settings.shards, scale)
        shots = settings.shots and shrunk(settings.shots, rest, _LEAST_SHOTS)
        effort = shrunk(settings.effort, rest, _LEAST_SAMPLING_EFFORT)
        return replace(settings, shards=shards, shots=shots, effort=effort)
    if isinstance(settings, MinweightSettings):
        batches, rest = _split(settings.batches, scale)
        trials = shrunk(settings.trials, rest, _LEAST_TRIALS)
        effort = shrunk(settings.effort, scale, _LEAST_SEARCH_EFFORT)
        return replace(settings, batches=batches, trials=trials, effort=effort)
    if isinstance(settings, SplittingSettings):
        return _scaled_splitting(settings, scale)
    return settings


def shrunk(work: Work, factor: float, least: Work) -> Work:
    """Scaled, but not below `least` unless it was so before."""
    value = max(work * factor, min(work, least))
    return round(value) if isinstance(least, int) else value


def _scaled_splitting(settings: SplittingSettings, scale: float) -> SplittingSettings:
    """Repeats go first, then seeds, then decoder calls, and at last a few more seeds."""
    repeats, rest = _split(settings.repeats, min(scale, 1))
    seeds, rest = _split(settings.seeds, rest * max(scale, 1), _FEW_SEEDS)
    if rest >= 1:
        return replace(settings, seeds=seeds, repeats=repeats)
    whole = settings.max_decodes or DEFAULT_DECODES
    decodes = shrunk(whole, rest, _LEAST_DECODES)
    seeds, _ = _split(seeds, min(round(whole * rest) / decodes, 1), _FEWEST_SEEDS)
    return replace(settings, seeds=seeds, repeats=repeats, max_decodes=decodes)


def _split(jobs: int, scale: float, fewest: int = 1) -> tuple[int, float]:
    """The number of jobs, and the factor that is left for the work of each."""
    least = min(jobs, fewest)
    if jobs * scale >= least:
        return math.ceil(jobs * scale), 1.0
    return least, jobs * scale / least

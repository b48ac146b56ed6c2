"""Direct samples at the requested error rates, for a `precision` that they reach most cheaply.

They are kept from the fit, so the two check each other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from failfast.core import MOST_JOBS, Counts, check_range, total_counts
from failfast.tasks import Earlier, Inputs, Stage, Technique

_FIRST_WORK, _GROWTH, _MOST_WORK = 0.1, 1.3, 300.0
"""Modelled core-seconds of a shard. Each is larger than the last, so that few of them span any
effort, and one more never adds over a third. The largest is a convenient job on a cluster."""


@dataclass(frozen=True, kw_only=True)
class DirectSettings:
    shards: tuple[int, ...] = ()
    """For each requested error rate, how many shards are sampled there."""

    def __post_init__(self) -> None:
        for count in self.shards:
            check_range("shards", count, 0, MOST_JOBS)


def direct_work(shard: int) -> float:
    return min(_FIRST_WORK * _GROWTH ** min(shard, 100), _MOST_WORK)


def direct_shot_seconds(earlier: Earlier, p: float) -> float:
    from failfast.sampling._draw import mean_faults

    return float(earlier.shot_cost.seconds(mean_faults(earlier.system, p), 0))


def _shard(settings: DirectSettings, inputs: Inputs, target: int, index: int) -> object:
    """Sample one quota of shots at one of the requested error rates."""
    from failfast.sampling._shots import Quota, take

    p = inputs.targets[target]
    seconds = direct_shot_seconds(inputs, p)
    quota = Quota(p=p, shots=math.ceil(direct_work(index) / seconds), shot_seconds=seconds)
    return take(inputs.runner, [quota], inputs.seed, f"direct shard {index}")


def _counts(settings: DirectSettings, inputs: Inputs) -> object:
    """Add up the shards of direct samples."""
    return total_counts(inputs.each("direct_shard", Counts))


def _positions(shards: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    return ((target, index) for target, count in enumerate(shards) for index in range(count))


DIRECT = Technique(
    name="direct",
    settings=DirectSettings,
    stages=(
        Stage(
            name="direct_shard",
            rule="sample_directly",
            needs=("system",),
            run=_shard,
            identity=lambda settings, request: request,
            shape=lambda settings: settings.shards,
            positions=_positions,
            work=lambda settings, earlier, target, index: direct_work(index),
            decodes=True,
        ),
        Stage(
            name="direct",
            rule="merge_direct",
            needs=("direct_shard",),
            run=_counts,
            provides="direct",
        ),
    ),
    targets={},
)

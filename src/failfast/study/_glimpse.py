"""A few direct samples before the first round, for a budget in which that round may not end.

Their batches grow from one shot, so even a very slow decoder gives some. They follow the clock, and
are used only if the run is stopped within its first round.
"""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace

from failfast.analysis import Case, Job
from failfast.core import Counts
from failfast.sampling import DirectSettings, Quota, take
from failfast.tasks import Runner

_ENOUGH = 1024
"""A decoder that does so many shots quickly is better spent on the first round."""
_LEAST_BATCHES = 10
"""A batch is lost if the time runs out, so batches stop growing at this share of it."""


def glimpses(runner: Runner, case: Case, workers: int, until: float) -> Iterator[Counts]:
    """The counts of each batch."""
    longest, size, taken = (until - time.monotonic()) / _LEAST_BATCHES, 1, 0
    # A first round that begins with direct samples needs only a sign that the decoder answers.
    enough = 1 if case.direct and case.direct.shards else _ENOUGH
    for batch, p in enumerate(itertools.cycle(case.rates)):
        if (began := time.monotonic()) >= until or taken >= enough:
            return
        # At this price each quota is a task of its own.
        quotas = [Quota(p=p, shots=size, shot_seconds=1 / size)] * workers
        yield take(runner, quotas, case.seed, f"glimpse {batch}")
        taken += size * workers
        if p == case.rates[-1] and (time.monotonic() - began) * len(case.rates) < longest / 2:
            size *= 2


def glimpse_job(case: Case) -> Job:
    """The job that the counts stand in for. Its case is the first round with direct samples."""
    assert case.goal
    goal = replace(case.goal, waiting=tuple(name for name in case.goal.waiting if name != "direct"))
    return Job(
        replace(case, goal=goal).with_settings(direct=DirectSettings(shards=(1,))),
        "direct_shard",
        (0, 0),
    )

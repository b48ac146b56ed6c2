"""A shard: a fixed amount of drawing at every error rate, and the chains that go with it."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from failfast.core import stream
from failfast.decoders import Decoder
from failfast.importance._chains import STEPS_PER_LOOK, RunChains, Visits
from failfast.importance._method import CLUSTERS, Account, Causes, OutOfCalls, Tuning
from failfast.importance._noise import taken
from failfast.importance._plan import ImportancePlan, method_for
from failfast.importance._tally import Tally
from failfast.system import System
from failfast.tasks import Runner

_BATCH_SECONDS, _TASK_SECONDS = 0.25, 2.0
"""A batch is long beside NumPy's overheads, and a task beside those of a worker."""
_CHAINS_PER_TASK = 64
_STEP_OVERHEAD = 2e-4
"""Core-seconds for each step of a batch of chains, however few they are."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Drawn:
    """The draws at one error rate."""

    tally: Tally = field(default_factory=Tally)
    visits: Visits = field(default_factory=Visits)
    missed: Tally = field(default_factory=Tally)
    """The failures that hold no listed core, from random clusters or from grown sets."""
    causes: Causes = field(default_factory=Causes)
    batches: int = 0
    decodes: int = 0

    def plus(self, other: "Drawn") -> "Drawn":
        return Drawn(
            tally=Tally.pooled([self.tally, other.tally]),
            visits=Visits.pooled([self.visits, other.visits]),
            missed=Tally.pooled([self.missed, other.missed]),
            causes=self.causes.plus(other.causes),
            batches=self.batches + other.batches,
            decodes=self.decodes + other.decodes,
        )


@dataclass(frozen=True, eq=False)
class ImportanceShard:
    parts: tuple[Drawn, ...]
    """One for each tuning of the plan."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Draw:
    """Batches of independent trials at one error rate."""

    tuning: Tuning
    batches: int
    trials: int
    """In each batch."""
    seed: int
    labels: tuple[object, ...]
    max_decodes: int | None = None

    def steps(self, system: System, decoder: Decoder, resume: Drawn | None) -> Iterator[Drawn]:
        method, state = method_for(system, decoder, self.tuning), resume or Drawn()
        while state.batches < self.batches:
            rng = stream(self.seed, system.key, "importance", self.labels, state.batches)
            account = Account(state.decodes, self.max_decodes)
            try:
                batch = method.draw(self.tuning, self.trials, rng, decoder, account)
            except OutOfCalls:
                yield replace(state, batches=self.batches, decodes=account.calls)
                return
            state = state.plus(Drawn(tally=Tally.of(batch, rng), causes=batch.causes, batches=1))
            yield (state := replace(state, decodes=account.calls))


@dataclass(frozen=True, kw_only=True)
class Quota:
    """The work of one shard."""

    work: float
    seed: int
    index: int
    max_decodes: int | None = None


def expected_decodes(plan: ImportancePlan, work: float) -> float:
    calls = 0.0
    for tuning, share in zip(plan.tunings, plan.shares, strict=True):
        chains, clusters = tuning.chain_share, tuning.cluster_share
        calls += share * (1 - chains - clusters) * tuning.trial_decodes / tuning.trial_seconds
        if clusters:
            others = tuning.clusters
            calls += share * clusters * others.trial_decodes / others.trial_seconds
        calls += share * chains * (1 + 1 / STEPS_PER_LOOK) / (tuning.step_seconds or 1)
    return work * calls


def run_shard(runner: Runner, plan: ImportancePlan, quota: Quota) -> ImportanceShard:
    parts, left = [], quota.max_decodes
    for tuning, share in zip(plan.tunings, plan.shares, strict=True):
        own = replace(quota, work=quota.work * share, max_decodes=left)
        parts.append(_at_one_rate(runner, tuning, own))
        left = None if left is None else left - parts[-1].decodes
    return ImportanceShard(tuple(parts))


def _at_one_rate(runner: Runner, tuning: Tuning, quota: Quota) -> Drawn:
    for_chains, for_clusters = quota.work * tuning.chain_share, quota.work * tuning.cluster_share
    drawn = _drawn(runner, tuning, quota, quota.work - for_chains - for_clusters)
    left = None if quota.max_decodes is None else quota.max_decodes - drawn.decodes
    if for_clusters:
        others = _drawn(runner, tuning.clusters, replace(quota, max_decodes=left), for_clusters)
        return drawn.plus(replace(others, tally=Tally(), missed=others.tally))
    if not for_chains or not drawn.tally.hits:
        return drawn
    tasks = _chains(runner.system, tuning, replace(quota, work=for_chains, max_decodes=left), drawn)
    for state in runner.run(tasks, "chains"):
        visits = Visits() if state.stopped else state.visits
        drawn = drawn.plus(Drawn(visits=visits, decodes=state.decodes))
    return drawn


def _drawn(runner: Runner, tuning: Tuning, quota: Quota, work: float) -> Drawn:
    parts = runner.run(_draws(tuning, quota, work), "drawing failures") if work else []
    return functools.reduce(Drawn.plus, parts, Drawn())


def _draws(tuning: Tuning, quota: Quota, work: float) -> list[Draw]:
    trials = math.ceil(work / tuning.trial_seconds)
    tasks = min(math.ceil(work / _TASK_SECONDS), trials)
    batches = min(math.ceil(work / tasks / _BATCH_SECONDS), trials // tasks)
    stratum = (CLUSTERS,) * (tuning.method == CLUSTERS)
    return [
        Draw(
            tuning=tuning,
            batches=batches,
            trials=math.ceil(trials / tasks / batches),
            seed=quota.seed,
            labels=(tuning.p, quota.work, quota.index, task, *stratum),
            max_decodes=None if quota.max_decodes is None else quota.max_decodes // tasks,
        )
        for task in range(tasks)
    ]


def _chains(system: System, tuning: Tuning, quota: Quota, drawn: Drawn) -> list[RunChains]:
    """They start from the shard's own failures, picked by weight."""
    labels = (tuning.p, quota.work, quota.index)
    count = int((quota.work / tuning.chain_length - _STEP_OVERHEAD) / tuning.step_seconds)
    if count < 1:
        return []
    failures = drawn.tally.failures(1.0)
    rng = stream(quota.seed, system.key, "importance starts", labels)
    picked = rng.choice(len(failures.weights), count, p=failures.weights / failures.weights.sum())
    groups = np.array_split(picked, math.ceil(count / _CHAINS_PER_TASK))
    return [
        RunChains(
            p=tuning.p,
            starts=taken(failures.faults, group),
            core_size=tuning.core_size,
            length=tuning.chain_length,
            seed=quota.seed,
            labels=(*labels, index),
            max_decodes=None if quota.max_decodes is None else quota.max_decodes // len(groups),
        )
        for index, group in enumerate(groups)
    ]

"""The share of a decoder's failures that the walks cover, from excursions among the others.

A Markov chain over all failures starts at a covered one, and ends when it has been back a fixed
number of times. By Kac's lemma the mean time of a return is one over the covered share, however
slowly the chain mixes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

import numpy as np

from failfast._native import chains
from failfast.core import Estimate, Floats, Ints, no_ints, stream
from failfast.decoders import Decoder
from failfast.events import Event, OutOfCalls
from failfast.importance._draws import Drawn, Quota
from failfast.importance._interval import LEAST_EFFECTIVE, gamma_interval
from failfast.importance._reading import Reading
from failfast.importance._tally import Failures, Rest
from failfast.importance.proposals.walks._choice import walk_method
from failfast.sampling import Kernel, blank_memory, graph_for, moves_on, real_chances
from failfast.system import FaultSets, System, joined, owners, taken
from failfast.tasks import Runner

STEPS_PER_LOOK = 8
_LEAST_CHAINS, _MOST_DROPPED = 40, 0.25
_LEAST_STARTS = 5
"""A shard's effective failures. Starts that are picked among fewer follow the walks' own law."""
_SELDOM, _QUIET_CHAINS = 0.1, 160
"""Chains that are away for less of their time need not have left often, if there are so many."""
_MOST_LEFT = 0.5
"""Of a chain's first core, the share that may still be in place at its end."""
_PATIENCE, _LEAST_PATIENCE = 100, 2000
"""A chain is given up after so many times the looks that it needs, and no sooner than these."""
_HELD_PER_CHAIN, _MOST_HELD = 4, 2000
_CHAINS_PER_TASK, _LOOKS_PER_SAVE = 128, 8
_STEPS_PER_FAULT = 40
"""Short chains have the least variance for their cost, until they share their starts."""
CHAIN_SHARE, _STRETCH = 0.6, 2.0
"""The chains' part of the work, and a chain's steps over its length. Under correlated matching the
best part falls from 0.8 at distance 11 to 0.5 at 17, and this one loses an eighth at most."""
_BOLDNESS, _STALE = 0.7, 0.25
"""Long slides change whether a failure is covered twice as fast as fresh bystanders do."""
_NONE = 1e-9
"""Stands for no look at all, which the gamma interval cannot take."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Visits(Rest):
    """What chains have seen."""

    away: Floats = field(default_factory=lambda: np.zeros(0))
    """For each chain, its looks at other failures over those at covered ones."""
    starts: Ints = field(default_factory=no_ints)
    """For each chain, a label of the draw that it began at."""
    left: float = 0.0
    """The first faults that all the chains still had at their ends, over a core's size."""
    given_up: int = 0
    dropped: int = 0
    """The chains of tasks that ran out of calls, which those with long excursions do."""
    held: Failures = field(default_factory=Failures)
    """Some of the failures that were looked at, with the labels of their starts."""

    def plus(self, other: Self) -> Self:
        # Chains are alike, so those that come once the sample is full can be left out.
        held, more = self.held, other.held
        is_full = len(held.trials) >= _MOST_HELD
        return type(self)(
            away=np.concatenate([self.away, other.away]),
            starts=np.concatenate([self.starts, other.starts]),
            left=self.left + other.left,
            given_up=self.given_up + other.given_up,
            dropped=self.dropped + other.dropped,
            held=held if is_full else _with(held, more.faults, more.trials),
        )

    def __len__(self) -> int:
        return len(self.away)

    @property
    def problem(self) -> str:
        """Why `share` cannot be relied on; empty if it can."""
        if len(self) < _LEAST_CHAINS:
            return f"only {len(self)} of the {_LEAST_CHAINS} chains that are needed have run"
        if self.dropped > _MOST_DROPPED * len(self):
            return "too many chains ran out of decoder calls"
        if self.effective < LEAST_EFFECTIVE and not self.obstacle:
            return "too few chains have met the other failures"
        return self.obstacle

    @property
    def obstacle(self) -> str:
        """A problem that more chains would not end."""
        if self.given_up:
            return "some chains did not return to a covered failure"
        is_stuck = len(self) >= _LEAST_CHAINS and self.left > _MOST_LEFT * len(self)
        return "the chains keep the faults that they began with" * is_stuck

    @property
    def effective(self) -> float:
        """The number of equal excursions that would be as precise."""
        if self.away.sum() <= _SELDOM * len(self):
            return LEAST_EFFECTIVE * max(len(self), 1) / _QUIET_CHAINS
        return float(self.away.sum() ** 2 / np.square(self._by_start(self.away)).sum())

    def share(self) -> Estimate:
        """Its lower end allows for one more excursion, as long as the longest or as a chain."""
        total, largest = float(self.away.sum()), max(float(self.away.max()), 1.0)
        error = float(np.linalg.norm(self._by_start(self.away - self.away.mean())))
        away = gamma_interval(max(total, _NONE), max(error, _NONE), largest).scaled(1 / len(self))
        return Estimate(1 / (1 + away.value), 1 / (1 + away.high), 1 / (1 + away.low))

    def _by_start(self, values: Floats) -> Floats:
        return np.bincount(np.unique(self.starts, return_inverse=True)[1], values).astype(float)


def _with(held: Failures, faults: FaultSets, labels: Ints) -> Failures:
    labels = np.concatenate([held.trials, labels])
    return Failures(
        faults=joined([held.faults, faults]), weights=np.ones(len(labels)), trials=labels
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ChainState:
    going: Ints
    """The chains that have not ended. The next two are of these alone."""
    faults: FaultSets
    classes: Ints
    returns: Ints
    visits: Visits
    looks: int = 0
    decodes: int = 0
    stopped: bool = False
    """Whether the limit on decoder calls cut the chains short, so that they count for nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RunChains:
    """Chains from these failures, side by side."""

    chains: "Chains"
    starts: Failures
    seed: int
    labels: tuple[object, ...]
    max_decodes: int | None = None

    def steps(
        self, system: System, decoder: Decoder, resume: ChainState | None
    ) -> Iterator[ChainState]:
        count = len(self.starts.trials)
        state = resume or ChainState(
            going=np.arange(count),
            faults=self.starts.faults,
            classes=np.ones(count, dtype=np.int64),
            returns=np.zeros(count, dtype=np.int64),
            visits=Visits(away=np.zeros(count), starts=self.starts.trials),
        )
        while state.going.size and not state.stopped:
            event, memory = Event(system, decoder, state.decodes, self.max_decodes), blank_memory()
            try:
                for _ in range(_LOOKS_PER_SAVE):
                    state = self._looked(state, event, memory) if state.going.size else state
            except OutOfCalls:
                state = replace(state, stopped=True)
            yield (state := replace(state, decodes=event.calls))

    def _looked(self, state: ChainState, event: Event, memory: Ints) -> ChainState:
        system, own, going, visits = event.system, self.chains, state.going, state.visits
        rng = stream(self.seed, system.key, "importance chains", self.labels, state.looks)
        *sets, classes = chains.wander(
            (state.faults.offsets, state.faults.columns, state.classes),
            _moves(system, own.p, own.core_size),
            Kernel(event).verdicts(memory),
            STEPS_PER_LOOK,
            int(rng.integers(2**63)),
        )
        faults, method = FaultSets(*sets), walk_method(system, event.decoder)
        assert method
        covered = method.covers(faults, event)
        returns = state.returns + np.bincount(going[covered], minlength=len(visits))
        is_back = returns[going] == own.returns
        ended, rest = np.flatnonzero(is_back), np.flatnonzero(~is_back)
        is_over = state.looks >= max(_PATIENCE * own.returns, _LEAST_PATIENCE)
        held = np.flatnonzero(rng.random(len(going)) * own.returns < _HELD_PER_CHAIN)
        visits = replace(
            visits,
            away=visits.away + np.bincount(going[~covered], minlength=len(visits)) / own.returns,
            left=visits.left + self._shared(system, going[ended], taken(faults, ended)),
            given_up=len(rest) * is_over,
            held=_with(visits.held, taken(faults, held), visits.starts[going[held]]),
        )
        rest = rest[: 0 if is_over else None]
        return ChainState(
            going=going[rest],
            faults=taken(faults, rest),
            classes=classes[rest],
            returns=returns,
            visits=visits,
            looks=state.looks + 1,
        )

    def _shared(self, system: System, ended: Ints, now: FaultSets) -> float:
        """The faults that these chains have in common with their starts, beyond chance."""
        before, own = taken(self.starts.faults, ended), self.chains
        old, new = (owners(sets) * system.columns + sets.columns for sets in (before, now))
        surprise = np.isin(old, new) - real_chances(system, own.p).columns[before.columns]
        return float(surprise @ system.acting[before.columns]) / own.core_size


@lru_cache(maxsize=1)
def _moves(system: System, p: float, core_size: float) -> chains.Moves:
    chances = real_chances(system, p)
    columns, core = chances.columns * system.acting, max(_BOLDNESS * core_size, 1)
    return moves_on(graph_for(system, chances), columns, core, _STALE)


@dataclass(frozen=True, kw_only=True)
class Chains:
    """How chains are run at one error rate."""

    p: float
    core_size: float
    length: int
    """The steps that a chain spends among covered failures."""
    step_seconds: float

    @classmethod
    def of(cls, p: float, core_size: float, length: int | None, step_seconds: float) -> Self:
        length = length or round(_STEPS_PER_FAULT * core_size)
        return cls(p=p, core_size=core_size, length=length, step_seconds=step_seconds)

    @property
    def returns(self) -> int:
        return math.ceil(self.length / STEPS_PER_LOOK)

    @property
    def seconds(self) -> float:
        return _STRETCH * self.length * self.step_seconds

    def run(self, runner: Runner, quota: Quota, drawn: Drawn) -> Drawn:
        """They start from the shard's own failures, picked by weight."""
        labels, count = (self.p, quota.work, quota.index), int(quota.work / self.seconds)
        if count < 1 or drawn.tally.effective < _LEAST_STARTS:
            return drawn
        found = drawn.tally.failures(1.0)
        rng = stream(quota.seed, runner.system.key, "importance starts", labels)
        edges = np.cumsum(found.weights / found.weights.sum())[:-1]
        picked = np.searchsorted(edges, (np.arange(count) + rng.random()) / count, "right")
        groups = np.array_split(rng.permutation(picked), math.ceil(count / _CHAINS_PER_TASK))
        tasks = [
            RunChains(
                chains=self,
                starts=Failures(faults=taken(found.faults, group), trials=found.trials[group]),
                seed=quota.seed,
                labels=(*labels, index),
                max_decodes=quota.calls_for_each(len(groups)),
            )
            for index, group in enumerate(groups)
        ]
        for state in runner.run(tasks, "chains"):
            visits = Visits(dropped=len(state.visits)) if state.stopped else state.visits
            drawn = drawn.plus(Drawn(rest=visits, decodes=state.decodes))
        return drawn


@dataclass(frozen=True, eq=False)
class ChainReading(Reading):
    chain_seconds: float
    trial_seconds: float
    work_share: float
    """The part of the work that goes to chains."""

    @property
    def visits(self) -> Visits:
        return self.drawn.rest if isinstance(self.drawn.rest, Visits) else Visits()

    @property
    def chains(self) -> int:
        return len(self.visits)

    @property
    def problem(self) -> str:
        return self.visits.problem

    @property
    def is_exhausted(self) -> bool:
        return bool(self.visits.obstacle)

    @property
    def missing_work(self) -> float:
        so_far = self.drawn.tally.trials * self.trial_seconds / (1 - self.work_share)
        # Until there are enough to judge by, it takes about as many as if they seldom left.
        is_young, effective = self.chains < _LEAST_CHAINS, self.visits.effective
        needed = _QUIET_CHAINS if is_young else self.chains * LEAST_EFFECTIVE / effective
        return (needed - self.chains) * self.chain_seconds / self.work_share / so_far

    def share(self, covered: Estimate, kept: Estimate) -> Estimate:
        return self.visits.share()

    def typical_failures(self, factor: float) -> Failures:
        return self.visits.held

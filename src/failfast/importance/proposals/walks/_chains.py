"""The share of a decoder's failures that the walks cover, from Markov chains over all failures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import stdtrit

from failfast.core import CONFIDENCE, Estimate, Floats, stream
from failfast.decoders import Decoder
from failfast.events import Event, OutOfCalls
from failfast.importance._draws import Drawn, Quota
from failfast.importance._noise import odd_columns
from failfast.importance._reading import Reading
from failfast.importance._tally import Failures, Rest
from failfast.importance.proposals.walks._choice import walk_method
from failfast.importance.proposals.walks._moves import Moves
from failfast.system import FaultSets, System, joined, owners, taken
from failfast.tasks import Runner

_LEAST_CHAINS = 40
"""With fewer, a memory of a quarter could not be told from none."""
STEPS_PER_LOOK = 8
_QUARTERS = 4
_MOST_MEMORY = 0.25
_MOST_LEFT = 0.25
"""Of a chain's first core, the share that may still be in place halfway."""
_HELD_PER_CHAIN, _MOST_HELD = 16, 2000
_LEAST_VISITORS, _NEARLY_ALL = 10, 0.99
_CHAINS_PER_TASK = 64
_STEP_OVERHEAD = 2e-4
"""Core-seconds for each step of a batch of chains, however few they are."""
_STEPS_PER_FAULT = 400
"""Under correlated matching, chains on surface codes forget whether they were covered in 50 to 70
steps for each fault of the core, so half a chain is about three such times."""
_CHAIN_VARIANCE = 0.25
"""The relative variance of one chain's share, on surface codes under correlated matching."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Visits(Rest):
    """What chains have seen. Each began at a covered failure."""

    covered: Floats = field(default_factory=lambda: np.zeros((0, _QUARTERS)))
    """For each chain and each quarter of its steps, the share of its looks at a covered failure."""
    left: Floats = field(default_factory=lambda: np.zeros(0))
    """For each chain, how many of its first faults it still had halfway, over a core's size."""
    held: Failures = field(default_factory=Failures)
    """Failures from the second half of each chain, labelled by chain."""

    def plus(self, other: Self) -> Self:
        covered = np.concatenate([self.covered, other.covered])
        left = np.concatenate([self.left, other.left])
        return type(self)(covered=covered, left=left, held=_together([self.held, other.held]))

    def __len__(self) -> int:
        return len(self.left)

    @property
    def memory(self) -> float:
        """The autocorrelation of being covered, at a lag of half a chain.

        A reversible chain that starts covered overstates the share s by 1 − s times this at the lag
        since its start, and the half that counts lies at longer lags. It is measured by how seldom
        the chains that had left by their second quarter are back in their last, which is near 1
        while chains are still only leaving.
        """
        away, late = 1 - self.covered[:, 1], self.covered[:, 3]
        if away.sum() < 1e-9 or not late.any():
            return float(late.mean() < _NEARLY_ALL)
        return float(1 - np.average(late, weights=away) / late.mean())

    @property
    def problem(self) -> str:
        """Why `share` cannot be relied on; empty if it can."""
        if len(self) < _LEAST_CHAINS:
            return f"only {len(self)} of the {_LEAST_CHAINS} chains that are needed have run"
        if self.left.mean() > _MOST_LEFT:
            return "the chains keep the faults that they began with"
        if np.count_nonzero(self.covered[:, 2:].any(axis=1)) < _LEAST_VISITORS:
            return "the chains hardly ever return to a covered failure"
        drops = self.covered[:, 2] - self.covered[:, 3]
        if self.memory > _MOST_MEMORY or drops.mean() > 3 * _standard_error(drops) > 0:
            return "the chains have not forgotten that they began at covered failures"
        return ""

    def share(self) -> Estimate:
        """From the second half of each chain. The lower end allows for what memory is left."""
        means = self.covered[:, 2:].mean(axis=1)
        share = float(means.mean())
        error = math.hypot(_standard_error(means), share / len(self))
        reach = stdtrit(len(self) - 1, (1 + CONFIDENCE) / 2) * error / share
        memory = max(self.memory, 0)
        settled = max((share - memory) / (1 - memory), share / 4)
        return Estimate(share, settled * math.exp(-reach), min(share * math.exp(reach), 1.0))


def _together(samples: Sequence[Failures]) -> Failures:
    """Chains are alike, so those that come once the sample is full can be left out."""
    sizes = np.cumsum([0, *(len(each.weights) for each in samples)])
    samples = samples[: int(np.searchsorted(sizes, _MOST_HELD))]
    return Failures(
        faults=joined([each.faults for each in samples]),
        weights=np.concatenate([each.weights for each in samples]),
        trials=np.concatenate([each.trials for each in samples]),
    )


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / math.sqrt(len(values)))


@dataclass(frozen=True, kw_only=True, eq=False)
class ChainState:
    faults: FaultSets
    visits: Visits
    looks: int = 0
    decodes: int = 0
    stopped: bool = False
    """Whether the limit on decoder calls cut the chains short, so that they count for nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RunChains:
    """Chains from these failures, side by side."""

    p: float
    starts: FaultSets
    core_size: float
    length: int
    seed: int
    labels: tuple[object, ...]
    max_decodes: int | None = None

    def steps(
        self, system: System, decoder: Decoder, resume: ChainState | None
    ) -> Iterator[ChainState]:
        count = len(self.starts)
        state = resume or ChainState(
            faults=odd_columns(self.starts, system.columns),
            visits=Visits(covered=np.zeros((count, _QUARTERS)), left=np.zeros(count)),
        )
        moves = Moves.of(system, self.p, self.core_size)
        while state.looks < self._looks and not state.stopped:
            event = Event(system, decoder, state.decodes, self.max_decodes)
            try:
                state = self._advanced(state, moves, event)
            except OutOfCalls:
                state = replace(state, stopped=True)
            yield (state := replace(state, decodes=event.calls))

    @property
    def _looks(self) -> int:
        return _QUARTERS * math.ceil(self.length / STEPS_PER_LOOK / _QUARTERS)

    def _advanced(self, state: ChainState, moves: Moves, event: Event) -> ChainState:
        system, faults = moves.system, state.faults
        rng = stream(self.seed, system.key, "importance chains", self.labels, state.looks)
        everyone = np.arange(len(faults))
        for _ in range(STEPS_PER_LOOK):
            proposed = moves.propose(faults, rng)
            failed = event.judge(proposed).failed
            faults = taken(joined([faults, proposed]), everyone + failed * len(faults))
        covered, left = state.visits.covered.copy(), state.visits.left
        if quarter := state.looks * _QUARTERS // self._looks:
            method = walk_method(system, event.decoder)
            assert method
            covered[:, quarter] += method.covers(faults, event) * _QUARTERS / self._looks
        if 2 * (state.looks + 1) == self._looks:
            left = self._shared(system, faults) / self.core_size
        held, to_go = state.visits.held, self._looks - state.looks - 1
        if 2 * to_go < self._looks and not to_go % math.ceil(self._looks / 2 / _HELD_PER_CHAIN):
            # Two points in a column of one fault cancel, and are no faults.
            real = odd_columns(faults, system.columns)
            chains = stream(self.seed, "chain labels", self.labels).integers(
                2**63, size=len(faults)
            )
            held = _together(
                [held, Failures(faults=real, weights=np.ones(len(faults)), trials=chains)]
            )
        visits = Visits(covered=np.minimum(covered, 1), left=left, held=held)
        return ChainState(faults=faults, visits=visits, looks=state.looks + 1)

    def _shared(self, system: System, faults: FaultSets) -> Floats:
        """The faults that each chain has in common with its start, beyond what chance gives."""
        before, now = (odd_columns(sets, system.columns) for sets in (self.starts, faults))
        old, new = (owners(sets) * system.columns + sets.columns for sets in (before, now))
        surprise = np.isin(old, new) - system.column_probabilities(self.p)[before.columns]
        return np.bincount(owners(before), surprise, len(faults)).astype(np.float64)


@dataclass(frozen=True, kw_only=True)
class Chains:
    """How chains are run at one error rate."""

    p: float
    core_size: float
    length: int
    step_seconds: float

    @classmethod
    def of(cls, p: float, core_size: float, length: int | None, step_seconds: float) -> Self:
        length = length or round(_STEPS_PER_FAULT * core_size)
        return cls(p=p, core_size=core_size, length=length, step_seconds=step_seconds)

    @property
    def seconds(self) -> float:
        return self.length * self.step_seconds

    def share_of_work(self, difficulty: float) -> float:
        """Beside draws of this difficulty: by the roots of the two, but at least half, since the
        chains' checks need many of them."""
        odds = math.sqrt(difficulty / (_CHAIN_VARIANCE * self.seconds))
        return min(max(1 / (1 + odds), 0.5), 0.9)

    def run(self, runner: Runner, quota: Quota, drawn: Drawn) -> Drawn:
        """They start from the shard's own failures, picked by weight."""
        labels = (self.p, quota.work, quota.index)
        count = int((quota.work / self.length - _STEP_OVERHEAD) / self.step_seconds)
        if count < 1 or not drawn.tally.hits:
            return drawn
        starts = drawn.tally.failures(1.0)
        rng = stream(quota.seed, runner.system.key, "importance starts", labels)
        picked = rng.choice(len(starts.weights), count, p=starts.weights / starts.weights.sum())
        groups = np.array_split(picked, math.ceil(count / _CHAINS_PER_TASK))
        tasks = [
            RunChains(
                p=self.p,
                starts=taken(starts.faults, group),
                core_size=self.core_size,
                length=self.length,
                seed=quota.seed,
                labels=(*labels, index),
                max_decodes=quota.calls_for_each(len(groups)),
            )
            for index, group in enumerate(groups)
        ]
        for state in runner.run(tasks, "chains"):
            visits = None if state.stopped else state.visits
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
        return self.chains >= 4 * _LEAST_CHAINS

    @property
    def missing_work(self) -> float:
        so_far = self.drawn.tally.trials * self.trial_seconds / (1 - self.work_share)
        return (_LEAST_CHAINS - self.chains) * self.chain_seconds / self.work_share / so_far

    def share(self, covered: Estimate, kept: Estimate) -> Estimate:
        return self.visits.share()

    def typical_failures(self, factor: float) -> Failures:
        return self.visits.held

"""The tasks that draw failures at one error rate, and their sum."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from failfast.core import stream
from failfast.decoders import Decoder
from failfast.events import Event, OutOfCalls
from failfast.importance._cuts import ByCut, cut_batch
from failfast.importance._tally import Batch, Rest, Tally
from failfast.system import System
from failfast.tasks import Runner

_BATCH_SECONDS, _TASK_SECONDS = 0.25, 2.0
"""A batch is long beside NumPy's overheads, and a task beside those of a worker."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Drawn:
    """The draws at one error rate."""

    tally: Tally = field(default_factory=Tally)
    rest: Rest | None = None
    by_cut: ByCut | None = None
    batches: int = 0
    decodes: int = 0

    def plus(self, other: "Drawn") -> "Drawn":
        rests = [each.rest for each in (self, other) if each.rest is not None]
        cuts = [each.by_cut for each in (self, other) if each.by_cut]
        return Drawn(
            by_cut=functools.reduce(ByCut.plus, cuts) if cuts else None,
            tally=Tally.pooled([self.tally, other.tally]),
            rest=functools.reduce(lambda a, b: a.plus(b), rests) if rests else None,
            batches=self.batches + other.batches,
            decodes=self.decodes + other.decodes,
        )


@dataclass(frozen=True, kw_only=True)
class Quota:
    """The work of one shard, or of a part of it."""

    work: float
    seed: int
    index: int
    max_decodes: int | None = None

    def after(self, drawn: Drawn) -> "Quota":
        left = None if self.max_decodes is None else self.max_decodes - drawn.decodes
        return replace(self, max_decodes=left)

    def calls_for_each(self, tasks: int) -> int | None:
        return None if self.max_decodes is None else self.max_decodes // tasks


class Source(Protocol):
    """As much of a proposal as drawing needs."""

    @property
    def p(self) -> float: ...

    @property
    def trial_seconds(self) -> float: ...

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Draw:
    """Batches of independent trials at one error rate."""

    source: Source
    batches: int
    trials: int
    """In each batch."""
    seed: int
    labels: tuple[object, ...]
    max_decodes: int | None = None
    lifts_the_cut: bool = False

    def steps(self, system: System, decoder: Decoder, resume: Drawn | None) -> Iterator[Drawn]:
        state = resume or Drawn()
        event = Event(system, decoder, state.decodes, self.max_decodes)
        while state.batches < self.batches:
            rng = stream(self.seed, system.key, "importance", self.labels, state.batches)
            try:
                batch, by_cut = self._batch(event, rng)
            except OutOfCalls:
                yield replace(state, batches=self.batches, decodes=event.calls)
                return
            own = Drawn(tally=Tally.of(batch, rng), rest=batch.rest, by_cut=by_cut, batches=1)
            yield (state := replace(state.plus(own), decodes=event.calls))

    def _batch(self, event: Event, rng: np.random.Generator) -> tuple[Batch, ByCut | None]:
        """Draws that miss nothing serve every cut on confidence at once."""
        if not self.lifts_the_cut or event.min_gap is None:
            return self.source.draw(event, self.trials, rng), None
        uncut = replace(event, is_uncut=True)
        try:
            batch = self.source.draw(uncut, self.trials, rng)
        finally:
            event.calls = uncut.calls
        return cut_batch(batch, event)


def draw_for(
    runner: Runner, source: Source, quota: Quota, work: float, *labels: str, uncut: bool = False
) -> Drawn:
    """Spend this part of a quota. The labels give other streams of random numbers."""
    if not work:
        return Drawn()
    trials = math.ceil(work / source.trial_seconds)
    count = min(math.ceil(work / _TASK_SECONDS), trials)
    batches = min(math.ceil(work / count / _BATCH_SECONDS), trials // count)
    tasks = [
        Draw(
            source=source,
            batches=batches,
            trials=math.ceil(trials / count / batches),
            seed=quota.seed,
            labels=(source.p, quota.work, quota.index, task, *labels),
            max_decodes=quota.calls_for_each(count),
            lifts_the_cut=uncut,
        )
        for task in range(count)
    ]
    return functools.reduce(Drawn.plus, runner.run(tasks, "drawing failures"), Drawn())

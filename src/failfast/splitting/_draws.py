"""Direct samples that keep the fault sets which fail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, InputError, Ints, Packed, Point, stream
from failfast.decoders import DOUBT, Decoder
from failfast.events import Event
from failfast.sampling import Kernel, draw_weight
from failfast.splitting._course import Course
from failfast.splitting._guide import guide_of
from failfast.splitting._population import Population
from failfast.system import FaultSets, System, joined, taken

_DISCARDS_PER_DECODE = 50
"""How many discarded shots count as one decoder call. A judgement: any finite number makes drawing
end under heavy post-selection."""
_FIRST_BATCH, _LARGEST_BATCH = 128, 2048
"""Shots in a batch. A judgement: large batches decode faster, and overshoot the wanted failures by
more."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    """Failing fault sets, and how each of them fails."""

    sets: FaultSets
    residual: Packed
    invalid: Bools

    def __len__(self) -> int:
        return len(self.sets)

    @property
    def lightest(self) -> Ints:
        """The sets of the least weight, as rows of columns."""
        least = int(self.sets.weights.min()) if len(self) else 0
        found = [sorted(row) for row in rows(self.sets) if len(row) == least]
        return np.array(found, dtype=np.int64).reshape(len(found), least)

    def population(self, kernel: Kernel, log_weight: float = 0) -> Population:
        """Each is its own ancestor."""
        return Population(
            sets=self.sets,
            classes=kernel.classes_of_failures(self.invalid, self.residual),
            log_weights=np.full(len(self), float(log_weight)),
            ancestors=np.arange(len(self)),
        )

    def check_repeatable(self, event: Event) -> None:
        """Decode the sets again in another order, and refuse a decoder that changes its mind."""
        again = event.judge(taken(self.sets, np.arange(len(self))[::-1]))
        differs = (again.residual[::-1] != self.residual).any(axis=1) & ~self.invalid
        _refuse_changes(differs | (again.invalid[::-1] != self.invalid))


def confirm(kernel: Kernel, population: Population) -> int:
    """Refuse a decoder under which the sets no longer fail as they did; count the calls.

    Chains collect whatever failed once, so this is where a random decoder shows most.
    """
    _refuse_changes(kernel.classes(population.sets) != population.classes)
    return len(population)


def _refuse_changes(changed: Bools) -> None:
    if changed.any():
        raise InputError(
            f"the decoder is not deterministic: it answered {changed.sum()} of {len(changed)} "
            "syndromes differently the second time, and splitting needs the answer to depend on "
            "the syndrome alone. Fix its random seed for each shot, or use sampling. If the "
            "system is your own simulator, it is that which is not repeatable"
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Drawn:
    point: Point
    failures: Failures
    """The first few failing sets, up to the draw's `keep`."""
    given_up: int = 0
    """The discarded shots that were decoded first."""

    @property
    def decodes(self) -> int:
        return self.point.kept + self.given_up

    @property
    def cost(self) -> float:
        """Decoder calls, and a little for each discarded shot so that drawing always ends."""
        return self.decodes + (self.point.shots - self.decodes) / _DISCARDS_PER_DECODE


@dataclass(frozen=True, kw_only=True)
class Draw:
    """Samples at one weight or one p until there are enough failures or no calls are left."""

    where: Point
    course: Course
    errors: int
    decodes: int
    keep: int = 0
    seed: int
    label: str
    shots: int | None = None
    """The most shots. A fixed number gives an unbiased rate."""
    guide: str = ""
    """The guide whose failures are counted. A screen's include 1 in 20 of its unsettled sets."""

    def steps(self, system: System, decoder: Decoder, resume: Drawn | None) -> Iterator[Drawn]:
        state = resume or Drawn(point=self.where, failures=_no_failures(system))
        if not (resume or self._next_batch(state)):
            yield state
        while shots := self._next_batch(state):
            state = self._extended(system, guide_of(system, decoder, self.guide), state, shots)
            yield state

    def _next_batch(self, state: Drawn) -> int:
        point = state.point
        if point.errors >= self.errors:
            return 0
        needed = (self.errors - point.errors) * point.shots // (point.errors + 1)
        size = min(max(needed // 2, _FIRST_BATCH), _LARGEST_BATCH)
        size = size if self.shots is None else min(_LARGEST_BATCH, self.shots - point.shots)
        return min(size, max(self.decodes - math.ceil(state.cost), 0))

    def _extended(self, system: System, decoder: Decoder, state: Drawn, shots: int) -> Drawn:
        p, weight = self.where.p, self.where.weight
        rng = stream(self.seed, system.key, "splitting", self.label, state.point.shots)
        if p:
            sets = self.course.draw(system, p, shots, rng)
        else:
            sets = draw_weight(system, weight or 0, shots, rng)
        verdicts = (event := Event(system, decoder)).judge(sets)
        counted = verdicts.failed
        if verdicts.doubtful is not None:
            counted = counted | (verdicts.doubtful & (rng.random(shots) < DOUBT))
        failed, known = np.flatnonzero(counted), state.failures
        kept = failed[: self.keep - len(known)]
        batch = Point(
            p=p,
            weight=weight,
            shots=shots,
            errors=len(failed),
            invalid=int(verdicts.invalid.sum()),
            discards=int(verdicts.discarded.sum()),
        )
        failures = Failures(
            sets=joined([known.sets, taken(sets, kept)]),
            residual=np.concatenate([known.residual, verdicts.residual[kept]]),
            invalid=np.concatenate([known.invalid, verdicts.invalid[kept]]),
        )
        given_up = state.given_up + event.calls - batch.kept
        return Drawn(point=state.point + batch, failures=failures, given_up=given_up)


def rows(sets: FaultSets) -> list[list[int]]:
    return [sets[index].tolist() for index in range(len(sets))]


def _no_failures(system: System) -> Failures:
    nothing = FaultSets.from_lists([])
    return Failures(sets=nothing, residual=system.actions.flips(nothing), invalid=np.zeros(0, bool))

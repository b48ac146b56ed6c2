"""Sampling in rounds, each planned from a fit to the rounds before it.

Whatever is decided from earlier counts leaves the likelihood as it is, so the fit may use the
shots of all rounds together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from failfast.core import Counts, Point, random_guess_rate
from failfast.decoders import CostModel, cost_of
from failfast.sampling._design import Budget, design
from failfast.sampling._draw import check_weight
from failfast.sampling._enumerate import column_sets, enumerate_weight
from failfast.sampling._guess import Guess, first_guess
from failfast.sampling._settings import SamplingSettings
from failfast.sampling._shots import Quota, take
from failfast.sampling._timing import planned_cost
from failfast.system import System
from failfast.tasks import OutOfTime, Runner

_SMALL_EFFORT = 0.5
"""Up to this effort, careful fits for the plan would take far longer than the samples."""
_PILOT = ((0.01, 0.04), (0.04, 0.16), (0.15, 1.0))
"""For each round of the pilot: the share of the budget that it spends, and the share that it plans
for. A judgement: each round is about four times the last, so that a poor guess wastes little."""
_SCOUTING_SHOTS = 24
"""Shots at each weight of the first climb. A judgement: enough to tell rare failures from common
ones."""
_FIRST_SHOTS = 8
_ENUMERATION = 0.25
"""The largest share of the budget that enumeration may take. A judgement: a cleared weight narrows
the interval at low p more than any sample can, but says nothing of the level."""
_MAX_ENUMERATED = 6
"""Only a tiny system can afford heavier weights, and sampling reaches its onset anyway."""


class Source(Protocol):
    """Where shots come from: a decoder or, in a study, a known spectrum."""

    def take(self, quotas: Sequence[Quota], label: str) -> Counts: ...

    def enumerate(self, weight: int, shot_seconds: float) -> Point: ...


@dataclass(frozen=True)
class Decoding:
    runner: Runner
    seed: int

    def take(self, quotas: Sequence[Quota], label: str) -> Counts:
        return take(self.runner, quotas, self.seed, label)

    def enumerate(self, weight: int, shot_seconds: float) -> Point:
        return enumerate_weight(self.runner, weight, shot_seconds)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a planner knows besides its counts: its first climb, and the work that it has done."""

    scouted: Counts
    scouting: tuple[Quota, ...]
    shots: int
    seconds: float


class Planner:
    """Gathers `counts` round by round, and keeps track of the work done."""

    def __init__(
        self,
        system: System,
        source: Source,
        cost: CostModel,
        settings: SamplingSettings,
        targets: Sequence[float],
    ) -> None:
        for p in (*targets, *(settings.rates or ())):
            system.check_p(p)
        for weight in (*settings.weights, settings.onset_weight or 0):
            check_weight(system, weight)
        self._system, self._source, self._cost = system, source, cost
        self._settings, self._targets = settings, tuple(targets)
        self.counts = self._scouted = source.take((), "nothing")
        self._scouting: list[Quota] = []
        self._rounds, self._shots, self._seconds = 0, 0, 0.0

    @classmethod
    def of(
        cls, runner: Runner, settings: SamplingSettings, targets: Sequence[float], seed: int
    ) -> "Planner":
        # A number of shots is counted work, which no clock may move.
        cost = cost_of(runner.decoder, runner.system) if settings.shots else planned_cost(runner)
        return cls(runner.system, Decoding(runner, seed), cost, settings, targets)

    def pilot(self, budget: Budget) -> None:
        """Enumerate the weights that are cheap enough, then spend a fifth of the budget."""
        settings = self._settings
        self._enumerate(budget * _ENUMERATION)
        if not (settings.pseudothreshold or settings.onset_fraction):
            self._scout(budget)
        for spend, aim in _PILOT:
            self._take(self.quotas(budget * aim, budget * spend, direct=()))

    def finish(self, budget: Budget) -> None:
        """Spend what the pilot has left of the budget."""
        left = budget * (1 - budget.share_of(self._shots, self._seconds))
        self._take(self.quotas(budget, left, self._settings.rates))

    def begin(self, limit: Budget, seconds: float | None) -> None:
        """A short pilot, for later rounds to build on. If time runs out it keeps what it has."""
        few, first = self.counts, Budget(min((seconds or 20) / 20, 1.0), in_shots=False)
        try:
            if seconds:  # A decoder that is far slower than its model then leaves some counts.
                few = self._run([self._quota(min(2, self._system.faults), _FIRST_SHOTS)])
            self.pilot(limit * 0.1 if limit.in_shots and limit.amount < 1e5 else first)
        except OutOfTime:
            if not self.counts.shots:
                self.counts += self._scouted + few
            if not self.counts.shots:
                raise

    def further(self, growth: float, limit: Budget) -> tuple[Quota, ...]:
        """Enumerate what has become affordable, and plan so many times the work so far."""
        done = Budget(self._shots if limit.in_shots else self._seconds, limit.in_shots)
        self._enumerate(done * (growth / 2))
        room = limit * (1 - limit.share_of(self._shots, self._seconds))
        spend = min(done * growth, room, key=lambda budget: budget.amount)
        return self.quotas(done * (1 + growth), spend, self._settings.rates)

    def progress(self, planned: Sequence[Quota]) -> Progress:
        """Once these quotas are taken too."""
        return Progress(
            scouted=self._scouted,
            scouting=tuple(self._scouting),
            shots=self._shots + sum(quota.shots for quota in planned),
            seconds=self._seconds + sum(quota.seconds for quota in planned),
        )

    def resume(self, counts: Counts, progress: Progress) -> None:
        self.counts, self._scouted = counts, progress.scouted
        self._scouting = list(progress.scouting)
        self._shots, self._seconds = progress.shots, progress.seconds

    def quotas(
        self, aim: Budget, spend: Budget, direct: Sequence[float] | None
    ) -> tuple[Quota, ...]:
        """Quotas that cost `spend`, placed as suits a total of `aim`."""
        if spend.amount <= 0:
            return ()
        weights = self._settings.weights
        if guess := self._guess():
            guess = replace(guess, heaviest=self._heaviest)
            return spend.spend(
                design(guess, aim, targets=self._targets, weights=weights, direct=direct)
            )
        # Nothing has failed yet: look everywhere alike.
        return spend.spend([self._quota(weight, 1) for weight in weights] or self._scouting)

    @property
    def _heaviest(self) -> int:
        """Half of all independent faults make any outcome as likely as another. Erasures may need
        every site."""
        return self._system.faults if self._system.has_sites else self._system.faults // 2 + 1

    def _guess(self) -> Guess | None:
        settings, counts = self._settings, self.counts + self._scouted
        if any(point.errors for point in counts.points + counts.enumerated):
            rough = not settings.shots and settings.effort <= _SMALL_EFFORT
            return Guess.from_counts(counts, self._cost, settings.onset_weight, rough=rough)
        if self._scouting or not settings.onset_weight:
            return None
        if counts.points:  # The first guess expected failures where there are none.
            self._scout(Budget(counts.shots * 100, in_shots=True))
            return self._guess()
        curve = first_guess(
            counts, settings.onset_weight, settings.onset_fraction, settings.pseudothreshold
        )
        return Guess.from_ansatz(counts, self._cost, curve)

    def _scout(self, budget: Budget) -> None:
        """Climb until a good part of the shots fail. These few shots only guide the plan."""
        system = self._system
        last = min(self._heaviest, 50 * system.columns + 1000)
        shots = _SCOUTING_SHOTS
        if budget.in_shots:
            shots = min(max(int(budget.amount / 100), 1), shots)
        weight, starved = 0, 0
        while weight < last and starved < 3 and budget.share_of(self._shots + shots, 0) <= 1:
            weight = min(math.ceil(1.5 * weight) or 1, last)
            self._scouting.append(self._quota(weight, shots))
            # Where failures are dear, a few shots at a time, and the third failure is enough.
            dear = budget.share_of(0, shots * float(self._cost.seconds(weight, 1))) > 0.25
            point = Point(weight=weight)
            while point.shots < shots:
                more = min(max(point.shots, 3) if dear else shots, shots - point.shots)
                found = self._run([self._quota(weight, more)])
                self._scouted, point = self._scouted + found, point + found.points[0]
                many = max(0.3 * random_guess_rate(system.observables) * point.kept, 2)
                if point.errors > (2 if dear else many):
                    return
            starved = 0 if point.kept else starved + 1

    def _enumerate(self, budget: Budget) -> None:
        """From the lightest weight up, while it is affordable and nothing has failed."""
        done = self.counts.enumerated
        weight = len(done) + 1
        # An erasure takes two columns, and two of them do the harm of one flip.
        most = min(_MAX_ENUMERATED * (1 + self._system.has_sites), self._system.faults)
        # Where outcomes are random, one try of each set would be no exact count.
        if any(point.errors for point in done) or weight > most or self._system.seed_bits:
            return
        quota = self._quota(weight, shots=column_sets(self._system, weight))
        if (share := budget.share_of(quota.shots, quota.seconds)) < 1:
            point = self._source.enumerate(weight, quota.shot_seconds)
            self.counts = replace(self.counts, enumerated=(*done, point))
            self._shots, self._seconds = self._shots + quota.shots, self._seconds + quota.seconds
            self._enumerate(budget * (1 - share))

    def _quota(self, weight: int, shots: int) -> Quota:
        cost = float(self._cost.seconds(weight, 0))
        return Quota(weight=weight, shots=shots, shot_seconds=cost)

    def _take(self, quotas: Sequence[Quota]) -> None:
        self.counts += self._run(quotas)

    def _run(self, quotas: Sequence[Quota]) -> Counts:
        self._rounds += 1
        self._shots += sum(quota.shots for quota in quotas)
        self._seconds += sum(quota.seconds for quota in quotas)
        return self._source.take(quotas, f"sampling round {self._rounds}")

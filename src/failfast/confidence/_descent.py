"""One population, taken down the ranks at one physical error rate (subset simulation).

At each level it holds the shots up to some rank, and moves them among themselves. Shots whose
watched faults alone have a low rank would never be reached from above. They are drawn directly, and
join at the first level that is no higher than that rank. `docs/theory-sampling.md` has the proof.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast.confidence._moves import Moves
from failfast.confidence._shots import Ranking, Shots
from failfast.confidence._watched import Watched
from failfast.core import Floats, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.system import System, joined, taken

_ENTRANTS = 0.1
"""The direct draws at a later level, as a share of its attempts."""
_LEAST_SWEEPS = 4
_HELD = 8
"""Shots that are kept for the next level, for each walker."""


@dataclass(frozen=True, kw_only=True)
class Level:
    rank: int
    attempts: int
    walkers: int
    chance: float = 0.25
    """That a move changes a fault."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Visit:
    """What walkers met at one level."""

    masses: Floats
    """As in `Descended`."""
    deeper: Shots
    walkers: Shots
    accepted: float
    """The share of the moves, with those that change nothing."""


@dataclass(frozen=True, eq=False)
class Climber:
    """The steps that the pilot and the populations share."""

    event: Event
    p: float

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.event)

    @cached_property
    def watched(self) -> Watched:
        return Watched(self.ranking, self.p)

    @cached_property
    def _moves(self) -> Moves:
        return Moves(self.event.system, self.p)

    def masses(self, shots: Shots) -> Floats:
        size = 2 * self.ranking.lost + 1
        places = (shots.bare_ranks < 0) * size + shots.ranks + self.ranking.lost
        return np.bincount(places, shots.weights, 2 * size).reshape(2, size).astype(np.float64)

    def entered(
        self, waiting: Shots, least: int, draws: float, rng: np.random.Generator
    ) -> tuple[Shots, Shots]:
        """Whole shots for the bare ones from this rank up, and the bare ones that still wait."""
        due = waiting.at(np.flatnonzero(waiting.ranks >= least)).resampled(math.ceil(draws), rng)
        others = self._moves.fresh(np.ones(len(due)), rng)
        shots = replace(due, others=others, ranks=self.ranking.of(due.watched, others))
        return shots, waiting.up_to(least - 1)

    def visited(self, start: Shots, level: Level, deeper: int, rng: np.random.Generator) -> Visit:
        """It keeps the shots up to the rank `deeper`."""
        count = min(level.walkers, math.ceil(level.attempts / _LEAST_SWEEPS))
        walkers, sweeps = start.resampled(count, rng), max(round(level.attempts / count), 1)
        masses, found = self.masses(walkers.at(np.arange(0))), list[Shots]()
        base, accepted = self.ranking.flips(walkers.watched), 0.0
        for _ in range(sweeps if len(walkers) else 0):
            proposed, changed = self._moves.proposed(walkers.others, level.chance, rng)
            moved = np.flatnonzero(changed)
            flips = zip(self.ranking.flips(proposed), base, strict=True)
            ranks = walkers.ranks.copy()
            ranks[moved] = self.ranking.of_flips(*((a ^ b)[moved] for a, b in flips))
            inside = ranks <= level.rank
            walkers = replace(
                walkers,
                others=taken(joined([walkers.others, proposed]), np.arange(count) + count * inside),
                ranks=np.where(inside, ranks, walkers.ranks),
            )
            accepted += float(inside.mean()) / sweeps
            masses += self.masses(walkers)
            found.append(walkers.up_to(deeper))
            if len(found) > 64:
                found = [_at_most(Shots.joined(found), 8 * _HELD * count, rng)]
        return Visit(
            masses=masses / sweeps,
            deeper=_at_most(Shots.joined(found), _HELD * count, rng).times(1 / sweeps),
            walkers=walkers,
            accepted=accepted,
        )


def _at_most(shots: Shots, count: int, rng: np.random.Generator) -> Shots:
    return shots if len(shots) <= count else shots.resampled(count, rng)


@dataclass(frozen=True, kw_only=True, eq=False)
class Descended:
    masses: Floats
    """The probability of each rank from the lowest, given silent detectors. The second row is for
    the shots whose watched faults fail by themselves, and the first for the others."""
    arrivals: Shots
    waiting: Shots
    levels_done: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Descent:
    p: float
    levels: tuple[Level, ...]
    draws: int
    """The direct draws at the first level, and the width of the search for clusters."""
    seed: int
    index: int

    def steps(
        self, system: System, decoder: Decoder, resume: Descended | None
    ) -> Iterator[Descended]:
        climber, state = Climber(Event(system, decoder), self.p), resume
        for done in range(resume.levels_done if resume else 0, len(self.levels)):
            rng = stream(self.seed, system.key, "confidence", self.p, self.index, done)
            if state is None:
                nobody, bare = Shots.joined([]), climber.watched.draw(self.draws, rng)
                state = Descended(masses=climber.masses(nobody), arrivals=nobody, waiting=bare)
            yield (state := self._lower(climber, state, rng))

    def _lower(self, climber: Climber, state: Descended, rng: np.random.Generator) -> Descended:
        done, lowest = state.levels_done, -climber.ranking.lost
        level, *rest = self.levels[done:]
        draws = _ENTRANTS * self.draws if done else self.draws
        drawn, waiting = climber.entered(state.waiting, level.rank, draws, rng)
        if not rest:
            last, waiting = climber.entered(waiting, lowest, draws, rng)
            drawn = Shots.joined([drawn, last])
        start = Shots.joined([state.arrivals, drawn.up_to(level.rank)])
        deeper = rest[0].rank if rest else lowest - 1
        visit = climber.visited(start, level, deeper, rng)
        ranks = np.arange(lowest, 1 - lowest)
        masses = np.where(
            ranks > level.rank, climber.masses(drawn), visit.masses * (ranks > deeper)
        )
        return Descended(
            masses=state.masses + masses,
            arrivals=visit.deeper,
            waiting=waiting,
            levels_done=done + 1,
        )

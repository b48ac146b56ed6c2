"""A first descent chooses the levels. Its own rates serve only to plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.confidence._descent import Climber, Level
from failfast.confidence._shots import Shots
from failfast.core import stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.system import System

_FALL = 0.15
"""The share of a level's shots that should reach the next."""
_ACCEPTED = 0.3
"""The share of moves that should be accepted. It is e⁻¹ where one fault that matters moves."""
_LEAST_ATTEMPTS, _PATIENCE, _ARRIVALS = 500, 12, 8
"""A level gets up to `_PATIENCE` visits, until they have met so many shots of a lower rank."""
_MOST_LEVELS, _HIGHEST_SHARE = 100, 1e-3
"""The ladder ends at a cut that keeps only this share of the shots."""
_MOST_UNEVEN = 8
_BEYOND, _LEAST_BEYOND = 0.5, 0.06
"""Levels beyond the cut serve only the curve. Each has the first share of the last one's effort."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Scouted:
    levels: tuple[Level, ...]
    """The last has not been visited, unless the pilot has ended."""
    shots: Shots
    waiting: Shots
    end: int
    """The rank under which no level is needed."""
    has_ended: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Pilot:
    p: float
    attempts: int
    """At a level that `_FALL` of the shots pass."""
    walkers: int
    seed: int

    def steps(self, system: System, decoder: Decoder, resume: Scouted | None) -> Iterator[Scouted]:
        climber, state = Climber(Event(system, decoder), self.p), resume
        while not (state and state.has_ended):
            done = len(state.levels) if state else 0
            rng = stream(self.seed, system.key, "confidence pilot", self.p, done)
            yield (
                state := self._lower(climber, state, rng) if state else self._first(climber, rng)
            )

    @property
    def _visit(self) -> int:
        return max(self.attempts // 6, _LEAST_ATTEMPTS)

    def _first(self, climber: Climber, rng: np.random.Generator) -> Scouted:
        clean, goal = climber.watched.clean, climber.ranking.goal
        bare = climber.watched.draw(self._visit, rng)
        shots, waiting = climber.entered(bare, clean, self._visit, rng)
        judged = shots.up_to(climber.ranking.lost - 1)
        if not len(judged):
            return Scouted(levels=(), shots=judged, waiting=waiting, end=goal, has_ended=True)
        rank = min(_quantile(judged, _FALL), clean)
        end = min(-1 - _quantile(judged, 1 - _HIGHEST_SHARE), goal)
        level = Level(rank=rank, attempts=self.attempts, walkers=self.walkers)
        return Scouted(levels=(level,), shots=judged.up_to(rank), waiting=waiting, end=end)

    def _lower(self, climber: Climber, state: Scouted, rng: np.random.Generator) -> Scouted:
        *above, level = state.levels
        drawn, waiting = climber.entered(state.waiting, level.rank, self._visit / 8, rng)
        walkers = Shots.joined([state.shots, drawn.up_to(level.rank)])
        total, chance, parts = float(walkers.weights.sum()), level.chance, list[Shots]()
        while total and len(parts) < _PATIENCE and (len(parts) < 2 or _are_few(parts)):
            tried = replace(level, attempts=self._visit, chance=chance)
            visit = climber.visited(walkers, tried, level.rank - 1, rng)
            walkers, parts = visit.walkers, [*parts, visit.deeper]
            change = math.log(_ACCEPTED) / math.log(min(max(visit.accepted, 0.01), 0.99))
            chance = min(chance * min(max(change, 0.5), 2), 1)
        deeper = Shots.joined(parts).times(1 / max(len(parts), 1))
        is_last = not len(deeper) or level.rank <= state.end or len(above) >= _MOST_LEVELS
        following, share = list[Level](), _FALL
        if not is_last:
            rank = _quantile(deeper, _FALL * total / deeper.weights.sum())
            deeper = deeper.up_to(rank)
            share = float(deeper.weights.sum()) / total
            following = [replace(level, rank=rank, chance=chance)]
        # Effort goes by the relative standard deviation of the share that passes.
        factor = min(max(math.sqrt(_FALL / share), 0.5), _MOST_UNEVEN)
        beyond = sum(each.rank <= climber.ranking.goal for each in state.levels)
        factor *= max(_BEYOND**beyond, _LEAST_BEYOND)
        level = replace(level, attempts=math.ceil(self.attempts * factor), chance=chance)
        levels = (*above, level, *following)
        return replace(state, levels=levels, shots=deeper, waiting=waiting, has_ended=is_last)


def _are_few(parts: list[Shots]) -> bool:
    return sum(map(len, parts)) < _ARRIVALS * math.sqrt(len(parts))


def _quantile(shots: Shots, share: float) -> int:
    """The lowest rank up to which the shots have this share of their weight."""
    order = np.argsort(shots.ranks, kind="stable")
    sums = np.cumsum(shots.weights[order])
    return int(shots.ranks[order[np.searchsorted(sums[:-1], share * sums[-1])]])

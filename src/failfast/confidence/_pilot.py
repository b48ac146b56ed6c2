"""A first descent chooses the levels. Its own rates serve only to plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.confidence._descent import Climber, Level, Visit
from failfast.confidence._shots import Ranking, Shots
from failfast.confidence._watched import rare_columns
from failfast.core import stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.system import System

_FALL = 0.15
"""The share of a level's shots that should reach the next."""
_ACCEPTED = 0.3
"""The share of moves that should be accepted. It is e⁻¹ where one fault that matters moves."""
_LEAST_KIND = 0.15
"""The least share of the moves for each kind."""
_LEAST_ATTEMPTS, _PATIENCE, _ARRIVALS = 500, 12, 8
"""A level gets up to `_PATIENCE` visits, until they have met so many shots of a lower rank."""
_MOST_LEVELS, _HIGHEST_SHARE = 100, 1e-3
"""The ladder ends at a cut that keeps only this share of the shots."""
_MOST_UNEVEN, _LEAST_PART = 8, 0.25
_FIRST_SOUGHT = 1e-12
"""Silent clusters are sought down to these odds, or to those that the decoder gives to an error
without a syndrome. The populations seek them down to the probability of the pilot's last level."""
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
    rare: tuple[int, ...]
    least: float = 1.0
    """The probability of the last level that was visited."""
    has_ended: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Pilot:
    p: float
    attempts: int
    """At a level that `_FALL` of the shots pass."""
    walkers: int
    seed: int

    def steps(self, system: System, decoder: Decoder, resume: Scouted | None) -> Iterator[Scouted]:
        event, state = Event(system, decoder), resume
        rare = state.rare if state else rare_columns(Ranking(event), self.p, self.attempts)
        climber = Climber(event, self.p, rare)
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
        ranking, goal, clean = climber.ranking, climber.ranking.goal, climber.ranking.clean
        believed = 10 ** (-ranking.cuts[np.clip(clean, 0, ranking.lost - 1)] / 10)
        bare = climber.watched.draw(self._visit, min(believed, _FIRST_SOUGHT), rng)
        shots, waiting = climber.entered(bare, clean, self._visit, rng)
        judged = shots.up_to(climber.ranking.lost - 1)
        state = Scouted(levels=(), shots=judged, waiting=waiting, end=goal, rare=climber.rare)
        if not len(judged):
            return replace(state, has_ended=True)
        rank = min(_quantile(judged, _FALL), clean)
        end = min(-1 - _quantile(judged, 1 - _HIGHEST_SHARE), goal)
        level = Level(rank=rank, attempts=self.attempts, walkers=self.walkers)
        return replace(state, levels=(level,), shots=judged.up_to(rank), end=end)

    def _lower(self, climber: Climber, state: Scouted, rng: np.random.Generator) -> Scouted:
        *above, level = state.levels
        drawn, waiting = climber.entered(state.waiting, level.rank, self._visit / 8, rng)
        walkers = Shots.joined([state.shots, drawn.up_to(level.rank)])
        if above and level.rank <= climber.ranking.goal < above[-1].rank:
            above = [_by_its_part(each, walkers) for each in above]
        total, visits = float(walkers.weights.sum()), list[Visit]()
        while total and len(visits) < _PATIENCE and (len(visits) < 2 or _are_few(visits)):
            tried = replace(level, attempts=self._visit)
            visits.append(climber.visited(walkers, tried, level.rank, level.rank - 1, rng))
            walkers, level = visits[-1].walkers, _tuned(level, visits)
        parts = [each.deeper for each in visits]
        deeper = Shots.joined(parts).times(-math.log(max(len(parts), 1)))
        is_last = not len(deeper) or level.rank <= state.end or len(above) >= _MOST_LEVELS
        following, share = list[Level](), _FALL
        if not is_last:
            rank = _quantile(deeper, _FALL * total / deeper.weights.sum())
            deeper = deeper.up_to(rank)
            share = float(deeper.weights.sum()) / total
            following = [replace(level, rank=rank)]
        # Effort goes by the relative standard deviation of the share that passes.
        factor = min(max(math.sqrt(_FALL / share), 0.5), _MOST_UNEVEN)
        beyond = sum(each.rank <= climber.ranking.goal for each in state.levels)
        factor *= max(_BEYOND**beyond, _LEAST_BEYOND)
        level = replace(level, attempts=math.ceil(self.attempts * factor))
        levels = (*above, level, *following)
        state = replace(state, levels=levels, shots=deeper, waiting=waiting, has_ended=is_last)
        return replace(state, least=total) if total else state


def _by_its_part(level: Level, failures: Shots) -> Level:
    """Failures that enter under a level owe it nothing. The root allows for the pilot's error."""
    part = float(failures.shares @ (failures.bare_ranks >= level.rank))
    return replace(level, attempts=math.ceil(level.attempts * max(math.sqrt(part), _LEAST_PART)))


def _tuned(level: Level, visits: list[Visit]) -> Level:
    """Each kind of move gets its size from how often it is accepted, and its share from how far
    it takes the ranks."""
    made, refused = visits[-1].made, visits[-1].refused
    accepted = np.clip(1 - refused / np.maximum(made, 1), 0.01, 0.99)
    changes = np.where(made, np.clip(np.log(accepted) / math.log(_ACCEPTED), 0.5, 2), 1)
    cores = tuple(np.maximum(changes * level.cores, 1).tolist())
    progress, made = np.sum([(each.progress, each.made) for each in visits], axis=0)
    fresh, slid = (progress + 1) / (made + 1)
    slides = np.clip(slid / (fresh + slid), _LEAST_KIND, 1 - _LEAST_KIND)
    return replace(level, cores=cores, slides=float(slides))


def _are_few(visits: list[Visit]) -> bool:
    return sum(len(each.deeper) for each in visits) < _ARRIVALS * math.sqrt(len(visits))


def _quantile(shots: Shots, share: float) -> int:
    """The lowest rank up to which the shots have this share of their weight."""
    order = np.argsort(shots.ranks, kind="stable")
    sums = np.cumsum(shots.weights[order])
    return int(shots.ranks[order[np.searchsorted(sums[:-1], share * sums[-1])]])

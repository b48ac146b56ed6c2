"""One population, taken down the ranks at one physical error rate (subset simulation).

At each level it holds the shots up to some rank, and moves them among themselves. Shots whose
watched faults alone have a low rank, their bare rank, would never be reached from above. They are
drawn directly, and join at the first level that is no higher than that.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast._native import chains
from failfast.confidence._shots import Ranking, Shots
from failfast.confidence._watched import Watched
from failfast.core import Bools, Floats, Ints, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.importance import added
from failfast.sampling import draw_rate, graph_for, real_chances
from failfast.system import FaultSets, System, joined, taken

_ENTRANTS, _LEAST_ENTRANTS = 0.3, 0.1
"""The direct draws at a later level, as a share of its attempts and of those at the first."""
_LEAST_SWEEPS = 4
_HELD = 8
"""Shots that are kept for the next level, for each walker."""
_KINDS = np.eye(6)[[0, 2]]
"""Two of the chains' moves: fresh noise, which adds the faults that a failure lacks, and slides,
which renew those that it has. The others change a rank too seldom for what they cost."""
_NEW_EFFECT, _NEW_WATCHED, _FIRED = 1, 2, 4
"""What `chains.propose` says of a move."""


@dataclass(frozen=True, kw_only=True)
class Level:
    rank: int
    attempts: int
    walkers: int
    cores: tuple[float, ...] = (2.0, 2.0)
    """For each kind of move, about how many of a shot's faults matter. It sets the move's size."""
    slides: float = 0.5
    """Their share of the moves."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Visit:
    """What walkers met at one level."""

    masses: Floats
    """As in `Descended`, of the shots that are not `deeper`."""
    deeper: Shots
    walkers: Shots
    made: Floats
    """For each kind, the moves that fire no post-selected detector."""
    refused: Floats
    progress: Floats
    """The sum of the squares of the changes in rank."""


@dataclass(frozen=True, eq=False)
class Climber:
    """The steps that the pilot and the populations share."""

    event: Event
    p: float
    rare: tuple[int, ...]

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.event)

    @cached_property
    def watched(self) -> Watched:
        return Watched(self.ranking, self.p, self.rare)

    @cached_property
    def _noise(self) -> chains.Noise:
        chances = real_chances(system := self.event.system, self.p)
        return chains.Noise(graph_for(system, chances), chances.columns)

    def masses(self, shots: Shots, above: int) -> Floats:
        """Of the shots above this rank, as in `Descended`."""
        lost, weights = self.ranking.lost, shots.weights * (shots.ranks > above)
        rows = shots.ranks, np.maximum(shots.ranks, shots.bare_ranks)
        return np.array([np.bincount(row + lost, weights, 2 * lost + 1) for row in rows], float)

    def entered(
        self, waiting: Shots, least: int, draws: float, rng: np.random.Generator
    ) -> tuple[Shots, Shots]:
        """Whole shots for the bare ones from this rank up, and the bare ones that still wait."""
        due = waiting.at(np.flatnonzero(waiting.ranks >= least)).resampled(math.ceil(draws), rng)
        system = self.event.system
        others = _among(draw_rate(system, self.p, len(due), rng), ~self.watched.is_watched)
        sets = added(system, due.sets, others)
        return replace(due, sets=sets, classes=self.ranking.of(sets)), waiting.up_to(least - 1)

    def visited(
        self, start: Shots, level: Level, entered: int, deeper: int, rng: np.random.Generator
    ) -> Visit:
        """Shots have entered down to the first rank, and those up to the second are kept."""
        count = min(level.walkers, math.ceil(level.attempts / _LEAST_SWEEPS))
        walkers = start.by_rank().resampled(count, rng)
        sweeps = max(round(level.attempts / count), 1)
        masses, found = self.masses(Shots.joined(), deeper), list[Shots]()
        moves = [chains.Moves(self._noise, *x) for x in zip(_KINDS, level.cores, strict=True)]
        made, refused, progress = np.zeros((3, len(moves)))
        kinds = np.diff((level.slides * np.arange(sweeps + 1) + rng.random()).astype(int))
        for kind in kinds if len(walkers) else ():
            trials, changes = self._proposed(walkers, moves[kind], int(rng.integers(2**63)))
            inside = (trials.ranks <= level.rank) & (trials.bare_ranks >= entered)
            made[kind] += np.sum(changes != _FIRED)
            refused[kind] += np.sum(~inside)
            progress[kind] += np.square(trials.ranks - walkers.ranks) @ inside
            walkers = Shots.joined([walkers, trials]).at(np.arange(count) + count * inside)
            masses += self.masses(walkers, deeper)
            found.append(walkers.up_to(deeper))
            if len(found) > 64:
                found = [Shots.joined(found).at_most(8 * _HELD * count, rng)]
        passed = Shots.joined(found).by_rank().at_most(_HELD * count, rng)
        return Visit(
            masses=masses / sweeps,
            deeper=passed.times(-math.log(sweeps)),
            walkers=walkers,
            made=made,
            refused=refused,
            progress=progress,
        )

    def _proposed(self, walkers: Shots, moves: chains.Moves, seed: int) -> tuple[Shots, Ints]:
        *lists, changes = chains.propose(walkers.arrays, moves, self.watched.is_watched, seed)
        sets, ranks, bare_ranks = FaultSets(*lists), walkers.ranks.copy(), walkers.bare_ranks.copy()
        whole, bare = (np.flatnonzero(changes & flag) for flag in (_NEW_EFFECT, _NEW_WATCHED))
        asked = taken(sets, whole)
        if bare.size:
            asked = joined([asked, _among(taken(sets, bare), self.watched.is_watched)])
        ranks[whole], bare_ranks[bare] = np.split(self.ranking.of(asked), [len(whole)])
        return replace(walkers, sets=sets, classes=ranks, ancestors=bare_ranks), changes


def _among(sets: FaultSets, is_wanted: Bools) -> FaultSets:
    stays = is_wanted[sets.columns]
    return FaultSets(np.append(0, np.cumsum(stays))[sets.offsets], sets.columns[stays])


@dataclass(frozen=True, kw_only=True, eq=False)
class Descended:
    masses: Floats
    """The probability of each rank from the lowest, given silent detectors. The second row takes
    for each shot the higher of its rank and its bare rank."""
    arrivals: Shots
    waiting: Shots
    levels_done: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Descent:
    p: float
    levels: tuple[Level, ...]
    draws: int
    """The direct draws at the first level, and the width of the search for clusters."""
    rare: tuple[int, ...]
    """The watched columns that fire no post-selected detector."""
    sought: float
    """The least probability that the ladder has to find."""
    seed: int
    index: int

    def steps(
        self, system: System, decoder: Decoder, resume: Descended | None
    ) -> Iterator[Descended]:
        climber, state = Climber(Event(system, decoder), self.p, self.rare), resume
        for done in range(resume.levels_done if resume else 0, len(self.levels)):
            rng = stream(self.seed, system.key, "confidence", self.p, self.index, done)
            if state is None:
                nobody, bare = Shots.joined(), climber.watched.draw(self.draws, self.sought, rng)
                state = Descended(masses=climber.masses(nobody, 0), arrivals=nobody, waiting=bare)
            yield (state := self._lower(climber, state, rng))

    def _lower(self, climber: Climber, state: Descended, rng: np.random.Generator) -> Descended:
        done, lowest = state.levels_done, -climber.ranking.lost
        level, *rest = self.levels[done:]
        later = max(_ENTRANTS * level.attempts, _LEAST_ENTRANTS * self.draws)
        draws = later if done else self.draws
        drawn, waiting = climber.entered(state.waiting, level.rank, draws, rng)
        if not rest:
            last, waiting = climber.entered(waiting, lowest, draws, rng)
            drawn = Shots.joined([drawn, last])
        start = Shots.joined([state.arrivals, drawn.up_to(level.rank)])
        entered, deeper = (level.rank, rest[0].rank) if rest else (lowest, lowest - 1)
        visit = climber.visited(start, level, entered, deeper, rng)
        return Descended(
            masses=state.masses + climber.masses(drawn, level.rank) + visit.masses,
            arrivals=visit.deeper,
            waiting=waiting,
            levels_done=done + 1,
        )

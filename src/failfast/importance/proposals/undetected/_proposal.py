"""Failures where every detector is post-selected: whole logical errors that nothing sees."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from failfast._native import importance as native
from failfast.core import Bools, Estimate, Floats, Ints, stream
from failfast.events import Event
from failfast.importance._cores import Cores
from failfast.importance._noise import added, odds_of, products
from failfast.importance._proposal import LEAST_RATE, Pilot, Proposal, difficulty_of, seed_from
from failfast.importance._survey import Survey, keeps_only_silent_shots, listed_floor
from failfast.importance._tally import Batch
from failfast.importance.proposals.undetected._spans import SUBSET_SECONDS, Spans
from failfast.sampling import draw_rate, mean_faults
from failfast.system import FaultSets, System, joined, taken
from failfast.tasks import Declined

_PROMISE = 0.3
"""What each firing detector is held to cost a partial logical. On the distance-5 cultivation
circuit 0.25 and 0.5 do equally well, and 0.1 and 1 have two to three times the variance."""
_WIDTHS, _PILOT_TRIALS = (128, 1024, 8192), 6
_TRY_SECONDS, _TRIAL_SECONDS, _FAULT_SECONDS = 5e-8, 3e-4, 5e-8
"""Trying one column; the rest of a trial; drawing one fault. Measured on cultivation circuits."""
_POOL, _POOL_SHOTS = 32, 2000
"""Each trial shares out this many kept shots among its logicals, or as many as this many shots
give. Nearly all are empty or far from the logical, so they add little variance."""
_LISTED = 8
"""Known logicals in each trial. They all weigh the same, so only their bystanders add variance."""
_SUBSETS = 32
"""In each trial. On a BCH code of 127 bits they hold about 15 of its lightest words."""


class _Found(NamedTuple):
    """Cores whose weights add up, on average, to the odds of all that there are."""

    cores: FaultSets
    weights: Floats
    seconds: float

    def only(self, chosen: Bools) -> "_Found":
        return _Found(taken(self.cores, np.flatnonzero(chosen)), self.weights[chosen], self.seconds)


_NOTHING = _Found(FaultSets.from_lists([]), np.zeros(0), 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Undetected(Proposal):
    method = "undetected"
    limit = "only listed logical errors are drawn, since no search meets the others"
    weighs_kept_shots = True

    cores: FaultSets
    """The logicals that are known, and so are not left to the search."""
    width: int = 0
    """Of the beam, if there is one."""
    subsets: int = 0
    """The subsets of the columns that a trial searches instead."""

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        return keeps_only_silent_shots(survey.system)

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        return survey.logicals

    @classmethod
    def tune(cls, pilot: Pilot) -> "Undetected":
        system, p, kept = pilot.event.system, pilot.p, pilot.kept
        if not (tuning := _Search(system, p, pilot.prepared).tune(kept, pilot.rng)):
            raise Declined("it met no logical error")
        return replace(tuning, lower_bound=listed_floor(system, p, tuning.cores, kept))

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        return _search_for(event.system, self).draw(self, trials, rng)

    def summary(self) -> Self:
        return replace(self, cores=FaultSets.from_lists([]))


@lru_cache(maxsize=1)
def _search_for(system: System, tuning: Undetected) -> "_Search":
    return _Search(system, tuning.p, tuning.cores)


class _Search:
    """A trial is one search for cores, and each core gets a kept shot as its bystanders.

    Logicals that are already known are drawn from their list instead: a search would meet a rare
    light one too seldom.
    """

    def __init__(self, system: System, p: float, known: FaultSets) -> None:
        self.system, self._p, self._known = system, p, known
        self._odds = odds_of(system, p)
        checks, actions = system.checks, system.actions
        self._beam = native.Beam(
            checks.indptr,
            checks.indices,
            actions.indptr,
            actions.indices,
            checks.rows,
            actions.rows,
        )
        self._marks = stream(0, "column marks").integers(2**64, size=system.columns, dtype="u8")
        self._known_names = np.sort(self._names(known))

    def tune(self, kept: Estimate, rng: np.random.Generator) -> Undetected | None:
        """None if there is no logical."""
        plain = Undetected(p=self._p, complete=True, cores=self._known)
        if self._spans and (every := self._spans.every_logical()) is not None:
            cores = taken(every, np.flatnonzero(self._are_cores(every, every)))
            cores = taken(cores, np.flatnonzero(self.system.allows(cores)))
            tuning = replace(plain, cores=cores, heaviest=float(self._set_odds(cores).sum()))
        else:
            tuning = self._with_a_search(plain, rng)
        if not self._set_odds(tuning.cores).sum() > LEAST_RATE:
            return None
        shots = _pool_size(kept) / kept.value
        noise = _FAULT_SECONDS * shots * (mean_faults(self.system, self._p) + 1)
        seconds = tuning.trial_seconds + _TRIAL_SECONDS + noise
        difficulty = tuning.difficulty if tuning.trial_seconds else seconds
        return replace(tuning, trial_seconds=seconds, difficulty=difficulty)

    def _with_a_search(self, plain: Undetected, rng: np.random.Generator) -> Undetected:
        """The first whose trials roughly agree, and else the best.

        A search is unbiased, but where it is all but blind it seems precise. So it must find at
        least half as much as is known to exist. If none does, the known logicals give a floor.
        """
        known, sighted = self._set_odds(self._known).sum(), []
        searches = [replace(plain, width=width) for width in _WIDTHS]
        if self._spans:
            searches.insert(-1, replace(plain, subsets=_SUBSETS))
        for search in searches:
            found = [self._search(search, rng) for _ in range(_PILOT_TRIALS)]
            if np.mean([each.weights.sum() for each in found]) <= known / 2:
                continue
            sums = known + np.array([self._unknown(each).weights.sum() for each in found])
            seconds = float(np.mean([each.seconds for each in found]))
            met = Cores.of(self.system, joined([self._known, *(each.cores for each in found)]))
            difficulty = difficulty_of(sums[sums > 0], _PILOT_TRIALS, seconds)
            tuning = replace(search, cores=met.sets, trial_seconds=seconds, difficulty=difficulty)
            if sums.all() and (sums / sums.mean()).std() < 0.5:
                return tuning
            sighted.append((float(sums.mean()), tuning))
        # A search with a heavy tail mostly reads low.
        blind = 0.0, replace(plain, complete=False)
        return max(sighted, key=lambda pair: pair[0], default=blind)[1]

    def draw(self, tuning: Undetected, trials: int, rng: np.random.Generator) -> Batch:
        cores, weights, trial_of = self._cores(tuning, trials, rng)
        size = _pool_size(tuning.kept)
        pool = self._kept_shots(tuning, trials * size, rng)
        rests = taken(pool, trial_of * size + rng.integers(size, size=len(cores)))
        faults = added(self.system, cores, rests)
        hits = np.flatnonzero(
            (faults.weights == cores.weights + rests.weights)
            & self.system.actions.flips(faults).any(axis=1)
            & self._are_cores(faults, cores)
        )
        failures = taken(faults, hits)
        return Batch(
            trials=trials, failures=failures, weights=weights[hits], trial_of=trial_of[hits]
        )

    def _cores(
        self, tuning: Undetected, trials: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats, Ints]:
        """With their weights and their trials."""
        found = [self._unknown(self._search(tuning, rng)) for _ in range(trials)]
        odds = self._set_odds(self._known)
        picked = rng.choice(len(odds), trials * _LISTED, p=odds / odds.sum())
        cores = joined([*(each.cores for each in found), taken(self._known, picked)])
        weights = [*(each.weights for each in found), np.full(len(picked), odds.sum() / _LISTED)]
        counts = [*(len(each.cores) for each in found), *[_LISTED] * trials]
        return cores, np.concatenate(weights), np.repeat(np.tile(np.arange(trials), 2), counts)

    def _search(self, tuning: Undetected, rng: np.random.Generator) -> _Found:
        if tuning.width:
            # Rare columns are followed as keenly as middling ones: one may stand for several.
            appeals = np.maximum(self._odds, np.median(self._odds))
            offsets, columns, weights, steps = self._beam.search(
                self._odds, appeals, tuning.width, _PROMISE, math.inf, seed_from(rng)
            )
            found = _Found(FaultSets(offsets, columns), weights, _TRY_SECONDS * steps)
            return found.only(self.system.allows(found.cores))
        if not tuning.subsets or not self._spans:
            return _NOTHING
        sets, parts = zip(*(self._spans.draw(rng) for _ in range(tuning.subsets)), strict=True)
        cores, seconds = joined(list(sets)), SUBSET_SECONDS * tuning.subsets
        found = _Found(cores, np.concatenate(parts) / tuning.subsets, seconds)
        return found.only(self.system.allows(cores) & self._are_cores(cores, cores))

    def _unknown(self, found: _Found) -> _Found:
        if not len(found.cores):
            return found
        names = self._names(found.cores)
        ends = np.searchsorted(self._known_names, names, side="right")
        return found.only(np.searchsorted(self._known_names, names) == ends)

    def _are_cores(self, sets: FaultSets, cores: FaultSets) -> Bools:
        """For each set, whose columns must be in order, whether this is its core."""
        lists = sets.offsets, sets.columns, cores.offsets, cores.columns
        return np.asarray(self._beam.has_core(*lists, np.zeros(0)) > 0)

    def _set_odds(self, sets: FaultSets) -> Floats:
        return products(np.log(self._odds), sets)

    @cached_property
    def _spans(self) -> Spans | None:
        return Spans.of(self.system, self._odds)

    def _names(self, sets: FaultSets) -> NDArray[np.uint64]:
        """A hash of each set."""
        sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(self._marks[sets.columns])])
        return np.diff(sums[sets.offsets])

    def _kept_shots(self, tuning: Undetected, count: int, rng: np.random.Generator) -> FaultSets:
        found: list[FaultSets] = []
        while (missing := count - sum(map(len, found))) > 0:
            shots = min(math.ceil(1.2 * missing / tuning.kept.value), 50_000)
            noise = draw_rate(self.system, tuning.p, shots, rng)
            silent = ~self.system.discards(self.system.checks.flips(noise))
            found.append(taken(noise, np.flatnonzero(silent)[:missing]))
        return joined(found)


def _pool_size(kept: Estimate) -> int:
    return int(np.clip(_POOL_SHOTS * kept.value, 1, _POOL))

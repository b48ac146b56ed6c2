"""Failures where every detector is post-selected: whole logical errors that nothing sees."""

import math

import numpy as np
from numpy.typing import NDArray

from failfast._native import importance as native
from failfast.core import Estimate, Floats, Ints, stream
from failfast.decoders import Decoder, discards
from failfast.importance._cores import Cores
from failfast.importance._method import (
    UNDETECTED,
    Account,
    Batch,
    Tuning,
    difficulty_of,
    seed_from,
)
from failfast.importance._noise import added, joined, odd_columns, owners, taken
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System

LEAST_KEPT = 1e-5
"""Kept shots are found by trying, which below this share takes seconds for each."""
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


class UndetectedMethod:
    """A trial is one beam search for cores, and each core gets a kept shot as its bystanders.

    Logicals that are already known are drawn from their list instead: the beam would meet a rare
    light one too seldom.
    """

    def __init__(self, system: System, known: FaultSets) -> None:
        self.system, self._known = system, known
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

    def tune(self, p: float, kept: Estimate, rng: np.random.Generator) -> Tuning | None:
        """With the narrowest beam whose trials roughly agree. None if there is no logical."""
        for width in _WIDTHS:
            searches = [self._search(p, width, rng) for _ in range(_PILOT_TRIALS)]
            sums = np.array([weights.sum() for _, weights, _ in searches])
            sums = sums + _set_odds(self.system, p, self._known).sum()
            if sums.all() and (sums / sums.mean()).std() < 0.5:
                break
        if not sums.any():
            return None
        shots = _pool_size(kept) / kept.value
        faults = self.system.faults * self.system.fault_probability(p)
        tries = float(np.mean([steps for *_, steps in searches]))
        seconds = _TRIAL_SECONDS + _TRY_SECONDS * tries + _FAULT_SECONDS * shots * (faults + 1)
        met = Cores.of(self.system, joined([self._known, *(cores for cores, *_ in searches)]))
        return Tuning(
            p=p,
            method=UNDETECTED,
            complete=True,
            width=width,
            cores=met.sets,
            trial_seconds=seconds,
            difficulty=difficulty_of(sums[sums > 0], _PILOT_TRIALS, seconds),
        )

    def draw(
        self,
        tuning: Tuning,
        trials: int,
        rng: np.random.Generator,
        decoder: Decoder,
        account: Account,
    ) -> Batch:
        """These weights are per kept shot as they stand."""
        cores, weights, trial_of = self._cores(tuning, trials, rng)
        size = _pool_size(tuning.kept)
        pool = self._kept_shots(tuning, trials * size, rng)
        rests = taken(pool, trial_of * size + rng.integers(size, size=len(cores)))
        faults = added(self.system, tuning.p, cores, rests, rng)
        odd, odd_rests = (odd_columns(sets, self.system.columns) for sets in (faults, rests))
        hits = np.flatnonzero(
            (odd.weights == cores.weights + odd_rests.weights)
            & self.system.actions.flips(faults).any(axis=1)
            & (self._beam.has_core(odd.offsets, odd.columns, cores.offsets, cores.columns) > 0)
        )
        failures = taken(faults, hits)
        return Batch(
            trials=trials, failures=failures, weights=weights[hits], trial_of=trial_of[hits]
        )

    def _cores(
        self, tuning: Tuning, trials: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats, Ints]:
        """With their weights and their trials."""
        searches = [self._search(tuning.p, tuning.width, rng) for _ in range(trials)]
        odds = _set_odds(self.system, tuning.p, self._known)
        picked = rng.choice(len(odds), trials * _LISTED, p=odds / odds.sum())
        cores = joined([*(found for found, *_ in searches), taken(self._known, picked)])
        weights = [*(each[1] for each in searches), np.full(len(picked), odds.sum() / _LISTED)]
        counts = [*(len(found) for found, *_ in searches), *[_LISTED] * trials]
        return cores, np.concatenate(weights), np.repeat(np.tile(np.arange(trials), 2), counts)

    def _search(
        self, p: float, width: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats, int]:
        """The cores that are not known. Rare columns are followed as keenly as middling ones, since
        one of them may stand for several others."""
        odds = _odds(self.system, p)
        appeals = np.maximum(odds, np.median(odds))
        offsets, columns, weights, steps = self._beam.search(
            odds, appeals, width, _PROMISE, seed_from(rng)
        )
        cores = FaultSets(offsets, columns)
        names = self._names(cores)
        ends = np.searchsorted(self._known_names, names, side="right")
        unknown = np.searchsorted(self._known_names, names) == ends
        new = np.flatnonzero(unknown & self.system.allows(cores))
        return taken(cores, new), weights[new], steps

    def _names(self, sets: FaultSets) -> NDArray[np.uint64]:
        """A hash of each set."""
        sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(self._marks[sets.columns])])
        return np.diff(sums[sets.offsets])

    def _kept_shots(self, tuning: Tuning, count: int, rng: np.random.Generator) -> FaultSets:
        found: list[FaultSets] = []
        while (missing := count - sum(map(len, found))) > 0:
            shots = min(math.ceil(1.2 * missing / tuning.kept.value), 50_000)
            noise = draw_rate(self.system, tuning.p, shots, rng)
            silent = ~discards(self.system, self.system.checks.flips(noise))
            found.append(taken(noise, np.flatnonzero(silent)[:missing]))
        return joined(found)


def listed_floor(system: System, p: float, logicals: FaultSets, kept: Estimate) -> float:
    """The probability per kept shot that the odd columns are just one of these distinct sets."""
    probabilities = system.column_probabilities(p)
    acting = np.diff(system.checks.indptr) + np.diff(system.actions.indptr) > 0
    log_quiet = np.log1p(-np.bincount(system.site_of, probabilities * acting))
    log_odds = np.log(probabilities) - log_quiet[system.site_of]
    return float(_products(log_odds, logicals).sum() * np.exp(log_quiet.sum()) / kept.high)


def _odds(system: System, p: float) -> Floats:
    probabilities = system.column_probabilities(p)
    return probabilities / (
        1 - (system.fault_probability(p) if system.has_sites else probabilities)
    )


def _set_odds(system: System, p: float, sets: FaultSets) -> Floats:
    return _products(np.log(_odds(system, p)), sets)


def _products(logs: Floats, sets: FaultSets) -> Floats:
    return np.exp(np.bincount(owners(sets), logs[sets.columns], len(sets)).astype(np.float64))


def _pool_size(kept: Estimate) -> int:
    return int(np.clip(_POOL_SHOTS * kept.value, 1, _POOL))

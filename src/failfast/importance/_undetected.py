"""Failures where every detector is post-selected: whole logical errors that nothing sees."""

import math
from dataclasses import replace

import numpy as np

from failfast._native import importance as native
from failfast.core import Estimate, Floats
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
_TRY_SECONDS, _TRIAL_SECONDS, _FAULT_SECONDS = 4e-8, 1e-4, 5e-8
"""Trying one column; the rest of a trial; drawing one fault. Measured on cultivation circuits."""
_POOL, _POOL_SHOTS = 32, 2000
"""Each trial shares out this many kept shots among its logicals, or as many as this many shots
give. Nearly all are empty or far from the logical, so they add little variance."""


class UndetectedMethod:
    """A trial is one beam search for cores, and each core gets a kept shot as its bystanders."""

    def __init__(self, system: System) -> None:
        self.system = system
        checks, actions = system.checks, system.actions
        self._beam = native.Beam(
            checks.indptr,
            checks.indices,
            actions.indptr,
            actions.indices,
            checks.rows,
            actions.rows,
        )

    def tune(self, p: float, kept: Estimate, rng: np.random.Generator) -> Tuning | None:
        """With the narrowest beam whose trials roughly agree. None if it meets no logical."""
        for width in _WIDTHS:
            searches = [self._search(p, width, rng) for _ in range(_PILOT_TRIALS)]
            sums = np.array([weights.sum() for _, weights, _ in searches])
            if sums.all() and (sums / sums.mean()).std() < 0.5:
                break
        if not sums.any():
            return None
        shots = _pool_size(kept) / kept.value
        faults = self.system.faults * self.system.fault_probability(p)
        tries = np.mean([steps for *_, steps in searches])
        seconds = _TRIAL_SECONDS + _TRY_SECONDS * tries + _FAULT_SECONDS * shots * (faults + 1)
        tuning = Tuning(p=p, method=UNDETECTED, complete=True, width=width, kept=kept)
        return replace(
            tuning,
            trial_seconds=float(seconds),
            difficulty=difficulty_of(sums[sums > 0], _PILOT_TRIALS, float(seconds)),
            lower_bound=self._floor(tuning, joined([cores for cores, *_ in searches])),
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
        searches = [self._search(tuning.p, tuning.width, rng) for _ in range(trials)]
        cores = joined([found for found, *_ in searches])
        trial_of = np.repeat(np.arange(trials), [len(found) for found, *_ in searches])
        size = _pool_size(tuning.kept)
        pool = self._kept_shots(tuning, trials * size, rng)
        rests = taken(pool, trial_of * size + rng.integers(size, size=len(cores)))
        faults = added(self.system, tuning.p, cores, rests, rng)
        odd, odd_rests = (odd_columns(sets, self.system.columns) for sets in (faults, rests))
        counts = (
            (odd.weights == cores.weights + odd_rests.weights)
            & self.system.actions.flips(faults).any(axis=1)
            & (self._beam.has_core(odd.offsets, odd.columns, cores.offsets, cores.columns) > 0)
        )
        hits = np.flatnonzero(counts)
        weights = np.concatenate([weights for _, weights, _ in searches])[hits]
        failures = taken(faults, hits)
        return Batch(trials=trials, failures=failures, weights=weights, trial_of=trial_of[hits])

    def _odds(self, p: float) -> Floats:
        probabilities = self.system.column_probabilities(p)
        return probabilities / (1 - probabilities)

    def _search(
        self, p: float, width: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats, int]:
        found = self._beam.search(self._odds(p), width, _PROMISE, seed_from(rng))
        return FaultSets(found[0], found[1]), found[2], found[3]

    def _kept_shots(self, tuning: Tuning, count: int, rng: np.random.Generator) -> FaultSets:
        found: list[FaultSets] = []
        while (missing := count - sum(map(len, found))) > 0:
            shots = min(math.ceil(1.2 * missing / tuning.kept.value), 50_000)
            noise = draw_rate(self.system, tuning.p, shots, rng)
            silent = ~discards(self.system, self.system.checks.flips(noise))
            found.append(taken(noise, np.flatnonzero(silent)[:missing]))
        return joined(found)

    def _floor(self, tuning: Tuning, logicals: FaultSets) -> float:
        """The probability per kept shot that the odd columns are just one of these logicals."""
        distinct = Cores.of(self.system, logicals).sets
        odds = np.exp(np.bincount(owners(distinct), np.log(self._odds(tuning.p))[distinct.columns]))
        quiet = np.exp(np.log1p(-self.system.column_probabilities(tuning.p)).sum())
        return float(odds.sum() * quiet / tuning.kept.high)


def _pool_size(kept: Estimate) -> int:
    return int(np.clip(_POOL_SHOTS * kept.value, 1, _POOL))

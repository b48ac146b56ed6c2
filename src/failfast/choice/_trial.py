"""A short, seeded trial of decoders on the same faults."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Floats, Ints, stream
from failfast.decoders import CostModel, Decoder
from failfast.events import Event
from failfast.system import FaultSets, System

SECONDS = 0.3
"""Modelled core-seconds that each decoder may spend on the light sets, and again on the shots."""
_MOST_LIGHT, _MOST_SHOTS, _BATCH = 3000, 1024, 32
_HARD = 0.02
"""Shots are priced as if at least this share failed, since these are all near a failure."""
_DEAR = 4
_HEAVIEST = 4
_RISE, _TELLING, _LEAST_KEPT = 1.4, 0.1, 0.3
"""From batch to batch p rises by the first, until the worst decoder fails on the second of the
shots, or post-selection keeps under the third."""
_FEW, _FAR_MORE = 8, 4
"""A sample of light sets tells against a decoder that fails on so many, and so many times as often
as another. Less could be luck, or a few rare sets that matter to neither's rate."""


@dataclass(frozen=True, eq=False)
class Record:
    """What one decoder failed on. A slow decoder is tried on only the first sets and shots."""

    light: Bools
    shots: Bools


@dataclass(frozen=True, eq=False)
class Trial:
    records: tuple[Record, ...]
    chances: Floats
    """For each light set, its probability at the prior, up to a common factor."""
    sizes: Ints
    exhaustive: int
    """So many of the first light sets are all the sets of their weights."""

    def beats(self, one: int, other: int) -> bool:
        """Whether a decoder is clearly better. Light sets set the rate at low p, so they lead."""
        verdict = self._on_light_sets(one, other) - self._on_light_sets(other, one)
        if verdict:
            return verdict > 0
        ours, theirs = _common(self.records[one].shots, self.records[other].shots)
        gain = int(theirs.sum()) - int(ours.sum())
        return bool(gain > 2.5 * math.sqrt(np.sum(ours != theirs)) and gain > 0.2 * ours.sum())

    def scores(self, one: int, other: int) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
        """For the light sets and the shots that both decoded: how many, and their failures."""
        ours, theirs = self.records[one], self.records[other]
        light, shots = _common(ours.light, theirs.light), _common(ours.shots, theirs.shots)
        return _score(*light), _score(*shots)

    def _on_light_sets(self, one: int, other: int) -> int:
        ours, theirs = _common(self.records[one].light, self.records[other].light)
        if (known := (ours | theirs)[: self.exhaustive]).any():
            chances = self.chances[: len(known)]
            return int(chances @ theirs[: len(known)] > 2 * chances @ ours[: len(known)])
        sizes = self.sizes[: len(ours)]
        lightest = sizes == sizes[ours | theirs].min(initial=_HEAVIEST)
        return int(theirs[lightest].sum() >= max(_FEW, _FAR_MORE * ours[lightest].sum()))


def run_trial(
    system: System, prior: float, decoders: Sequence[Decoder], costs: Sequence[CostModel]
) -> Trial:
    rng = stream(0, system.key, "decoder trial")
    sets, exhaustive = _light_sets(system, rng)
    light = []
    for decoder, cost in zip(decoders, costs, strict=True):
        affordable = sets[: max(int(SECONDS / cost.seconds(2, _HARD)), 2 * _BATCH)]
        light.append(_failed(system, decoder, cost, affordable))
    logs = np.log(system.column_probabilities(prior))
    chances = np.array([logs[each].sum() for each in sets])
    shots = _shots(system, prior, decoders, costs, rng)
    records, sizes = tuple(map(Record, light, shots)), np.array(list(map(len, sets)))
    return Trial(records, np.exp(chances - chances.max()), sizes, exhaustive)


def _failed(system: System, decoder: Decoder, cost: CostModel, sets: Sequence[Ints]) -> Bools:
    """It stops at a failure if one of those takes the decoder seconds."""
    event = Event(system, decoder)
    if cost.seconds(2, 1) < _DEAR * SECONDS:
        return event.fails(FaultSets.from_lists(sets))
    failed: list[bool] = []
    while len(failed) < len(sets) and not any(failed):
        failed += event.fails(FaultSets.from_lists([sets[len(failed)]])).tolist()
    return np.array(failed, dtype=bool)


def _light_sets(system: System, rng: np.random.Generator) -> tuple[list[Ints], int]:
    """Every set of the lowest weights while they are few, and then clusters of faults."""
    acting = np.flatnonzero(np.diff(system.checks.indptr) + np.diff(system.actions.indptr))
    sets, weight = list[Ints](), 1
    while weight <= _HEAVIEST and len(sets) + math.comb(len(acting), weight) <= _MOST_LIGHT / 2:
        sets += map(np.array, itertools.combinations(rng.permutation(acting), weight))
        weight += 1
    exhaustive, clusters = len(sets), dict[tuple[int, ...], None]()
    if weight <= _HEAVIEST:
        table = _clusters(system, acting, _MOST_LIGHT - len(sets), rng)
        sizes = rng.integers(weight, _HEAVIEST + 1, len(table))
        grown = (sorted({*row[:size]}) for row, size in zip(table.tolist(), sizes, strict=True))
        clusters = dict.fromkeys(tuple(each) for each in grown if len(each) >= weight)
    return sets + list(map(np.array, clusters)), exhaustive


def _clusters(system: System, acting: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Rows of columns, each of which shares a detector with one before it."""
    table = rng.choice(acting, (count, 1))
    while table.shape[1] < _HEAVIEST:
        members = table[np.arange(count), rng.integers(table.shape[1], size=count)]
        table = np.column_stack([table, system.checks.neighbours(members, rng)])
    return table


def _shots(
    system: System,
    p: float,
    decoders: Sequence[Decoder],
    costs: Sequence[CostModel],
    rng: np.random.Generator,
) -> list[Bools]:
    failed = [np.zeros(0, dtype=bool) for _ in decoders]
    left = [SECONDS] * len(decoders)
    for _ in range(_MOST_SHOTS // _BATCH):
        faults = _noisy(system, p, rng)
        if len(active := [k for k, seconds in enumerate(left) if seconds > 0]) < 2:
            break
        for k in active:
            batch = _failed(system, decoders[k], costs[k], [faults[i] for i in range(_BATCH)])
            failed[k] = np.append(failed[k], batch)
            seconds = _BATCH * float(
                costs[k].seconds(faults.weights.mean(), max(batch.mean(), _HARD))
            )
            left[k] -= seconds if len(batch) == _BATCH else math.inf
        worst = max(failed[k][-_BATCH:].mean() for k in active)
        kept = np.mean(system.allows(faults) & ~system.discards(system.checks.flips(faults)))
        if kept < _LEAST_KEPT or worst > 4 * _TELLING:
            p /= _RISE
        elif worst < _TELLING / 2:
            p = min(p * _RISE, system.max_p)
    return failed


def _noisy(system: System, p: float, rng: np.random.Generator) -> FaultSets:
    """Each site draws one number, and takes the case in whose share that falls."""
    chances, sites = system.column_probabilities(p), system.site_of
    below = np.cumsum(chances) - chances
    below -= below[np.searchsorted(sites, sites)]
    drawn = (rng.random(sites[-1] + 1)[sites] - below for _ in range(_BATCH))
    return FaultSets.from_lists(np.flatnonzero((each >= 0) & (each < chances)) for each in drawn)


def _common(ours: Bools, theirs: Bools) -> tuple[Bools, Bools]:
    return ours[: len(theirs)], theirs[: len(ours)]


def _score(ours: Bools, theirs: Bools) -> tuple[int, int, int]:
    return len(ours), int(ours.sum()), int(theirs.sum())

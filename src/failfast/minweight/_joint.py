"""Restrictions as fault sets of the whole system: the decoder on them, and shared ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from failfast.core import CONFIDENCE, Bools, Estimate, Floats, Ints
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.minweight._deadline import late
from failfast.minweight._graph import lightest_joins
from failfast.minweight._logicals import LogicalSet
from failfast.minweight._problem import find_columns, incidence, parts_of, problem_of
from failfast.minweight._restrictions import RestrictionCounts
from failfast.minweight._sites import acting_columns
from failfast.system import FaultSets, System
from failfast.tasks import Runner

_SETS_PER_TASK = 256
"""This and the next are judgements: small enough to share among workers and to stop on time."""
_SETS_PER_STEP = 32
_OVERLAP_DRAWS = 20_000
"""Gives the share of restrictions that two sectors have in common to 0.4% of them, or better."""


def lift(system: System, part: int, sets: Ints, rng: np.random.Generator) -> Ints:
    """Sets of a part's columns as sets of the system's, each fault drawn from its copies."""
    if system.has_sites:
        return acting_columns(system)[sets]
    if parts_of(system)[part] is system:
        return sets
    projection = _projection(system, part)
    order = np.argsort(projection, kind="stable")[np.count_nonzero(projection < 0) :]
    offsets = parts_of(system)[part].fault_offsets
    faults = rng.integers(offsets[sets], offsets[sets + 1])
    return order[np.searchsorted(np.cumsum(system.multiplicities[order]), faults, side="right")]


def _projection(system: System, part: int) -> Ints:
    """For each of the system's columns, the column that a sector sees, or -1."""
    sector = system.sectors[part]
    rows = np.concatenate([sector.detectors, system.detectors + sector.observables])
    seen = problem_of(system).effects.tocsr()[rows]
    return find_columns(seen, problem_of(parts_of(system)[part]).effects)


def overlap(
    system: System,
    part: int,
    counts: RestrictionCounts,
    other: int,
    found: LogicalSet,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """How many of a sector's restrictions are those of another too, and the error of that."""
    if not counts.restrictions:
        return 0.0, 0.0
    drawn = rng.choice(counts.examples, _OVERLAP_DRAWS, p=counts.weights / counts.weights.sum())
    sets = np.sort(_projection(system, other)[lift(system, part, drawn, rng)], axis=1)
    sets = sets[(sets[:, 0] >= 0) & np.diff(sets, axis=1).all(axis=1)]
    shared = _inside_logicals(parts_of(system)[other], found, sets)
    draws = (
        min(_OVERLAP_DRAWS, _effective_size(counts.weights)) if counts.thinned else _OVERLAP_DRAWS
    )
    fraction = shared / _OVERLAP_DRAWS
    return counts.restrictions * fraction, counts.restrictions * math.sqrt(
        fraction / draws + draws**-2
    )


def _inside_logicals(system: System, found: LogicalSet, sets: Ints) -> int:
    """At least the number of these sets that lie within a logical."""
    if found.cycles:
        try:
            return int(np.count_nonzero(lightest_joins(system, sets).rival_mass))
        except OverflowError:
            return len(sets)
    logicals = incidence(system.columns, *found.listed.tables).to_sparse().tocsr()
    inside = 0
    for columns in sets:
        inside += np.bincount(logicals[columns].indices, minlength=1).max() == len(columns)
    return int(inside)


@dataclass(frozen=True, eq=False)
class Judged:
    failed: Bools


@dataclass(frozen=True, eq=False)
class JudgeSets:
    sets: Ints
    deadline: float | None

    def steps(self, system: System, decoder: Decoder, resume: Judged | None) -> Iterator[Judged]:
        failed = resume.failed if resume else np.zeros(0, dtype=bool)
        yield Judged(failed)
        while len(failed) < len(self.sets) and not late(self.deadline):
            sets = FaultSets.from_rows(self.sets[len(failed) : len(failed) + _SETS_PER_STEP])
            failed = np.concatenate([failed, Event(system, decoder).fails(sets)])
            yield Judged(failed)


def decoder_fails(
    runner: Runner, counts: RestrictionCounts, rng: np.random.Generator, deadline: float | None
) -> Estimate | None:
    """The restrictions that the runner's decoder fails on; None if there was no time for any."""
    if not counts.restrictions:
        return Estimate(0.0, 0.0, 0.0)
    order = rng.permutation(len(counts.examples))
    pieces = np.array_split(order, math.ceil(len(order) / _SETS_PER_TASK))
    tasks = [JudgeSets(counts.examples[piece], deadline) for piece in pieces]
    results = runner.run(tasks, "decoding restrictions")
    failed = np.concatenate([result.failed for result in results])
    if not failed.size:
        return None
    done = [piece[: len(result.failed)] for piece, result in zip(pieces, results, strict=True)]
    weights = counts.weights[np.concatenate(done)]
    if len(failed) == len(order) and not counts.thinned:
        return Estimate(*[float(weights[failed].sum())] * 3)
    # Clopper and Pearson's interval at the effective sample size, widened by that of the total.
    fraction, size = float(weights[failed].sum() / weights.sum()), _effective_size(weights)
    tail, hits, misses = (1 - CONFIDENCE) / 2, fraction * size, (1 - fraction) * size
    low = float(betaincinv(hits, misses + 1, tail)) if failed.any() else 0.0
    high = 1.0 if failed.all() else float(betaincinv(hits + 1, misses, 1 - tail))
    total, spread = float(counts.restrictions), 1.96 * counts.restrictions_error * fraction
    value = fraction * total
    below, above = (math.hypot((end - fraction) * total, spread) for end in (low, high))
    return Estimate(value, max(value - below, 0.0), value + above)


def _effective_size(weights: Floats) -> float:
    return float(1 / np.sum((weights / weights.sum()) ** 2))

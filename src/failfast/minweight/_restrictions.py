"""Counting restrictions and optimal fails: exactly, by a sample of syndromes, or on a graph.

A random linear hash deals the syndromes into buckets, which are counted one at a time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import logicals as native
from failfast.core import Floats, Ints, no_ints, stream
from failfast.decoders import Decoder
from failfast.minweight._deadline import late
from failfast.minweight._findings import Findings
from failfast.minweight._graph import Cycles, draw_cycles, lightest_joins
from failfast.minweight._logicals import LogicalSet
from failfast.minweight._problem import incidence, parts_of, problem_of
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._sites import acting_columns
from failfast.system import BitMatrix, FaultSets, System
from failfast.tasks import Runner

HEAVIEST_LISTED = 64
"""The heaviest listed logical whose restrictions can be counted: a subset is a 64-bit mask."""

_SUBSETS_PER_BUCKET = 4_000_000
"""The work of one task. The sizes here are judgements between overhead, memory and how soon the
work can stop. They choose the sample, so changing one changes a sampled count."""
_SUBSETS_PER_PIECE = 40_000
"""Small enough for the processor's cache."""
_SUBSETS_PER_SECOND = 2e6
"""A nominal speed, which turns the setting `effort` into an amount of work."""
_DRAWS_PER_TASK = 4000
_DRAWS_PER_SECOND = 20_000
"""The same for logicals drawn from a graph."""
_QUICK_WEIGHT = 12
"""A restriction that is heavier than this costs more by about the cube of its weight, so a task
draws that many times fewer."""
_LEAST_DRAWS = 8
_TASKS_PER_ROUND = 4
_MOST_EXAMPLES = 4000


@dataclass(frozen=True, kw_only=True, eq=False)
class RestrictionCounts:
    """How many restrictions there are, and how many the best decoder fails on.

    Both count sets of expanded faults, with standard errors if they were sampled.
    """

    restrictions: int
    fails: int
    restrictions_error: float = 0.0
    fails_error: float = 0.0
    sampled: bool = False
    examples: Ints
    """Restrictions, as rows of columns, that stand for all of them."""
    weights: Floats
    """How many expanded restrictions each example stands for."""
    thinned: bool = False
    """Whether the examples are only a sample."""

    @classmethod
    def total(
        cls, several: Sequence["RestrictionCounts"], numerator: int = 1, denominator: int = 1
    ) -> "RestrictionCounts":
        """The sum of independent counts, times a fraction."""
        scale = numerator / denominator
        return RestrictionCounts(
            restrictions=sum(each.restrictions for each in several) * numerator // denominator,
            fails=sum(each.fails for each in several) * numerator // denominator,
            restrictions_error=scale * math.hypot(*(each.restrictions_error for each in several)),
            fails_error=scale * math.hypot(*(each.fails_error for each in several)),
            sampled=any(each.sampled for each in several),
            examples=np.concatenate([each.examples for each in several]),
            weights=scale * np.concatenate([each.weights for each in several]),
            thinned=any(each.thinned for each in several),
        )

    def thin(self, most: int, rng: np.random.Generator) -> "RestrictionCounts":
        kept, weights = _resample(self.weights, most, rng)
        thinned = self.thinned or len(self.weights) > most
        return replace(self, examples=self.examples[kept], weights=weights, thinned=thinned)


def _resample(weights: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """At most so many places and their new weights, by systematic resampling."""
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    ends = np.cumsum(weights)
    step = ends[-1] / most
    drawn = np.searchsorted(ends[:-1], (rng.random() + np.arange(most)) * step, side="right")
    kept, times = np.unique(drawn, return_counts=True)
    return kept, times * step


@dataclass(frozen=True, kw_only=True, eq=False)
class CountBucket:
    """Counts exactly the restrictions whose syndromes fall in one of 2^bits buckets."""

    part: int
    listed: Findings
    bits: int
    index: int
    examples: int
    seed: int

    def steps(
        self, system: System, decoder: Decoder, resume: RestrictionCounts | None
    ) -> Iterator[RestrictionCounts]:
        if resume is None:
            rng = stream(self.seed, system.key, "bucket examples", self.part, self.index)
            key = int(stream(self.seed, system.key, "syndrome hash").integers(2**63))
            sites = system.site_of[acting_columns(system)] if system.has_sites else no_ints()
            pieces = list(self._pieces(parts_of(system)[self.part], sites, key, rng))
            yield RestrictionCounts.total(pieces).thin(self.examples, rng)

    def _pieces(
        self, system: System, sites: Ints, key: int, rng: np.random.Generator
    ) -> Iterator[RestrictionCounts]:
        """Cut the bucket into pieces that fit the cache, unless there are many logicals to scan."""
        weight, subsets = _halves(self.listed)
        logicals = incidence(system.columns, *self.listed.tables)
        vetoes = BitMatrix.from_matrix(system.checks.to_sparse().tocsr()[system.postselected])
        matrices = (problem_of(system), vetoes, sites, system.multiplicities, logicals)
        more = (
            (subsets >> self.bits) // max(_SUBSETS_PER_PIECE, 16 * logicals.columns)
        ).bit_length()
        for piece in range(1 << more):
            restrictions, fails, restrictions_squared, fails_squared, rows, masks, copies = (
                native.restrictions(
                    *matrices, weight, key, self.bits + more, self.index + (piece << self.bits)
                )
            )
            kept, weights = _resample(copies, self.examples, rng)
            places = np.nonzero(masks[kept, None] >> np.arange(64, dtype=np.uint64) & 1)[1]
            # Two syndromes fall in a random bucket independently, so their variances add.
            yield RestrictionCounts(
                restrictions=restrictions,
                fails=fails,
                restrictions_error=math.sqrt(restrictions_squared),
                fails_error=math.sqrt(fails_squared),
                examples=logicals.indices[
                    logicals.indptr[rows[kept], None] + places.reshape(-1, weight)
                ],
                weights=weights,
                thinned=len(copies) > self.examples,
            )


def _halves(listed: Findings) -> tuple[int, int]:
    """The onset weight, and the subsets of that weight of the logicals, repeats included."""
    weight = (listed.lightest.shape[1] + 1) // 2
    return weight, sum(len(table) * math.comb(table.shape[1], weight) for table in listed.tables)


@dataclass(frozen=True)
class Uncounted:
    """The restrictions have too many rival pairings to sum, or number over 1e308."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SampleCycles:
    """Estimates the counts of a graph from restrictions of drawn logicals."""

    part: int
    cycles: tuple[Cycles, ...]
    draws: int
    index: int
    seed: int

    def steps(
        self, system: System, decoder: Decoder, resume: RestrictionCounts | Uncounted | None
    ) -> Iterator[RestrictionCounts | Uncounted]:
        if resume is None:
            rng = stream(self.seed, system.key, "onset", self.part, self.index)
            part = parts_of(system)[self.part]
            filled = [cycles for cycles in self.cycles if cycles.compressed]
            try:
                counts = [self._sample(part, cycles, rng) for cycles in filled]
            except OverflowError:
                yield Uncounted()
            else:
                yield RestrictionCounts.total(counts)

    def _sample(
        self, system: System, cycles: Cycles, rng: np.random.Generator
    ) -> RestrictionCounts:
        """Each term is a count over the chance that its restriction, or its syndrome, is drawn.

        With logicals drawn by the square roots of their multiplicities, the term for the fails of
        a syndrome is of order one whatever the multiplicities are.
        """
        weight = (cycles.weight + 1) // 2
        sets = rng.permuted(draw_cycles(system, cycles, self.draws, rng), axis=1)[:, :weight]
        sets = sets[~system.discards(system.checks.flips(FaultSets.from_rows(sets)))]
        joins = lightest_joins(system, sets)
        mass = np.sqrt(system.multiplicities)[sets].prod(axis=1)
        if cycles.weight % 2:
            restrictions = fails = weights = mass / joins.rival_mass
        else:
            # Syndromes with a lighter correction are counted with the logicals of odd weight.
            tied = joins.weight == weight
            sets, weights = sets[tied], mass[tied] / joins.rival_mass[tied]
            restrictions = joins.size[tied] / joins.pair_mass[tied]
            fails = (joins.size - joins.largest)[tied] / joins.pair_mass[tied]
        scale = float(cycles.masses.sum()) * math.comb(cycles.weight, weight) / self.draws
        if not math.isfinite(scale * restrictions.sum()):
            raise OverflowError

        def error(terms: Floats) -> float:
            return scale * math.sqrt(max(terms @ terms - terms.sum() ** 2 / self.draws, 0))

        return RestrictionCounts(
            restrictions=round(scale * restrictions.sum()),
            fails=round(scale * fails.sum()),
            restrictions_error=error(restrictions),
            fails_error=error(fails),
            sampled=True,
            examples=sets,
            weights=scale * weights,
            thinned=True,
        )


def count_restrictions(
    runner: Runner,
    part: int,
    found: LogicalSet,
    settings: MinweightSettings,
    seed: int,
    deadline: float | None,
) -> RestrictionCounts | None:
    """Exact if the effort allows, else sampled until precise or out of effort; None if too hard."""
    subsets = _halves(found.listed)[1]
    exact = subsets <= settings.effort * _SUBSETS_PER_SECOND
    if found.cycles and not (exact and found.listed.settled):
        return _sample_graph(runner, part, found.cycles, settings, seed, deadline)
    size = min(_SUBSETS_PER_BUCKET, settings.effort * _SUBSETS_PER_SECOND / _TASKS_PER_ROUND)
    bits = min(max(math.ceil(math.log2(subsets / size)), 0), 54)
    buckets = 1 << bits
    first = int(stream(seed, runner.system.key, "first bucket").integers(buckets))
    most = buckets if exact else int(settings.effort * _SUBSETS_PER_SECOND * buckets / subsets)
    examples = max(settings.decodes, _MOST_EXAMPLES)
    counted: list[RestrictionCounts] = []
    while True:
        count = buckets if exact and deadline is None else _TASKS_PER_ROUND
        tasks = [
            CountBucket(
                part=part,
                listed=found.listed,
                bits=bits,
                index=(first + k) % buckets,
                examples=examples,
                seed=seed,
            )
            for k in range(len(counted), min(len(counted) + count, buckets))
        ]
        counted += runner.run(tasks, "restrictions")
        counts = _scaled_to_all(counted, buckets)
        if len(counted) >= min(most, buckets) or late(deadline):
            return counts
        if not exact and _precise(counts, settings):
            return counts


def _scaled_to_all(counted: Sequence[RestrictionCounts], buckets: int) -> RestrictionCounts:
    counts, unseen = (
        RestrictionCounts.total(counted, buckets, len(counted)),
        1 - len(counted) / buckets,
    )
    return replace(
        counts,
        restrictions_error=counts.restrictions_error * math.sqrt(unseen),
        fails_error=counts.fails_error * math.sqrt(unseen),
        sampled=len(counted) < buckets,
        thinned=counts.thinned or len(counted) < buckets,
    )


def _sample_graph(
    runner: Runner,
    part: int,
    cycles: tuple[Cycles, ...],
    settings: MinweightSettings,
    seed: int,
    deadline: float | None,
) -> RestrictionCounts | None:
    sampled: list[RestrictionCounts] = []
    weight = (cycles[0].weight + 1) // 2
    draws = max(int(_DRAWS_PER_TASK * min(_QUICK_WEIGHT / weight, 1) ** 3), _LEAST_DRAWS)
    while True:
        tasks = [
            SampleCycles(part=part, cycles=cycles, draws=draws, index=index, seed=seed)
            for index in range(len(sampled), len(sampled) + _TASKS_PER_ROUND)
        ]
        for each in runner.run(tasks, "restrictions"):
            if isinstance(each, Uncounted):
                return None
            sampled.append(each)
        counts = RestrictionCounts.total(sampled, 1, len(sampled))
        spent = len(sampled) * _DRAWS_PER_TASK >= settings.effort * _DRAWS_PER_SECOND
        if spent or _precise(counts, settings) or late(deadline):
            return counts


def _precise(counts: RestrictionCounts, settings: MinweightSettings) -> bool:
    return (
        counts.fails_error < settings.precision * counts.fails
        and counts.restrictions_error < settings.precision * counts.restrictions
    )

"""An exact table of the syndromes of light sets, which stands in front of another decoder.

Only single columns are stored. One fault of any explanation must flip the first detector that
fires, so trying the columns at that detector reduces k faults to k − 1. The memory is therefore
linear in the system, and the table holds every set, however far apart its faults are.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from failfast.core import Bools, Floats, Ints, Packed, stream
from failfast.decoders._kernel import RelayKernel, RelaySettings
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded
from failfast.decoders._rows import ones_of
from failfast.system import BitMatrix, FaultSets, System

_PER_FAULT = math.log(100)
"""Added to each column's weight, so that sets are ranked as at a hundredth of the prior. The fewest
faults then win, as they do at low p, unless the noise is biased by more than that. A judgement."""
LOOK_UP_SECONDS = 3e-8
_MOST_LOOK_UPS = 1_000_000
"""At one time, which bounds the memory."""


class _Partial(NamedTuple):
    """Sets of faults that explain part of a syndrome, with a row of each field for each."""

    shots: Ints
    columns: Ints
    weights: Floats
    marks: Any
    """A linear hash of the detectors that are left."""


def branching(checks: BitMatrix) -> float:
    """About how many columns are tried for each fault."""
    degrees = np.bincount(checks.indices)
    return float(np.square(degrees, dtype=float).sum() / max(degrees.sum(), 1))


class LightTable:
    """For a system without sectors."""

    def __init__(self, system: System, prior: float, depth: int) -> None:
        self._problem = problem = Problem.of(system, prior)
        self._prior, self._depth = prior, depth
        self._weights = np.maximum(log_odds(problem.probabilities), 0) + _PER_FAULT
        self._lightest = float(self._weights.min(initial=np.inf))
        self._widest = int(np.diff(problem.checks.indptr).max(initial=0))
        self._batch = int(_MOST_LOOK_UPS / max(branching(problem.checks), 1) ** (depth - 1)) + 1
        # Detectors are renumbered by their degrees, so that the first to fire has the fewest.
        by_row = problem.checks.to_sparse().tocsr().astype(bool)
        order = np.argsort(np.diff(by_row.indptr), kind="stable")
        self._rank, self._by_row = np.argsort(order), by_row[order]
        self._by_column = scipy.sparse.csr_array(self._by_row.T).sorted_indices()
        self._row_marks = stream(0, "table").integers(2**64, size=len(order), dtype=np.uint64)
        self._marks = self._marks_of(self._by_column.indptr, self._by_column.indices)
        self._order = np.argsort(self._marks)
        self._sorted = self._marks[self._order]
        self._is_near = np.zeros(1 << len(self._marks).bit_length() + 4, dtype=bool)
        self._is_near[self._slots(self._marks)] = True

    def decode(self, decoder: Callable[[Packed], Decoded], syndromes: Packed) -> Decoded:
        """The table's answers, and the decoder's to the other syndromes."""
        shots, sets = self._explained(syndromes)
        if not len(shots):
            return decoder(syndromes)
        rest = np.delete(np.arange(len(syndromes)), shots)
        theirs, sure = decoder(syndromes[rest]), np.ones(len(shots), dtype=bool)
        ours = Decoded(
            observables=self._problem.actions.flips(sets),
            valid=sure,
            discarded=None if theirs.discarded is None else ~sure,
            settled=None if theirs.settled is None else sure,
            iterations=None if theirs.iterations is None else np.ones_like(shots),
        )
        return Decoded.joined([ours, theirs]).at(np.argsort(np.concatenate([shots, rest])))

    def _explained(self, syndromes: Packed) -> tuple[Ints, FaultSets]:
        counts = np.bitwise_count(syndromes).sum(axis=1, dtype=np.int64)
        shots = np.flatnonzero((counts > 0) & (counts <= self._depth * self._widest))
        weights, columns = np.full(len(shots), np.inf), np.full((len(shots), self._depth), -1)
        for start in range(0, len(shots), self._batch):
            part = slice(start, start + self._batch)
            self._search(syndromes[shots[part]], weights[part], columns[part])
        found = np.isfinite(weights)
        doubted = np.flatnonzero(found & (weights > (self._depth + 1) * self._lightest))
        if len(doubted):
            found[doubted] = ~self._is_outweighed(syndromes[shots[doubted]], weights[doubted])
        columns = columns[found]
        offsets = np.append(0, np.cumsum((columns >= 0).sum(axis=1)))
        return shots[found], FaultSets(offsets, columns[columns >= 0])

    def _search(self, syndromes: Packed, least: Floats, best: Ints) -> None:
        """Put each shot's lightest explanation into `best`, and its weight into `least`."""
        count, (shots, fired) = len(syndromes), ones_of(syndromes)
        ends = np.searchsorted(shots, np.arange(count + 1))
        rows = self._rank[fired][np.lexsort((self._rank[fired], shots))]
        nothing = np.zeros((count, 0), dtype=np.int64)
        sets = _Partial(np.arange(count), nothing, np.zeros(count), self._marks_of(ends, rows))
        self._complete(sets, least, best)
        for more in range(self._depth, 1, -1):
            sizes = np.diff(ends)
            hopeful = sets.weights + 2 * self._lightest < least[sets.shots]
            open_ = np.flatnonzero(hopeful & (sizes > 0) & (sizes <= more * self._widest))
            parents, columns = self._at(rows[ends[open_]])
            sets = self._extended(sets, parents := open_[parents], columns, is_last=more == 2)
            self._complete(sets, least, best)
            if more > 2:
                shape = len(sizes), len(self._rank)
                left = scipy.sparse.csr_array((np.ones(len(rows), bool), rows, ends), shape)
                left = (left[parents] != self._by_column[columns]).sorted_indices()
                ends, rows = left.indptr, left.indices

    def _at(self, rows: Ints) -> tuple[Ints, Ints]:
        """Every column at each of these detectors, with the detector's place among them."""
        starts = self._by_row.indptr[rows]
        counts = self._by_row.indptr[rows + 1] - starts
        places = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        return np.repeat(np.arange(len(rows)), counts), self._by_row.indices[places]

    def _extended(self, sets: _Partial, parents: Ints, columns: Ints, *, is_last: bool) -> _Partial:
        marks = sets.marks[parents] ^ self._marks[columns]
        if is_last:
            near = np.flatnonzero(self._is_near[self._slots(marks)])
            parents, columns, marks = parents[near], columns[near], marks[near]
        chosen = np.column_stack([sets.columns[parents], columns])
        weights = sets.weights[parents] + self._weights[columns]
        return _Partial(sets.shots[parents], chosen, weights, marks)

    def _complete(self, sets: _Partial, least: Floats, best: Ints) -> None:
        """Add the one column, if there is any, that flips just the detectors that are left."""
        places = np.searchsorted(self._sorted, sets.marks) % len(self._sorted)
        if not len(hits := np.flatnonzero(self._sorted[places] == sets.marks)):
            return
        last = self._order[places[hits]]
        weights = sets.weights[hits] + self._weights[last]
        order = np.lexsort((weights, sets.shots[hits]))
        shots, first = np.unique(sets.shots[hits[order]], return_index=True)
        is_better = weights[order[first]] < least[shots]
        shots, taken = shots[is_better], order[first[is_better]]
        least[shots] = weights[taken]
        columns = np.column_stack([sets.columns[hits[taken]], last[taken]])
        best[shots, : columns.shape[1]] = columns

    def _is_outweighed(self, syndromes: Packed, weights: Floats) -> Bools:
        """Whether Relay finds more faults that are so much likelier that they rank first."""
        found = self._referee.corrections(syndromes)
        owners = np.repeat(np.arange(len(weights)), found.columns.weights)
        theirs = np.bincount(owners, self._weights[found.columns.columns], len(weights))
        return np.asarray(found.valid & (found.columns.weights > self._depth) & (theirs < weights))

    @cached_property
    def _referee(self) -> RelayKernel:
        settings = RelaySettings(prior=self._prior, legs=10, solutions=2, precision="float32")
        return RelayKernel(self._problem.checks, self._problem.probabilities, settings)

    def _marks_of(self, ends: Ints, rows: Ints) -> Any:
        sums = np.append(np.uint64(0), np.bitwise_xor.accumulate(self._row_marks[rows]))
        return sums[ends[1:]] ^ sums[ends[:-1]]

    def _slots(self, marks: Any) -> Ints:
        return np.asarray(marks.view(np.int64) & len(self._is_near) - 1)

"""Independent errors that are each a sum of parts, as arrays: a circuit has millions of parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import scipy.sparse
import stim

from failfast._native import models
from failfast.core import Bools, Floats, Ints
from failfast.system import (
    BitMatrix,
    FaultSets,
    System,
    distinct_effects,
    probabilities_of,
    weights_of,
)


class Effect(NamedTuple):
    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __xor__(self, other: "Effect") -> "Effect":
        return Effect(*(tuple(sorted({*a} ^ {*b})) for a, b in zip(self, other, strict=True)))

    def __str__(self) -> str:
        return " ".join([*(f"D{i}" for i in self.detectors), *(f"L{i}" for i in self.observables)])


NOTHING = Effect((), ())
Parts: TypeAlias = tuple[Effect, ...]


@dataclass(frozen=True, eq=False)
class SplitErrors:
    """Errors keep the order in which they first came, since it breaks a decoder's ties."""

    effects: Any
    """A CSC matrix with a column for each part: the detectors' rows, then the observables'."""
    detectors: int
    parts: FaultSets
    """For each error, its columns of `effects`."""
    probabilities: Floats

    @classmethod
    def whole(cls, system: System, prior: float) -> Self:
        """The system's own, each in one part."""
        effects = scipy.sparse.vstack(
            [system.checks.to_sparse(), system.actions.to_sparse()], "csc"
        )
        parts = FaultSets.from_rows(np.arange(system.columns)[:, None])
        return cls(effects, system.detectors, parts, system.column_probabilities(prior)).merged()

    @classmethod
    def of(cls, errors: Mapping[Parts, float], detectors: int, observables: int) -> Self:
        rows = [
            [*part.detectors, *(detectors + k for k in part.observables)]
            for parts in errors
            for part in parts
        ]
        lists, ends = FaultSets.from_lists(rows), np.cumsum([0, *map(len, errors)])
        effects = BitMatrix(detectors + observables, lists.offsets, lists.columns).to_sparse()
        parts = FaultSets(ends, np.arange(len(rows)))
        return cls(effects, detectors, parts, np.array([*errors.values()], np.float64)).merged()

    def by_parts(self) -> dict[Parts, float]:
        """The probability of each error."""
        rows, ends, first = self.effects.indices.tolist(), self.effects.indptr, self.detectors
        spans = zip(
            ends.tolist(), (ends[:-1] + self.sizes).tolist(), ends[1:].tolist(), strict=False
        )
        effects = [
            Effect(tuple(rows[start:middle]), tuple(row - first for row in rows[middle:end]))
            for start, middle, end in spans
        ]
        parts, offsets = [effects[k] for k in self.parts.columns], self.parts.offsets.tolist()
        chances = enumerate(self.probabilities.tolist())
        return {tuple(parts[offsets[k] : offsets[k + 1]]): p for k, p in chances}

    @property
    def sizes(self) -> Ints:
        """The detectors of each column of `effects`."""
        counts = np.append(0, np.cumsum(self.effects.indices < self.detectors))
        return np.asarray(np.diff(counts[self.effects.indptr]))

    @property
    def owners(self) -> Ints:
        """The error of each entry of `parts`."""
        return np.repeat(np.arange(len(self.parts)), self.parts.weights)

    @property
    def totals(self) -> Floats:
        """For each column of `effects`, the chance that it is part of an odd number of errors."""
        shares, count = weights_of(self.probabilities)[self.owners], self.effects.shape[1]
        return probabilities_of(np.bincount(self.parts.columns, shares, count).astype(np.float64))

    def merged(self) -> Self:
        """Equal parts become one, as do errors with the same parts. Empty ones are dropped."""
        effects, into = distinct_effects(self.effects)
        joined = replace(self, effects=effects)._with_parts(into[self.parts.columns])
        return joined._merged_errors()

    def as_suggested(self, suggested: "SplitErrors") -> Self | None:
        """These whole errors, each shared out among the ways in which `suggested` splits it into
        edges. None if a hyperedge has no such way."""
        ways = suggested.merged()
        is_edge = np.isin(ways.sizes, (1, 2))
        others = np.bincount(ways.owners, ~is_edge[ways.parts.columns], len(ways.parts))
        count, own = len(self.parts), self.effects[:, self.parts.columns]
        kinds = distinct_effects(scipy.sparse.hstack([own, ways._sums()], "csc"))[1]
        error_of = np.full(kinds.max() + 2, -1)
        error_of[kinds[:count]] = np.arange(count)
        splits = error_of[kinds[count:]]
        usable = np.flatnonzero((splits >= 0) & (others == 0) & (ways.probabilities > 0))
        splits, shares = splits[usable], ways.probabilities[usable]
        totals = np.bincount(splits, shares, count)
        unsplit = np.flatnonzero(totals == 0)
        if np.any(self.sizes[self.parts.columns[unsplit]] > 2):
            return None
        effects = scipy.sparse.hstack([ways.effects, own[:, unsplit]], "csc")
        singles = np.arange(len(unsplit))
        parts = FaultSets(
            np.append(ways.parts.offsets, len(ways.parts.columns) + 1 + singles),
            np.append(ways.parts.columns, ways.effects.shape[1] + singles),
        )
        errors = np.append(splits, unsplit)
        order = np.argsort(errors, kind="stable")
        chances = self.probabilities[errors] * np.append(
            shares / totals[splits], np.ones(len(singles))
        )
        chosen = np.append(usable, len(ways.parts) + singles)[order]
        return type(self)(effects, self.detectors, _taken(parts, chosen), chances[order]).merged()

    def without_parallel_edges(self) -> Self:
        """Keep the likeliest of parallel edges, where PyMatching would keep the first."""
        used, count = self.parts.columns, self.effects.shape[1]
        totals = np.bincount(used, weights_of(self.probabilities)[self.owners], count)
        first = np.full(count, len(used))
        np.minimum.at(first, used, np.arange(len(used)))
        ranked = np.lexsort((first, -totals))
        ends = distinct_effects(self.effects[: self.detectors])[1]
        is_kept: Bools = np.zeros(count, dtype=bool)
        is_kept[ranked[np.unique(ends[ranked], return_index=True)[1]]] = True
        is_kept &= np.isin(self.sizes, (1, 2))
        return self._with_parts(np.where(is_kept[used], used, -1))._merged_errors()

    def model(self) -> stim.DetectorErrorModel:
        parts, effects = self.parts, self.effects
        rows = effects.indptr.astype(np.int64), effects.indices.astype(np.int64)
        text = models.write(self.probabilities, parts.offsets, parts.columns, *rows, self.detectors)
        text += "".join(f"detector D{row}\n" for row in range(self.detectors))
        last = effects.shape[0] - self.detectors - 1
        return stim.DetectorErrorModel(f"{text}logical_observable L{last}")

    def _with_parts(self, columns: Ints) -> Self:
        """With these in place of the entries of `parts`, less those that are -1."""
        count, kept = self.effects.shape[1], columns >= 0
        keys = np.sort(self.owners[kept] * count + columns[kept], kind="stable")
        offsets = np.append(0, np.cumsum(kept))[self.parts.offsets]
        return replace(self, parts=FaultSets(offsets, keys % max(count, 1)))

    def _merged_errors(self) -> Self:
        firsts, into = models.distinct(self.parts.offsets, self.parts.columns)
        weights = np.bincount(into + 1, weights_of(self.probabilities), len(firsts) + 1)[1:]
        is_single = np.bincount(into + 1, minlength=len(firsts) + 1)[1:] == 1
        chances = np.where(
            is_single, self.probabilities[firsts], probabilities_of(weights.astype(np.float64))
        )
        order = np.argsort(firsts)
        return replace(self, parts=_taken(self.parts, firsts[order]), probabilities=chances[order])

    def _sums(self) -> Any:
        """A column for the effect of each error."""
        choice = BitMatrix(self.effects.shape[1], self.parts.offsets, self.parts.columns)
        sums = scipy.sparse.csc_array(self.effects @ choice.to_sparse())
        sums.data %= 2
        sums.eliminate_zeros()
        return sums


def _taken(sets: FaultSets, chosen: Ints) -> FaultSets:
    sizes = sets.weights[chosen]
    offsets = np.append(0, np.cumsum(sizes))
    places = np.arange(offsets[-1]) + np.repeat(sets.offsets[chosen] - offsets[:-1], sizes)
    return FaultSets(offsets, sets.columns[places])

"""Weighted shots that no post-selected detector discards, and how near each is to failing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from failfast.core import Floats, Ints, Packed, no_ints
from failfast.events import CUTS, Event, highest_passed
from failfast.system import FaultSets, joined, taken

_BATCH = 4096


@dataclass(frozen=True, kw_only=True, eq=False)
class Shots:
    """The sum of the weights estimates a probability, given that those detectors are silent."""

    watched: FaultSets
    """The faults that fire post-selected detectors, where they cancel. They never move."""
    others: FaultSets
    """A column may occur twice, and then cancels."""
    weights: Floats
    ranks: Ints
    bare_ranks: Ints
    """Of the watched faults alone."""

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def joined(cls, parts: Sequence["Shots"]) -> Self:
        return cls(
            watched=joined([part.watched for part in parts]),
            others=joined([part.others for part in parts]),
            weights=np.concatenate([np.zeros(0), *(part.weights for part in parts)]),
            ranks=np.concatenate([no_ints(), *(part.ranks for part in parts)]),
            bare_ranks=np.concatenate([no_ints(), *(part.bare_ranks for part in parts)]),
        )

    def at(self, chosen: Ints) -> Self:
        return type(self)(
            watched=taken(self.watched, chosen),
            others=taken(self.others, chosen),
            weights=self.weights[chosen],
            ranks=self.ranks[chosen],
            bare_ranks=self.bare_ranks[chosen],
        )

    def up_to(self, rank: int) -> Self:
        return self.at(np.flatnonzero(self.ranks <= rank))

    def times(self, factor: float) -> Self:
        return replace(self, weights=self.weights * factor)

    def resampled(self, count: int, rng: np.random.Generator) -> Self:
        """Equal weights with the same sum. It is systematic, so each rank keeps its share."""
        if not len(self):
            return self
        order = np.lexsort((self.ranks, self.bare_ranks))
        sums = np.cumsum(self.weights[order])
        places = (np.arange(count) + rng.random()) / count * sums[-1]
        chosen = order[np.searchsorted(sums[:-1], places, side="right")]
        return replace(self.at(chosen), weights=np.full(count, sums[-1] / count))


def cuts_with(min_gap: float) -> Floats:
    return np.union1d(CUTS, [min_gap])


@dataclass(frozen=True, eq=False)
class Ranking:
    """A shot's rank falls as it comes nearer to failing, and then as it fails more confidently.

    One that is right has the index i of the highest cut that keeps it, and one that is wrong has
    −1 − i. One that every cut discards has `lost`.
    """

    event: Event

    @cached_property
    def cuts(self) -> Floats:
        return cuts_with(self.event.min_gap or 0)

    @property
    def lost(self) -> int:
        return len(self.cuts)

    @property
    def goal(self) -> int:
        """The shots up to this rank are the decoder's failures."""
        return -1 - int(np.searchsorted(self.cuts, self.event.min_gap or 0))

    def flips(self, sets: FaultSets) -> tuple[Packed, Packed]:
        system = self.event.system
        return system.checks.flips(sets), system.actions.flips(sets)

    def of_flips(self, syndromes: Packed, actions: Packed) -> Ints:
        verdicts = self.event.judge_flips(syndromes, actions)
        if verdicts.confidence is None:
            return np.full(len(syndromes), self.lost)
        passed = highest_passed(verdicts.confidence, self.cuts)
        ranks = np.where(verdicts.mistaken, -1 - passed, passed)
        return np.where(np.isnan(verdicts.confidence), self.lost, ranks)

    def of(self, *parts: FaultSets) -> Ints:
        """For shots that each hold one set of every part."""
        ranks = [no_ints()]
        for first in range(0, len(parts[0]), _BATCH):
            rows = np.arange(first, min(first + _BATCH, len(parts[0])))
            flips = zip(*(self.flips(taken(part, rows)) for part in parts), strict=True)
            ranks.append(self.of_flips(*map(np.bitwise_xor.reduce, flips)))
        return np.concatenate(ranks)

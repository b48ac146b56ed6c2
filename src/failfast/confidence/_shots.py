"""Weighted shots that no post-selected detector discards, and how near each is to failing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from failfast.core import Floats, Ints
from failfast.events import CUTS, Event, highest_passed
from failfast.splitting import Population
from failfast.system import FaultSets, taken

_BATCH = 4096


class Shots(Population):
    """The sum of the weights estimates a probability, given that those detectors are silent.

    A shot's class is its rank, and its family is the rank that its watched faults have alone.
    """

    @property
    def ranks(self) -> Ints:
        return self.classes

    @property
    def bare_ranks(self) -> Ints:
        return self.ancestors

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    def up_to(self, rank: int) -> Self:
        return self.at(np.flatnonzero(self.ranks <= rank))

    def by_rank(self) -> Self:
        """In this order, each rank keeps its share when they are resampled."""
        return self.at(np.argsort(self.ranks, kind="stable"))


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

    @cached_property
    def clean(self) -> int:
        """The rank of a shot without faults."""
        return int(self.of(FaultSets.from_lists([[]]))[0])

    def of(self, sets: FaultSets) -> Ints:
        if len(sets) > _BATCH:
            batches = np.array_split(np.arange(len(sets)), math.ceil(len(sets) / _BATCH))
            return np.concatenate([self.of(taken(sets, each)) for each in batches])
        verdicts = self.event.judge_flips(*self.event.system.flips(sets))
        if verdicts.confidence is None:
            return np.full(len(sets), self.lost)
        passed = highest_passed(verdicts.confidence, self.cuts)
        ranks = np.where(verdicts.mistaken, -1 - passed, passed)
        return np.where(np.isnan(verdicts.confidence), self.lost, ranks)

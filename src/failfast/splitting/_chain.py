"""What one chain has seen on its way along the ladder."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from failfast._native import chains
from failfast.core import Bools, Floats, Ints, Point
from failfast.system import FaultSets


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot:
    p: float
    sets: FaultSets
    log_weights: Floats
    """Their sum is an estimate of the real rate at p, up to a factor that all chains share."""
    drawn: Bools
    """Whether each descends from a draw at a listed core."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Chain:
    """One of the L × M runs. Its arrays have a row for each level of the ladder."""

    start_index: int
    """Which of the L starts it ran from."""
    repeat: int
    start: Point
    """The direct samples at p0 that it began with, shared by the repeats of a start."""
    log_mass: Floats
    """For each level and weight: ln of the probability of a failure of that weight, over P(p0).
    Under a screen, these failures and P(p0) are the screen's."""
    log_confirmed: Floats
    """Under a screen: the part of that mass on which the decoder itself fails."""
    log_reweighed: Floats
    """In the view: ln of the summed weights of the failures that ended a level's stretches, as they
    are and as they are under the real probabilities."""
    steps: Ints
    transitions: Ints
    """Accepted moves, not counting those of a population that change no detector or observable."""
    decodes: Ints
    starved: Bools
    """Whether the decoder calls ran out before the level was done."""
    classes: Ints
    """Rows of a level and a logical class that was visited there."""
    lightest: Ints
    """Failing sets of the least weight seen, as rows of columns."""
    checked: int = 0
    """Decoder calls that confirmed failures: the final ones, and those of a screen."""
    drawn: Floats | None = None
    """For each level, the share of its mass that descends from draws at the plan's cores."""
    held: tuple[Snapshot, ...] = ()
    """Its failures at each of the plan's targets."""

    @classmethod
    def blank(cls, start_index: int, repeat: int, start: Point, levels: int) -> Self:
        zeros = np.zeros(levels, dtype=np.int64)
        return cls(
            start_index=start_index,
            repeat=repeat,
            start=start,
            log_mass=np.zeros((levels, 0)),
            log_confirmed=np.zeros((levels, 0)),
            log_reweighed=np.full((levels, 2), -np.inf),
            steps=zeros,
            transitions=zeros,
            decodes=zeros,
            starved=zeros.astype(bool),
            classes=np.zeros((0, 2), dtype=np.int64),
            lightest=np.zeros((0, 0), dtype=np.int64),
        )

    @property
    def log_ratios(self) -> Floats:
        """ln P(p) / P(p0) at each level."""
        return np.asarray(np.logaddexp.reduce(self.log_mass, axis=1))

    @property
    def histograms(self) -> Floats:
        """The distribution of a failure's weight at each level."""
        return np.asarray(np.exp(self.log_mass - self.log_ratios[:, None]))

    def with_stretch(self, level: int, walkers: chains.Walkers, log_mass: Floats) -> Self:
        """With the tallies of one more stretch, and its mass added to the level's."""
        here = np.arange(len(self.steps)) == level
        return replace(
            self,
            log_mass=_with_mass(self.log_mass, level, log_mass),
            steps=self.steps + here * walkers.steps,
            transitions=self.transitions + here * walkers.transitions,
            decodes=self.decodes + here * walkers.decodes,
        )

    def with_failures(self, level: int, classes: Iterable[int], lightest: ArrayLike) -> Self:
        """With more of the decoder's failures on record."""
        visited = np.array([(level, each) for each in classes], dtype=np.int64).reshape(-1, 2)
        return replace(
            self,
            classes=np.unique(np.concatenate([self.classes, visited]), axis=0),
            lightest=lightest_of([self.lightest, np.asarray(lightest, dtype=np.int64)]),
        )

    def with_confirmed(self, level: int, log_mass: Floats, calls: int) -> Self:
        table = _with_mass(self.log_confirmed, level, log_mass)
        return replace(self, log_confirmed=table, checked=self.checked + calls)

    def with_reweighed(self, level: int, log_weights: Floats, log_factors: Floats) -> Self:
        table, terms = self.log_reweighed.copy(), [log_weights, log_weights + log_factors]
        table[level] = np.logaddexp.reduce(np.column_stack([table[level], terms]), axis=1)
        return replace(self, log_reweighed=table)

    def with_renewal(self, level: int, share: float, calls: int) -> Self:
        drawn = self.drawn_shares + share * (np.arange(len(self.steps)) == level)
        return replace(self, drawn=drawn, checked=self.checked + calls)

    @property
    def drawn_shares(self) -> Floats:
        return np.zeros(len(self.steps)) if self.drawn is None else self.drawn

    def starving(self, level: int) -> Self:
        return replace(self, starved=self.starved | (np.arange(len(self.starved)) == level))


def confirming_starts(chains: Iterable[Chain], levels: list[int]) -> int:
    """Under a screen: how many starts met a failure of the decoder at any of these levels."""
    return len({run.start_index for run in chains if np.isfinite(run.log_confirmed[levels]).any()})


def _with_mass(log_table: Floats, level: int, log_mass: Floats) -> Floats:
    table = widened(log_table, len(log_mass), -np.inf)
    table[level] = np.logaddexp(table[level], widened(log_mass, table.shape[1], -np.inf))
    return table


def widened(table: Floats, width: int, fill: float = 0) -> Floats:
    """A copy whose last axis, the weight, is at least this long."""
    wide = np.full((*table.shape[:-1], max(width, table.shape[-1])), fill, dtype=np.float64)
    wide[..., : table.shape[-1]] = table
    return wide


def lightest_of(tables: list[Ints], most: int = chains.EXAMPLES) -> Ints:
    """Distinct rows of the narrowest tables, taking from each in turn."""
    if not any(map(len, tables)):
        return tables[0]
    least = min(table.shape[1] for table in tables if len(table))
    ranked = sorted(
        (rank, tuple(row))
        for table in tables
        if table.shape[1] == least
        for rank, row in enumerate(table.tolist())
    )
    return np.array(list(dict.fromkeys(row for _, row in ranked))[:most], dtype=np.int64)

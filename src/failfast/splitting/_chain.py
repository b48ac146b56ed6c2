"""What one chain has seen on its way along the ladder."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from failfast._native import chains
from failfast.core import Bools, Floats, Ints, Point
from failfast.splitting._population import Population


@dataclass(frozen=True, kw_only=True, eq=False)
class Chain:
    """One of the L × M runs. Its arrays have a row for each level of the ladder.

    A population's probabilities are absolute, and those of a flip chain are over P(p0).
    """

    start_index: int
    """Which of the L starts it ran from."""
    repeat: int
    start: Point
    """The direct samples at p0 that it began with, shared by the repeats of a start."""
    log_rates: Floats
    """ln of the real probability that a shot is kept and fails."""
    log_mass: Floats
    """The same for each weight apart. It is in the view of whole faults, where that serves."""
    log_guided: Floats
    """ln of the guide's rate, where it hands over."""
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
    drawn: Floats
    """The share of the rate that descends from draws at the plan's cores."""
    kinship: Floats
    """The sum of the squared shares of the rate that descend from each failure at p0."""
    heaviest: Floats
    """The largest share of the rate that one set has carried, at this level or on the way to it."""
    grain: Floats
    """Where a step lets only some sets through: the share of the rate that one more would add."""
    cut_short: bool = False
    """Whether a set was given up before it had crossed back, so that it counts for too little."""
    checked: int = 0
    """Decoder calls that confirmed the final failures."""
    held: tuple[tuple[float, Population], ...] = ()
    """Its failures at each of the plan's targets."""
    lower: "Chain | None" = None
    """Its run along the plan's `lower` ladder."""

    @classmethod
    def blank(cls, start_index: int, repeat: int, start: Point, levels: int) -> Self:
        zeros = np.zeros(levels, dtype=np.int64)
        return cls(
            start_index=start_index,
            repeat=repeat,
            start=start,
            log_rates=np.full(levels, -np.inf),
            log_mass=np.full((levels, 1), -np.inf),
            log_guided=np.full(levels, -np.inf),
            steps=zeros,
            transitions=zeros,
            decodes=zeros,
            starved=zeros.astype(bool),
            classes=np.zeros((0, 2), dtype=np.int64),
            lightest=np.zeros((0, 0), dtype=np.int64),
            drawn=np.zeros(levels),
            kinship=np.zeros(levels),
            heaviest=np.zeros(levels),
            grain=np.zeros(levels),
        )

    @property
    def log_ratios(self) -> Floats:
        """ln of each level's whole mass."""
        return np.asarray(np.logaddexp.reduce(self.log_mass, axis=1))

    @property
    def histograms(self) -> Floats:
        """The distribution of a failure's weight at each level; zeros where it met none."""
        return np.asarray(np.exp(self.log_mass - np.nan_to_num(self.log_ratios, neginf=0)[:, None]))

    def with_mass(self, level: int, log_mass: Floats) -> Self:
        table = widened(self.log_mass, len(log_mass), -np.inf)
        table[level] = np.logaddexp(table[level], widened(log_mass, table.shape[1], -np.inf))
        return replace(self, log_mass=table)

    def with_work(self, level: int, steps: int, transitions: int, decodes: int) -> Self:
        here = np.arange(len(self.steps)) == level
        return replace(
            self,
            steps=self.steps + here * steps,
            transitions=self.transitions + here * transitions,
            decodes=self.decodes + here * decodes,
        )

    def with_failures(self, level: int, classes: Iterable[int], lightest: ArrayLike) -> Self:
        """With more of the decoder's failures on record."""
        visited = np.array([(level, each) for each in classes], dtype=np.int64).reshape(-1, 2)
        return replace(
            self,
            classes=np.unique(np.concatenate([self.classes, visited]), axis=0),
            lightest=lightest_of([self.lightest, np.asarray(lightest, dtype=np.int64)]),
        )

    def with_values(self, level: int, **values: float) -> Self:
        """With these entries of the arrays that are named."""
        here = np.arange(len(self.steps)) == level
        arrays: dict[str, Any] = {k: np.where(here, v, getattr(self, k)) for k, v in values.items()}
        return replace(self, **arrays)

    def starving(self, level: int) -> Self:
        return self.with_values(level, starved=True)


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

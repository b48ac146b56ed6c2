"""Shots that hold a cluster of faults, drawn with a known density."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from failfast.core import Bools, Floats, Ints
from failfast.importance._noise import odd_columns, with_noise
from failfast.importance.proposals._steps import Steps
from failfast.system import FaultSets, System, joined

LARGEST = 6
_CROWDED = 0.35
"""Where a fault has so many neighbours, plain shots hold large clusters anyway."""
_LEAST_SHARE, _FITTING_STEPS = 0.04, 60
_USUAL = 0.9
"""The share of the examples that the sizes are fitted to. No size may suit the rest."""


def is_usual(weights: Floats) -> Bools:
    return np.asarray(weights <= np.quantile(weights, _USUAL))


class Clusters:
    """A cluster begins at any fault, and grows by a fault at one of its fired detectors.

    Each fault is picked in proportion to its probability. Size 0 stands for a plain shot, so every
    shot can be drawn.
    """

    def __init__(self, system: System, p: float) -> None:
        self._system, self._p = system, p
        self._steps = Steps(system, p)
        self._chances, self._masses = self._steps.chances, self._steps.masses

    def shares_for(self, examples: FaultSets) -> Floats:
        """How often to draw each size, so that shots like these get light weights."""
        total = self._chances.sum()
        if not total or self._masses @ self._masses > _CROWDED * total:
            return np.ones(1)
        usable = np.arange(LARGEST + 1) != 1
        shares, ratios = usable / usable.sum(), self.ratios(examples, LARGEST)
        for _ in range(_FITTING_STEPS if len(examples) else 0):
            usual = is_usual(weights := 1 / (ratios @ shares))
            # A fixed point of this has the least mean weight.
            shares = shares * np.sqrt(np.square(weights[usual]) @ ratios[usual])
            shares = np.maximum(shares / shares.sum(), _LEAST_SHARE * usable)
        return np.asarray(shares / shares.sum())

    def draw(self, shares: Floats, trials: int, rng: np.random.Generator) -> FaultSets:
        """A trial whose cluster cannot grow gives no shot."""
        counts = enumerate(rng.multinomial(trials, shares).tolist())
        tables = (self.grown(size, count, rng) for size, count in counts if count)
        cores = joined([FaultSets(np.arange(len(t) + 1) * t.shape[1], t.ravel()) for t in tables])
        return with_noise(self._system, self._p, cores, rng)

    def weights(self, shares: Floats, faults: FaultSets) -> Floats:
        return np.asarray(1 / (self.ratios(faults, len(shares) - 1) @ shares))

    def ratios(self, faults: FaultSets, largest: int) -> Floats:
        """For each shot and size, its probability when drawn so, over that under the noise."""
        odd = odd_columns(faults, self._system.columns)
        found = [self._ratios(odd[index].tolist(), largest) for index in range(len(odd))]
        return np.array(found).reshape(len(odd), largest + 1)

    def grown(self, size: int, count: int, rng: np.random.Generator) -> Ints:
        """Rows of columns, from so many tries."""
        if not size or not self._chances.any():
            return np.zeros((0 if size else count, size), dtype=np.int64)
        table = rng.choice(len(self._chances), (count, 1), p=self._chances / self._chances.sum())
        while table.shape[1] < size:
            alive, detectors = self._steps.fired_detector(table, rng)
            added = self._steps.column_at(detectors, rng)
            is_new = (table[alive] != added[:, None]).all(axis=1)
            table = np.column_stack([table[alive], added])[is_new]
        return table[self._system.allows(FaultSets.from_rows(table))]

    def _ratios(self, columns: list[int], largest: int) -> list[float]:
        """Sums, over the shot's clusters and all their orders, of density over probability."""
        detectors = {column: self._detectors[column] for column in columns}
        meeting = defaultdict(list)
        for column, own in detectors.items():
            for detector in own:
                meeting[detector].append(column)
        unit = 1 / float(self._chances.sum() or 1)
        layer = {(frozenset([column]), own): unit for column, own in detectors.items() if own}
        sums = [1.0, sum(layer.values())]
        while len(sums) <= largest:
            grown = defaultdict[tuple[frozenset[int], frozenset[int]], float](float)
            for (members, fired), ratio in layer.items():
                for detector in fired:
                    for column in set(meeting[detector]) - members:
                        key = members | {column}, fired ^ detectors[column]
                        grown[key] += ratio / len(fired) / self._masses[detector]
            sums.append(sum((layer := grown).values()))
        return sums[: largest + 1]

    @cached_property
    def _detectors(self) -> list[frozenset[int]]:
        rows, ends = self._system.checks.indices.tolist(), self._system.checks.indptr.tolist()
        return [frozenset(rows[start:end]) for start, end in pairwise(ends)]

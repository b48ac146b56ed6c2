"""An event, as the native chains take it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failfast._native import chains
from failfast.core import Bools, Floats, Ints, Packed
from failfast.events import Event
from failfast.sampling._draw import Chances
from failfast.system import BitMatrix, FaultSets, System

MOVES = ("scatter", "window", "slide", "regrow", "birth or death", "reshape")
"""In the native order."""
_COPIES = 2**50
"""Under the real probabilities, the moves propose columns from a line of this many points."""
_INVALID = 2**62
"""The class of every invalid correction."""
_MOST_SLOTS = 2**15
"""Verdicts that are remembered at once. A judgement: more would save few calls."""
_NO_LIMIT = 2**62


def blank_memory(calls: float = _MOST_SLOTS) -> Ints:
    return np.zeros(min(4 * math.ceil(calls) + 64, _MOST_SLOTS) * chains.SLOT_WORDS, dtype=np.int64)


def graph_for(system: System, chances: Chances | None) -> chains.Graph:
    """Its moves propose columns by their odds, or else the view's whole faults evenly."""
    copies = system.multiplicities
    if chances:
        # A column that is nearly certain would take all proposals, so none counts for over a coin.
        odds = np.exp(np.minimum(chances.log_odds, 0))
        copies = np.maximum(np.rint(odds / odds.sum() * _COPIES), 1).astype(np.int64)
    flipped, watched, places = system.actions, system.postselected, np.arange(system.columns + 1)
    if system.simulation:
        # With a row of its own for each column, no two sets count as having the same effect.
        flipped, watched = BitMatrix(system.columns, places, places[:-1]), watched[:0]
    checks, actions = (chains.Sparse(x.rows, x.indptr, x.indices) for x in (system.checks, flipped))
    return chains.Graph(checks, actions, copies, watched, system.site_of)


def moves_on(graph: chains.Graph, columns: Floats, core: float, stale: float = 1) -> chains.Moves:
    """For failures with about `core` faults that matter, under these probabilities.

    `stale` is the share of the bystanders that nothing else renews. No share changes a mean.
    """
    # Among many bystanders, the moves that look at the syndrome seldom meet the core.
    aimed = core / (core + float(columns.sum()))
    shares = np.array([stale / 2, stale, 1, aimed, 2 * aimed, 0])
    return chains.Moves(chains.Noise(graph, np.maximum(columns, 1e-300)), shares, core)


@dataclass(frozen=True, eq=False)
class Kernel:
    event: Event

    def verdicts(self, memory: Ints, limit: int = _NO_LIMIT) -> chains.Verdicts:
        """They are written to the memory, and take no more than `limit` calls."""
        return chains.Verdicts(self._judge, memory, limit)

    def classes(self, sets: FaultSets) -> Ints:
        """0 for a set that is not in the event."""
        verdicts = self.event.judge(sets)
        return self._classes(
            verdicts.failed, verdicts.invalid, verdicts.residual, verdicts.doubtful
        )

    def classes_of_failures(self, invalid: Bools, residual: Packed) -> Ints:
        """Those that are neither invalid nor wrong are the ones that a screen doubts."""
        failed = invalid | residual.any(axis=1)
        return self._classes(failed, invalid, residual, ~failed)

    def _judge(self, offsets: Ints, columns: Ints) -> Ints:
        verdicts = self.event.judge_flips(*self.event.system.flips(FaultSets(offsets, columns)))
        return self._classes(
            verdicts.failed, verdicts.invalid, verdicts.residual, verdicts.doubtful
        )

    def _classes(
        self, failed: Bools, invalid: Bools, residual: Packed, doubtful: Bools | None
    ) -> Ints:
        classes = np.asarray(1 + residual @ self._multipliers % (_INVALID - 1)) * failed
        classes[invalid & failed] = _INVALID
        if doubtful is not None:
            classes[doubtful] = chains.DOUBTFUL
        return np.asarray(classes)

    @cached_property
    def _multipliers(self) -> Ints:
        size = (self.event.system.observables + 7) // 8
        return np.random.default_rng(0).integers(2**62, size=size)

"""An event, as the native chains take it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from failfast._native import chains
from failfast.core import Floats, Ints, Packed
from failfast.events import Event, Verdicts
from failfast.splitting._course import Course
from failfast.splitting._draws import Failures, refuse_changes
from failfast.splitting._population import Population
from failfast.system import BitMatrix, FaultSets, System

_COPIES = 2**50
"""Under the real probabilities, the moves propose columns from a line of this many points."""
_DRIFT = math.log(2)
"""One graph serves every p at which the columns' odds keep their ratios this well."""
_INVALID = 2**62
"""The class of every invalid correction."""
_MOST_SLOTS = 2**15
"""Verdicts that are remembered at once. A judgement: more would save few calls."""


def blank_memory(calls: float = _MOST_SLOTS) -> Ints:
    return np.zeros(min(4 * math.ceil(calls) + 64, _MOST_SLOTS) * chains.SLOT_WORDS, dtype=np.int64)


def graph_of(system: System, course: Course, p: float) -> chains.Graph:
    """Its moves propose the view's whole faults evenly, or else columns by their odds near p."""
    if course.real_up_to is None:
        return _graph(system, course, 0)
    usual, course = min(system.p_ref, course.real_up_to), course.unfocused
    changes = _log_odds(system, course, p) - _log_odds(system, course, usual)
    occurs = course.chances(system, usual).columns > 0
    return _graph(system, course, p if np.ptp(changes[occurs]) > _DRIFT else usual)


def _log_odds(system: System, course: Course, p: float) -> Floats:
    """A column that is nearly certain would take all proposals, so none counts for over a coin."""
    return np.minimum(course.chances(system, p).log_odds, 0)


@lru_cache(maxsize=2)
def _graph(system: System, course: Course, p: float) -> chains.Graph:
    copies = system.multiplicities
    if not course.in_view:
        odds = np.exp(_log_odds(system, course, p))
        copies = np.maximum(np.rint(odds / odds.sum() * _COPIES), 1).astype(np.int64)
    flipped, watched, places = system.actions, system.postselected, np.arange(system.columns + 1)
    if system.simulation:
        # With a row of its own for each column, no two sets count as having the same effect.
        flipped, watched = BitMatrix(system.columns, places, places[:-1]), watched[:0]
    checks, actions = (chains.Sparse(x.rows, x.indptr, x.indices) for x in (system.checks, flipped))
    return chains.Graph(checks, actions, copies, watched, system.site_of)


@dataclass(frozen=True, eq=False)
class Kernel:
    event: Event

    def verdicts(self, memory: Ints, limit: int) -> chains.Verdicts:
        """They are written to the memory, and take no more than `limit` calls."""
        return chains.Verdicts(self._judge, memory, limit)

    def population(self, failures: Failures, log_weight: float = 0) -> Population:
        """Each is its own ancestor."""
        count = len(failures)
        doubtful = ~failures.invalid & ~failures.residual.any(axis=1)
        classes = np.where(failures.invalid, _INVALID, self._hashes(failures.residual))
        return Population(
            sets=failures.sets,
            classes=np.where(doubtful, chains.DOUBTFUL, classes),
            log_weights=np.full(count, float(log_weight)),
            ancestors=np.arange(count),
        )

    def classes(self, sets: FaultSets) -> Ints:
        """0 for a set that is not in the event."""
        return self._classes(self.event.judge(sets))

    def confirm(self, population: Population) -> int:
        """Refuse a decoder under which the sets no longer fail as they did; count the calls.

        Chains collect whatever failed once, so this is where a random decoder shows most.
        """
        refuse_changes(self.classes(population.sets) != population.classes)
        return len(population)

    def _judge(self, offsets: Ints, columns: Ints) -> Ints:
        flips = self.event.system.flips(FaultSets(offsets, columns))
        return self._classes(self.event.judge_flips(*flips))

    def _classes(self, verdicts: Verdicts) -> Ints:
        classes = self._hashes(verdicts.residual) * verdicts.failed
        classes[verdicts.invalid & verdicts.failed] = _INVALID
        if verdicts.doubtful is not None:
            classes[verdicts.doubtful] = chains.DOUBTFUL
        return classes

    def _hashes(self, residual: Packed) -> Ints:
        return np.asarray(1 + residual @ self._multipliers % (_INVALID - 1))

    @cached_property
    def _multipliers(self) -> Ints:
        return np.random.default_rng(0).integers(
            2**62, size=(self.event.system.observables + 7) // 8
        )

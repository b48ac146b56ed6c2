"""Populations of failing fault sets, and the native kernel that moves them."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from failfast._native import chains
from failfast.core import Bools, Floats, Ints, Packed, no_ints, unpack
from failfast.decoders import DOUBT, settled
from failfast.events import Event
from failfast.importance import taken
from failfast.sampling import Chances
from failfast.splitting._draws import Failures, refuse_changes, rows
from failfast.system import FaultSets

Memory: TypeAlias = NDArray[np.uint64]
"""The decoder's answers, by a hash of the syndrome. A new answer displaces its slot's old one."""
_COPIES = 2**50
"""Under the real probabilities, the moves propose columns from a line of this many points."""


def blank_memory(slots: int = 2**15) -> Memory:
    """The default of 32,768 slots is a judgement: more would save few calls, and would make every
    checkpoint larger.
    """
    return np.zeros(slots * chains.SLOT_WORDS, dtype=np.uint64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Population:
    """Weighted failing sets."""

    sets: FaultSets
    classes: Ints
    """Each set's logical class: a hash of the observables left flipped, `chains.INVALID`, or under
    a screen `chains.DOUBTFUL`."""
    log_weights: Floats
    drawn: Bools | None = None
    """Whether each descends from a draw at a listed core, and not from a failure at p0."""

    @property
    def lineage(self) -> Bools:
        return np.zeros(len(self.sets), dtype=bool) if self.drawn is None else self.drawn

    @property
    def drawn_share(self) -> float:
        return float(softmax(self.log_weights) @ self.lineage)

    @classmethod
    def of(cls, walkers: chains.Walkers, log_scale: float = 0) -> Self:
        return cls(
            sets=FaultSets.from_lists(walkers.sets),
            classes=np.array(walkers.sectors, dtype=np.int64),
            log_weights=np.array(walkers.log_weights) + log_scale,
        )

    def resampled(self, count: int, rng: np.random.Generator) -> Self:
        """Systematic resampling: equal weights with the same mean, and every sum unbiased."""
        total = np.logaddexp.reduce(self.log_weights)
        edges = np.cumsum(np.exp(self.log_weights - total))
        chosen = np.searchsorted(edges[:-1], (np.arange(count) + rng.random()) / count, "right")
        return type(self)(
            sets=taken(self.sets, chosen),
            classes=self.classes[chosen],
            log_weights=np.full(count, total - np.log(len(edges))),
            drawn=self.lineage[chosen],
        )


class Kernel:
    """An event, as the native chains take it.

    For speed they compare the decoder's answers with their own sets, and remember those answers.
    """

    def __init__(self, event: Event) -> None:
        self._event, system = event, event.system
        self._checks, self._actions = (
            chains.Sparse(matrix.rows, matrix.indptr, matrix.indices)
            for matrix in (system.checks, system.actions)
        )
        sites = system.site_of if system.has_sites else no_ints()
        self._graph = self._graph_of(system.multiplicities, sites, system.site_size)
        self._hashes = np.array(self._graph.observable_hashes, dtype=np.int64)
        self._copies = system.multiplicities

    def _graph_of(self, copies: Ints, sites: Ints, size: int) -> chains.Graph:
        postselected = self._event.system.postselected
        return chains.Graph(self._checks, self._actions, copies, postselected, sites, size)

    def under(self, chances: Chances) -> Self:
        """For sets of distinct columns, which the moves propose about as these chances do."""
        odds, other = _proposed_odds(chances), copy.copy(self)
        other._copies = np.maximum(np.rint(odds / odds.sum() * _COPIES), 1).astype(np.int64)
        other._graph = self._graph_of(other._copies, chances.site_of, 1)
        return other

    def tilt(self, chances: Chances) -> tuple[float, Floats]:
        """The log odds of one copy, and what each column must add to have just these chances."""
        log_odds = math.log(_proposed_odds(chances).sum() / self._copies.sum())
        return log_odds, chances.log_odds - np.log(self._copies) - log_odds

    def with_event(self, event: Event) -> Self:
        """The same native graph for another event of the system."""
        other = copy.copy(self)
        other._event = event
        return other

    def population(self, failures: Failures) -> Population:
        classes = self._classes(failures.residual, failures.invalid)
        return Population(sets=failures.sets, classes=classes, log_weights=np.zeros(len(failures)))

    def walkers(
        self, population: Population, memory: Memory, log_scale: float = 0
    ) -> chains.Walkers:
        """Native walkers, which write to `memory`."""
        log_weights = population.log_weights - log_scale
        sets = rows(population.sets)
        return chains.Walkers(self._graph, sets, population.classes, log_weights, memory)

    def decode(self, syndromes: Packed) -> tuple[Packed, Packed]:
        decoded = self._event.decode(syndromes)
        # The kernel's `Validity`.
        validity = decoded.valid * np.where(settled(decoded), 1, 2)
        return decoded.observables, validity.astype(np.uint8)

    def confirm(self, population: Population) -> int:
        """Refuse a decoder under which the walkers no longer fail as they did; count the calls.

        Chains collect whatever failed once, so this is where a random decoder shows most.
        """
        again = self._event.judge(population.sets)
        refuse_changes(self._classes(again.residual, again.invalid) != population.classes)
        return len(population.sets)

    def admitted(self, sets: FaultSets) -> tuple[Population, Ints, Bools]:
        """The sets on which a walker may stand, their indices, and which are a screen's doubts."""
        verdicts = self._event.judge(sets)
        doubtful = (
            np.zeros_like(verdicts.failed) if verdicts.doubtful is None else verdicts.doubtful
        )
        chosen = np.flatnonzero(verdicts.failed | doubtful)
        return self.population(Failures.among(sets, verdicts, chosen)), chosen, doubtful[chosen]

    def failing(self, population: Population) -> tuple[Population, Ints]:
        """The screened walkers on which this kernel's decoder fails, and the lightest of them."""
        verdicts = self._event.judge(population.sets)
        failed = np.flatnonzero(verdicts.failed)
        failures = Failures.among(population.sets, verdicts, failed)
        log_weights = population.log_weights - np.log(DOUBT) * (
            population.classes == chains.DOUBTFUL
        )
        weighted = replace(
            self.population(failures),
            log_weights=log_weights[failed],
            drawn=population.lineage[failed],
        )
        return weighted, failures.lightest

    def _classes(self, residual: Packed, invalid: Bools) -> Ints:
        rows, flipped = np.nonzero(unpack(residual, len(self._hashes)))
        classes = np.zeros(len(residual), dtype=np.int64)
        np.bitwise_xor.at(classes, rows, self._hashes[flipped])
        return np.where(invalid, chains.INVALID, np.where(classes, classes, chains.DOUBTFUL))


def _proposed_odds(chances: Chances) -> Floats:
    """A column that is nearly certain would take all proposals, so none counts for over a coin."""
    return np.exp(np.minimum(chances.log_odds, 0))

"""Populations of failing fault sets, and the native kernel that moves them."""

import copy
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from failfast._native import chains
from failfast.core import Bools, Floats, Ints, Packed, unpack
from failfast.decoders import DOUBT, Decoder, judge, settled
from failfast.splitting._draws import Failures, refuse_changes, rows
from failfast.system import FaultSets, System

Memory: TypeAlias = NDArray[np.uint64]
"""The decoder's answers, by a hash of the syndrome. A new answer displaces its slot's old one."""


def blank_memory(slots: int = 2**15) -> Memory:
    """The default of 32,768 slots is a judgement: more would save few calls, and would make every
    checkpoint larger.
    """
    return np.zeros(slots * chains.SLOT_WORDS, dtype=np.uint64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Population:
    """Weighted failing sets."""

    sets: FaultSets
    sectors: Ints
    """Each set's logical class: a hash of the observables left flipped, `chains.INVALID`, or under
    a screen `chains.DOUBTFUL`. Stored checkpoints fix the name."""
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
            sectors=np.array(walkers.sectors, dtype=np.int64),
            log_weights=np.array(walkers.log_weights) + log_scale,
        )

    def resampled(self, count: int, rng: np.random.Generator) -> Self:
        """Systematic resampling: equal weights with the same mean, and every sum unbiased."""
        total = np.logaddexp.reduce(self.log_weights)
        edges = np.cumsum(np.exp(self.log_weights - total))
        chosen = np.searchsorted(edges[:-1], (np.arange(count) + rng.random()) / count, "right")
        return type(self)(
            sets=FaultSets.from_lists(self.sets[index] for index in chosen),
            sectors=self.sectors[chosen],
            log_weights=np.full(count, total - np.log(len(edges))),
            drawn=self.lineage[chosen],
        )


class Kernel:
    """A system and a decoder, as the native chains take them."""

    def __init__(self, system: System, decoder: Decoder) -> None:
        self._system, self._decoder = system, decoder
        checks, actions = (
            chains.Sparse(matrix.rows, matrix.indptr, matrix.indices)
            for matrix in (system.checks, system.actions)
        )
        self._graph = chains.Graph(
            checks, actions, system.multiplicities, system.postselected, system.site_size
        )

    def with_decoder(self, decoder: Decoder) -> Self:
        """The same native graph under another decoder."""
        other = copy.copy(self)
        other._decoder = decoder
        return other

    def population(self, failures: Failures) -> Population:
        classes = self._classes(failures.residual, failures.invalid)
        return Population(sets=failures.sets, sectors=classes, log_weights=np.zeros(len(failures)))

    def walkers(
        self, population: Population, memory: Memory, log_scale: float = 0
    ) -> chains.Walkers:
        """Native walkers, which write to `memory`."""
        log_weights = population.log_weights - log_scale
        sets = rows(population.sets)
        return chains.Walkers(self._graph, sets, population.sectors, log_weights, memory)

    def decode(self, syndromes: Packed) -> tuple[Packed, Packed]:
        decoded = self._decoder.decode(syndromes)
        # The kernel's `Validity`.
        validity = decoded.valid * np.where(settled(decoded), 1, 2)
        return decoded.observables, validity.astype(np.uint8)

    def confirm(self, population: Population) -> int:
        """Refuse a decoder under which the walkers no longer fail as they did; count the calls.

        Chains collect whatever failed once, so this is where a random decoder shows most.
        """
        again = judge(self._system, self._decoder, population.sets)
        refuse_changes(self._classes(again.residual, again.invalid) != population.sectors)
        return len(population.sets)

    def admitted(self, sets: FaultSets) -> tuple[Population, Ints, Bools]:
        """The sets on which a walker may stand, their indices, and which are a screen's doubts."""
        verdicts = judge(self._system, self._decoder, sets)
        doubtful = (
            np.zeros_like(verdicts.failed) if verdicts.doubtful is None else verdicts.doubtful
        )
        chosen = np.flatnonzero(verdicts.failed | doubtful)
        failures = Failures(
            sets=FaultSets.from_lists(sets[index] for index in chosen.tolist()),
            residual=verdicts.residual[chosen],
            invalid=verdicts.invalid[chosen],
        )
        return self.population(failures), chosen, doubtful[chosen]

    def failing(self, population: Population) -> tuple[Population, Ints]:
        """The screened walkers on which this kernel's decoder fails, and the lightest of them."""
        verdicts = judge(self._system, self._decoder, population.sets)
        failed = np.flatnonzero(verdicts.failed)
        failures = Failures(
            sets=FaultSets.from_lists(population.sets[index] for index in failed.tolist()),
            residual=verdicts.residual[failed],
            invalid=verdicts.invalid[failed],
        )
        log_weights = population.log_weights - np.log(DOUBT) * (
            population.sectors == chains.DOUBTFUL
        )
        weighted = replace(
            self.population(failures),
            log_weights=log_weights[failed],
            drawn=population.lineage[failed],
        )
        return weighted, failures.lightest

    def _classes(self, residual: Packed, invalid: Bools) -> Ints:
        hashes = np.array(self._graph.observable_hashes, dtype=np.int64)
        flipped = unpack(residual, len(hashes)) * hashes
        classes = np.bitwise_xor.reduce(flipped, axis=1)
        return np.where(invalid, chains.INVALID, np.where(classes, classes, chains.DOUBTFUL))

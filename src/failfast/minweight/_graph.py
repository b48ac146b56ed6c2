"""Graphlike systems: logicals are shortest cycles, counted and drawn without listing them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from failfast._native import logicals as native
from failfast.core import Floats, Ints
from failfast.minweight._findings import Findings
from failfast.minweight._problem import incidence, no_rows, problem_of
from failfast.system import System

_MOST_LISTED = 300_000
"""Above this, a graph's logicals are counted and drawn but not listed. A judgement: a list gives an
exact onset, but one this long seldom has few enough restrictions to count."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Cycles:
    """The irreducible logicals of one weight."""

    weight: int
    compressed: int
    expanded: int
    masses: Floats
    """For each root of the graph, the sum of the square roots of its logicals' multiplicities."""


@dataclass(frozen=True, eq=False)
class Joins:
    """For each of some fault sets, the lightest sets with its syndrome, in classes by action."""

    weight: Floats
    size: Floats
    """Expanded sets in all classes."""
    largest: Floats
    rival_mass: Floats
    """The sum of the square roots of the multiplicities, outside the class of the set itself."""
    pair_mass: Floats
    """The sum of products of such masses over ordered pairs of different classes."""


def is_graph(system: System) -> bool:
    """Whether each column fires one or two detectors, or does nothing at all."""
    fired, flipped = np.diff(system.checks.indptr), np.diff(system.actions.indptr)
    return bool(fired.max() <= 2 and not flipped[fired == 0].any())


def count_cycles(system: System) -> tuple[Cycles, ...]:
    """The logicals of weight D, and of D + 1 if D is odd; nothing if there is no logical."""
    graph, distance = _graph(system), system.detectors + 2
    for root in range(graph.roots):
        distance = graph.shortest(root, distance) or distance
    # A cycle has no more edges than the graph has vertices.
    if distance > system.detectors + 1:
        return ()
    counted = []
    for weight in range(distance, distance + distance % 2 + 1):
        by_root = (graph.count(root, weight) for root in range(graph.roots))
        compressed, expanded, masses = zip(*by_root, strict=True)
        counted.append(
            Cycles(
                weight=weight,
                compressed=sum(compressed),
                expanded=sum(expanded),
                masses=np.array(masses),
            )
        )
    return tuple(counted)


def list_cycles(system: System, counted: tuple[Cycles, ...]) -> Findings:
    """All the logicals if they are few enough, and otherwise one witness."""
    if sum(cycles.compressed for cycles in counted) > _MOST_LISTED:
        witness = draw_cycles(system, counted[0], 1, np.random.default_rng(0))
        return Findings.of([witness], counted[0].weight - 1)
    tables = (
        _graph(system).list(root, cycles.weight)
        for cycles in counted
        for root in np.flatnonzero(cycles.masses).tolist()
    )
    return Findings.of(tables, counted[-1].weight)


def draw_cycles(system: System, cycles: Cycles, count: int, rng: np.random.Generator) -> Ints:
    """Logicals drawn in proportion to the square roots of their multiplicities."""
    counts = rng.multinomial(count, cycles.masses / cycles.masses.sum())
    tables = [
        _graph(system).draw(root, cycles.weight, rng.random(counts[root] * (cycles.weight + 1)))
        for root in np.flatnonzero(counts).tolist()
    ]
    return np.concatenate([no_rows(cycles.weight), *tables])


def lightest_joins(system: System, sets: Ints) -> Joins:
    """It raises OverflowError where the sets have too many pairings for a second of work."""
    return Joins(*_graph(system).joins(incidence(system.columns, sets)).T)


@lru_cache(maxsize=2)
def _graph(system: System) -> native.Graph:
    return native.Graph(problem_of(system), system.multiplicities)

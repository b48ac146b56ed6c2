"""A system with heralds as graphs to walk on, and the one odd cycle that a failing shot holds.

A walk may cross an edge that a herald has made cheap whether or not the fault flips it. So each
column is a *step* along every edge that its heralds cheapen, and along every path of such edges.
`docs/theory-sampling.md` has the argument.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast._native import importance as native
from failfast.core import Bools, Packed, no_ints
from failfast.decoders import Effect, HeraldGraph
from failfast.importance.proposals.walks._cycles import Edge, Step, chords_of, odd_cycle, shortened
from failfast.importance.proposals.walks._graphs import View
from failfast.system import FaultSets, Sector, System


class _Column(NamedTuple):
    heralds: tuple[int, ...]
    flips: Edge | None
    """What it flips beyond the likeliest cases of its heralds."""


class NoGraph(Exception):
    """The observable's detectors see a column that is no edge."""


@dataclass(frozen=True)
class Trail:
    """An odd cycle, as the native graph takes it."""

    steps: list[int]
    pairs: list[int]


class HeraldSector:
    """What the views of a sector share, so that each reads only the columns that bear on it."""

    def __init__(self, system: System, graph: HeraldGraph, sector: Sector) -> None:
        self.system, self.graph, self.sector = system, graph, sector
        self.columns = list(self._columns())
        """The heralds of each, and what it flips beyond their likeliest cases."""
        self.raisers: dict[int, list[int]] = defaultdict(list)
        for index, (heralds, _) in enumerate(self.columns):
            for herald in heralds:
                self.raisers[herald].append(index)
        watched = np.flatnonzero(np.isin(sector.detectors, system.postselected)).tolist()
        self.discarded = {c for h in watched if self._has_one_site(h) for c in self.raisers[h]}
        """The columns that fire a post-selected herald which nothing can silence."""
        self.complete = all(
            len(heralds) == 1 or index in self.discarded or all(map(self._has_one_site, heralds))
            for index, (heralds, _) in enumerate(self.columns)
        )
        self.edges = list(graph.weights.items())
        self._of_edges = self._incidence([edge] for edge, _ in self.edges)
        self._of_columns = self._incidence(
            [effect, *(edge for herald in heralds for edge in graph.cheapened[herald])]
            for heralds, effect in self.columns
        )
        self._link_starts = np.array([(e or x).detectors[0] for x, _, e in graph.links], np.int64)
        seen = self._of_edges[:, : graph.detectors]
        self._labels = connected_components(seen.T @ seen, directed=False)[1]

    def part(self, observable: int) -> "_Part":
        size = self.graph.detectors
        marks = np.zeros(size + self.graph.observables)
        marks[size + observable] = 1
        ends = (self._of_edges.T @ (self._of_edges @ marks))[:size] > 0
        marks[:size] = inside = np.isin(self._labels, self._labels[ends])
        columns = np.flatnonzero(self._of_columns @ marks).tolist()
        rivals = (c for i in columns for herald in self.columns[i][0] for c in self.raisers[herald])
        return _Part(
            inside=inside,
            edges=np.flatnonzero(self._of_edges @ marks).tolist(),
            links=np.flatnonzero(inside[self._link_starts]).tolist(),
            columns=sorted({*columns, *rivals}),
        )

    def _has_one_site(self, herald: int) -> bool:
        return len(set(self.system.site_of[self.raisers[herald]].tolist())) == 1

    def _columns(self) -> Iterator[tuple[tuple[int, ...], Effect]]:
        system, sector, expected = self.system, self.sector, self.graph.expected
        fired = _by_column(system.checks.to_sparse().tocsr()[sector.detectors])
        flipped = _by_column(system.actions.to_sparse().tocsr()[sector.observables])
        for detectors, observables in zip(fired, flipped, strict=True):
            heralds = tuple(d for d in detectors if d in expected)
            effect = Effect(tuple(d for d in detectors if d not in expected), tuple(observables))
            for herald in heralds:
                effect ^= expected[herald]
            yield heralds, effect

    def _incidence(self, groups: Iterable[list[Effect]]) -> Any:
        """A row for each group: the detectors that it touches, and then the observables."""
        size = self.graph.detectors
        rows = FaultSets.from_lists(
            [x for each in group for x in (*each.detectors, *(size + o for o in each.observables))]
            for group in groups
        )
        arrays = np.ones(len(rows.columns)), rows.columns, rows.offsets
        return scipy.sparse.csr_array(arrays, shape=(len(rows), size + self.graph.observables))


def _by_column(matrix: Any) -> list[list[int]]:
    matrix = matrix.tocsc().sorted_indices()
    rows = matrix.indices.tolist()
    return [rows[start:end] for start, end in pairwise(matrix.indptr.tolist())]


class _Part(NamedTuple):
    inside: Bools
    """The detectors that the decoder's edges join to one which flips the observable."""
    edges: list[int]
    links: list[int]
    columns: list[int]
    """Those that flip or cheapen an edge there, and those that share a herald with one."""


class HeraldView:
    """What one observable of one sector sees. The nodes are the sector's detectors."""

    def __init__(self, shared: HeraldSector, observable: int) -> None:
        self.graph, self.sector, self._observable = shared.graph, shared.sector, observable
        self._system, self._boundary = shared.system, shared.graph.detectors
        part, self._raisers = shared.part(observable), shared.raisers
        self._inside = part.inside
        self._weights = self._edges(shared.edges[index] for index in part.edges)
        own = ((index, *shared.columns[index]) for index in part.columns)
        self._columns = {i: _Column(heralds, self._edge(effect)) for i, heralds, effect in own}
        heralds = {herald for column in self._columns.values() for herald in column.heralds}
        self._cheap = {h: self._edges(self.graph.cheapened[h].items()) for h in heralds}
        self.complete = shared.complete
        """Whether the cycle of every failure can be drawn."""
        self._numbers: dict[tuple[int, Edge | int], int] = {}
        self._steps: list[tuple[Edge, float, tuple[int, ...]]] = []
        for index, column in self._columns.items():
            if index not in shared.discarded:
                self._add_steps(index, column)
        self.view = self._view()
        self._matched, self._edge_of_link = self._matching_graph(part.links)

    def trails(self, odd: FaultSets, pairs: FaultSets, predicted: Packed) -> dict[int, Trail]:
        """Of the shots that have one, from their odd columns and what matching made of them."""
        flips = predicted[:, self._observable // 8] >> self._observable % 8 & 1
        links = FaultSets(*self._matched.join(pairs.offsets, pairs.columns, flips.astype(np.int64)))
        is_own = np.isin(odd.columns, list(self._columns))
        own = FaultSets(np.append(0, np.cumsum(is_own))[odd.offsets], odd.columns[is_own])
        shots = np.flatnonzero(own.weights).tolist()
        return {i: x for i in shots if (x := self._trail(own[i].tolist(), links[i].tolist()))}

    def _trail(self, columns: Sequence[int], correction: Sequence[int]) -> Trail | None:
        """From a shot's odd columns, in order. None if it has no odd cycle that can be drawn."""
        fired, flipped, flipper = set[int](), set[Edge](), dict[Edge, int]()
        for index in reversed(columns):
            heralds, edge = self._columns[index]
            fired.symmetric_difference_update(heralds)
            if edge:
                flipped ^= {edge}
                flipper[edge] = index
        residual = set(flipped)
        for link in correction:
            if edge := self._edge_of_link[link]:
                residual ^= {edge}
        if not (cycle := odd_cycle(residual, self._boundary)):
            return None
        causes = self._cheapeners(columns, fired) | {edge: flipper[edge] for edge in flipped}
        steps = [Step(tail, edge, causes.get(edge)) for tail, edge in cycle]
        steps = shortened(steps, lambda column, edge: (column, edge) in self._numbers)
        return self._spelled(steps, columns, fired)

    def _cheapeners(self, columns: Sequence[int], fired: set[int]) -> dict[Edge, int]:
        """For each edge that is cheap in a shot, the first column that makes it cheapest."""
        offers = (
            (weight, index, edge)
            for index in columns
            for herald in fired.intersection(self._columns[index].heralds)
            for edge, weight in self._cheap[herald].items()
        )
        return {edge: index for _, index, edge in sorted(offers, reverse=True)}

    def _spelled(self, cycle: list[Step], columns: Sequence[int], fired: set[int]) -> Trail | None:
        numbers = []
        # Begin at the boundary, or else at a fault, so that no gap runs across the start.
        start = max(range(len(cycle)), key=lambda i: self._as_start(cycle[i]))
        pairs: list[int] = []
        for index, step in enumerate(cycle[start:] + cycle[:start]):
            if step.column is None:
                if index and cycle[(start + index - 1) % len(cycle)].column is None:
                    pairs[-1] = step.head
                else:
                    pairs += [step.tail, step.head]
                continue
            heralds, flips = self._columns[step.column]
            name: Edge | int = step.edge
            if silent := [herald for herald in heralds if herald not in fired]:
                others = (c for c in columns if c != step.column and c in self._raisers[silent[0]])
                name = next(others) if step.edge == flips else -1
            if (step.column, name) not in self._numbers:
                return None
            numbers.append(self._numbers[step.column, name])
        needs = [column for number in numbers for column in self._steps[number][2]]
        distinct = len(set(self._system.site_of[needs].tolist())) == len(needs)
        return Trail(numbers, pairs) if needs and distinct else None

    def _as_start(self, step: Step) -> tuple[bool, bool]:
        return step.tail == self._boundary, step.column is not None

    def _add_steps(self, index: int, column: _Column) -> None:
        heralds, flips = column
        cheap: dict[Edge, float] = {}
        for edge, weight in (pair for herald in heralds for pair in self._cheap[herald].items()):
            cheap[edge] = min(weight, cheap.get(edge, math.inf))
        site_of = self._system.site_of
        if flips:
            others = {c for h in heralds for c in self._raisers[h] if site_of[c] != site_of[index]}
            # Another fault may silence the herald, and then the edge is as dear as ever.
            for other in sorted(others):
                self._add((index, other), flips, math.nan, (index, other))
            self.complete &= not any(self._columns[other].flips for other in others)
        if flips and (not cheap or flips.first == flips.second):
            self._add((index, flips), flips, math.nan, (index,))
            self.complete &= not cheap
            return
        costs, whole = chords_of(cheap)
        if flips and flips not in costs:
            costs, whole = chords_of(cheap | {flips: self._weights.get(flips, math.inf)})
        self.complete &= whole
        for edge, cost in costs.items():
            # A lone edge that the fault does not flip is on the cycle only as a correction.
            is_correction = len(costs) == 1 and not flips
            self._add((index, edge), edge, -cost if is_correction else cost, (index,))

    def _add(
        self, name: tuple[int, Edge | int], edge: Edge, cost: float, needs: tuple[int, ...]
    ) -> None:
        self._numbers[name] = len(self._steps)
        self._steps.append((edge, cost, needs))

    def _view(self) -> View:
        """Each edge of the decoder, and one more for each cost at which a step crosses it."""
        kinds = {(edge, None): weight for edge, weight in self._weights.items()}
        names = [(edge, None if math.isnan(cost) else cost) for edge, cost, _ in self._steps]
        weights = dict.fromkeys(names, math.inf) | kinds
        numbers = {name: number for number, name in enumerate(weights)}
        table = np.array([edge for edge, _ in weights], dtype=np.int64).reshape(-1, 3)
        edge_of = np.array([numbers[name] for name in names], dtype=np.int64)
        graph = native.Graph(
            table[:, :2].ravel(),
            table[:, 2].copy(),
            np.array(list(weights.values())),
            np.array([math.nan if cost is None else cost for _, cost in weights]),
            edge_of,
            no_ints(),
            self._boundary,
        )
        if not graph.corrects_every_edge:
            raise NoGraph
        return View(
            graph,
            detectors=self._inside,
            edge_of=edge_of,
            reaches_out=np.array([cost is None for _, cost in names], dtype=bool),
            edges=len(weights),
            cores=FaultSets.from_lists(needs for *_, needs in self._steps),
            gap_cost=min(self._weights.values(), default=1.0),
        )

    def _matching_graph(self, own: list[int]) -> tuple[native.Graph, list[Edge | None]]:
        """The decoder's own graph with its detours, and the edge that each link stands for."""
        nodes = self.graph.nodes
        links = [self.graph.links[index] for index in own]
        ends = [[*effect.detectors, nodes][:2] for effect, _, _ in links]
        graph = native.Graph(
            np.array(ends, dtype=np.int64).ravel(),
            np.array([self._observable in e.observables for e, _, _ in links], dtype=np.int64),
            np.array([weight for _, weight, _ in links], dtype=np.float64),
            np.zeros(len(links)),
            no_ints(),
            no_ints(),
            nodes,
        )
        return graph, [edge and self._edge(edge) for _, _, edge in links]

    def _edges(self, weighted: Iterable[tuple[Effect, float]]) -> dict[Edge, float]:
        """Those inside, with the least weight of any that differ only on other observables."""
        cheapest_last = sorted(weighted, key=lambda pair: -pair[1])
        return {edge: weight for effect, weight in cheapest_last if (edge := self._edge(effect))}

    def _edge(self, effect: Effect) -> Edge | None:
        ends = [detector for detector in effect.detectors if self._inside[detector]]
        odd = self._observable in effect.observables
        if len(ends) > 2:
            raise NoGraph
        first, second = [*ends, self._boundary, self._boundary][:2]
        return Edge(first, second, odd) if ends or odd else None

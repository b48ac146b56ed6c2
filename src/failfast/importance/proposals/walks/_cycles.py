"""Cycles that flip an observable, in graphs of a few edges."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

_MOST_NODES = 24
"""Of the edges of one herald. Paths between more nodes are not worked out."""


class Edge(NamedTuple):
    first: int
    second: int
    """The higher of the two nodes."""
    odd: bool

    @classmethod
    def between(cls, one: int, other: int, odd: bool) -> "Edge":
        return cls(min(one, other), max(one, other), odd)

    def across(self, node: int) -> int:
        return self.first + self.second - node


class Step(NamedTuple):
    tail: int
    edge: Edge
    column: int | None
    """The fault behind it, or None in a gap."""

    @property
    def head(self) -> int:
        return self.edge.across(self.tail)


def odd_cycle(edges: Iterable[Edge], root: int) -> list[tuple[int, Edge]]:
    """A simple odd cycle as the tail and the edge of each step, or nothing if there is none.

    It is the first that a breadth-first search closes, so it follows from the edges alone.
    """
    at: dict[int, list[Edge]] = defaultdict(list)
    for edge in sorted(edges):
        at[edge.first].append(edge)
        at[edge.second].append(edge)
    arrival: dict[int, tuple[Edge | None, bool]] = {}

    def way_up(node: int) -> list[tuple[int, Edge]]:
        edge = arrival[node][0]
        return [(node, edge), *way_up(edge.across(node))] if edge else []

    for start in (node for node in [root, *at] if node not in arrival):
        arrival[start], queue = (None, False), [start]
        for node in queue:
            for edge in at[node]:
                other, odd = edge.across(node), arrival[node][1] ^ edge.odd
                if other not in arrival:
                    arrival[other] = edge, odd
                    queue.append(other)
                elif arrival[other][1] != odd:
                    up, down = way_up(other), way_up(node)
                    shared = set(up) & set(down)
                    back = [(e.across(n), e) for n, e in reversed(down) if (n, e) not in shared]
                    return [*back, (node, edge), *(step for step in up if step not in shared)]
    return []


def shortened(cycle: list[Step], has_step: Callable[[int, Edge], bool]) -> list[Step]:
    """An odd cycle in which no column occurs twice, if the columns have the steps for that.

    Two steps of one column cut a cycle into two arcs, and each closes across that column's own
    edges. Just one of the two cycles is odd.
    """
    seen: dict[int, int] = {}
    for last, step in enumerate(cycle):
        if step.column is None or (first := seen.setdefault(step.column, last)) == last:
            continue
        for arc in filter(None, (cycle[last + 1 :] + cycle[:first], cycle[first + 1 : last])):
            is_odd = sum(each.edge.odd for each in arc) % 2 == 1
            closing = Edge.between(arc[-1].head, arc[0].tail, not is_odd)
            if has_step(step.column, closing):
                return shortened([*arc, Step(arc[-1].head, closing, step.column)], has_step)
    return cycle


def chords_of(edges: Mapping[Edge, float]) -> tuple[dict[Edge, float], bool]:
    """The cheapest path between each two nodes of some edges, as an edge with its cost.

    Also whether those are all the ways across: the edges are connected, and have no odd cycle.
    """
    nodes = sorted({node for edge in edges for node in edge[:2]})
    if len(nodes) > _MOST_NODES or odd_cycle(edges, -1):
        return {edge: cost for edge, cost in edges.items() if math.isfinite(cost)}, False
    best = {edge[:2]: (cost, edge.odd) for edge, cost in edges.items() if math.isfinite(cost)}
    for middle in nodes:
        for ends in itertools.combinations(nodes, 2):
            legs = [best.get((min(end, middle), max(end, middle))) for end in ends]
            if legs[0] and legs[1]:
                way = legs[0][0] + legs[1][0], legs[0][1] ^ legs[1][1]
                best[ends] = min(way, best.get(ends, way))
    chords = {Edge(*ends, odd): cost for ends, (cost, odd) in best.items()}
    return chords, len(chords) == math.comb(len(nodes), 2)

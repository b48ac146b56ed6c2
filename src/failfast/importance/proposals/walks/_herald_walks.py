"""Failures of matching whose weights follow the heralds."""

from dataclasses import replace
from typing import Self

import numpy as np

from failfast.core import Bools, Floats, InputError, Packed, pack, unpack
from failfast.decoders import (
    LEFT_OUT,
    Decoder,
    HeraldGraph,
    HeraldPairing,
    herald_pairing_of,
)
from failfast.events import Event
from failfast.importance._noise import odd_columns
from failfast.importance.proposals.walks._graphs import MOST_VIEW_COLUMNS
from failfast.importance.proposals.walks._herald_graphs import (
    HeraldSector,
    HeraldView,
    NoGraph,
    Trail,
)
from failfast.importance.proposals.walks._trails import WalkMethod
from failfast.importance.proposals.walks._walker import Walked, Walker
from failfast.system import FaultSets, System, taken

_OBJECT_COST = 4
"""These graphs keep a Python object for each column, which takes so many times the room."""


class HeraldWalks(WalkMethod):
    """A draw counts if it fails and its walk is the one odd cycle that a fixed rule takes from the
    shot and its correction."""

    def __init__(self, system: System, pairing: HeraldPairing) -> None:
        if system.observables * system.columns > MOST_VIEW_COLUMNS / _OBJECT_COST:
            raise NoGraph
        sectors = (HeraldSector(system, graph, sector) for graph, sector in pairing.graphs)
        seen = (
            HeraldView(x, index)
            for x in sectors
            for index, row in enumerate(x.sector.observables)
            if row != LEFT_OUT
        )
        self._seen = [each for each in seen if len(each.view.edge_of)]
        if not self._seen:
            raise NoGraph
        self.system, self.views = system, [each.view for each in self._seen]
        self.complete = pairing.exact and all(each.complete for each in self._seen)
        self.decodes = True
        self.walker = Walker(system, self.views)

    @classmethod
    def of(cls, system: System, decoder: Decoder | None) -> Self | None:
        from failfast.decoders import Matching  # PyMatching brings matplotlib with it.

        try:
            if not (pairing := decoder and herald_pairing_of(decoder)):
                reference = herald_pairing_of(Matching(system))
                assert reference
                pairing = replace(reference, exact=False)
            method = cls(system, pairing)
        except (InputError, NoGraph):
            return None
        return method if method.walker.fits else None

    def credit(self, walked: Walked, faults: FaultSets, event: Event) -> tuple[Floats, Bools]:
        failed = np.flatnonzero(event.judge(faults).failed)
        shares = np.zeros(len(faults))
        found = self._trails(taken(faults, failed), event)
        for shot, trails in zip(failed.tolist(), found, strict=True):
            view = walked.views[shot]
            if trail := trails.get(view):
                lists = [
                    FaultSets.from_lists([x])
                    for x in (trail.steps, trail.pairs, walked.steps[shot])
                ]
                arrays = (array for each in lists for array in (each.offsets, each.columns))
                is_own = self.views[view].graph.has_trail(*arrays)[0]
                shares[shot] = is_own / len(trails)
        return shares, shares > 0

    def covers(self, faults: FaultSets, event: Event) -> Bools:
        return np.array(list(map(bool, self._trails(faults, event))), dtype=bool)

    def _trails(self, faults: FaultSets, event: Event) -> list[dict[int, Trail]]:
        """For each shot, the trail of each view that has one."""
        event.spend(len(faults))
        fired = unpack(self.system.checks.flips(faults), self.system.detectors)
        odd = odd_columns(faults, self.system.columns)
        found: list[dict[int, Trail]] = [{} for _ in range(len(faults))]
        matched = dict[HeraldGraph, tuple[FaultSets, Packed]]()
        for view, seen in enumerate(self._seen):
            if seen.graph not in matched:
                matched[seen.graph] = _matched(seen.graph, pack(fired[:, seen.sector.detectors]))
            for shot, trail in seen.trails(odd, *matched[seen.graph]).items():
                found[shot][view] = trail
        return found


def _matched(graph: HeraldGraph, syndromes: Packed) -> tuple[FaultSets, Packed]:
    """The pairs of nodes that matching joins, and the observables that it flips with them."""
    nodes, _ = graph.translated(syndromes)
    pairs = (graph.matching.decode_to_matched_dets_array(row) for row in unpack(nodes, graph.nodes))
    lists = FaultSets.from_lists(each.ravel() % (graph.nodes + 1) for each in pairs)
    return lists, graph.matching.decode_batch(
        nodes, bit_packed_shots=True, bit_packed_predictions=True
    )

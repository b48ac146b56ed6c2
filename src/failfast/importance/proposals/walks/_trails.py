"""Which walks a failure of matching is credited to: the trails of its own shot."""

from typing import Self

import numpy as np

from failfast.core import Bools, Floats, InputError, Ints, Packed, pack
from failfast.decoders import (
    Decoder,
    Pairing,
    pairing_of,
)
from failfast.events import Event
from failfast.importance._noise import odd_columns
from failfast.importance.proposals.walks._graphs import View, own_edges, views_of
from failfast.importance.proposals.walks._walker import Walked, Walker
from failfast.system import FaultSets, System, taken


class WalkMethod:
    """A draw counts if it fails and its walk is one of the shot's own trails: see the theory page.

    The trails come from plain matching, so another decoder's failures are covered only where plain
    matching fails too. With no `pairing`, every detector is post-selected and nothing is matched.
    """

    def __init__(self, system: System, views: list[View], pairing: Pairing | None) -> None:
        self.system, self.views, self._pairing = system, views, pairing
        self.complete = pairing is None or pairing.exact
        self.decodes = pairing is not None
        self._watched = pack(np.any([view.detectors for view in views], axis=0))
        self.walker = Walker(system, views)

    @classmethod
    def of(cls, system: System, decoder: Decoder | None) -> Self | None:
        """None unless each observable is decided on a graph whose tables fit in memory."""
        pairing = None if decoder is None else _pairing(system, decoder)
        edges = own_edges(system) if decoder is None else pairing and pairing.edges()
        if not edges or not (views := views_of(system, edges)):
            return None
        method = cls(system, views, pairing)
        return method if method.walker.fits else None

    def credit(self, walked: Walked, faults: FaultSets, event: Event) -> tuple[Floats, Bools]:
        """The share of each shot's failure that goes to its walk, and whether that is a trail."""
        syndromes = self.system.checks.flips(faults)
        shots = np.flatnonzero(
            ~self.system.discards(syndromes) & self._turns_fire(walked, syndromes)
        )
        odd = odd_columns(taken(faults, shots), self.system.columns)
        pairs = self._pairs(syndromes[shots], event)
        is_trail = np.zeros(len(faults), dtype=bool)
        for index in np.unique(walked.views[shots]):
            own = np.flatnonzero(walked.views[shots] == index)
            lists = _arrays(taken(odd, own), taken(pairs, own), taken(walked.steps, shots[own]))
            is_trail[shots[own]] = self.views[index].graph.has_trail(*lists)
        hits = np.flatnonzero(is_trail[shots])
        hits = hits[self._fail(taken(faults, shots[hits]), event)]
        shares = np.zeros(len(faults))
        shares[shots[hits]] = 1 / self._odd_trails(taken(odd, hits), taken(pairs, hits))
        return shares, is_trail

    def covers(self, faults: FaultSets, event: Event) -> Bools:
        """For each kept shot, whether some draw would count it if it fails."""
        pairs = self._pairs(self.system.checks.flips(faults), event)
        return self._odd_trails(odd_columns(faults, self.system.columns), pairs) > 0

    def _turns_fire(self, walked: Walked, syndromes: Packed) -> Bools:
        fire = np.zeros(len(walked), dtype=bool)
        for index in np.unique(walked.views):
            own = np.flatnonzero(walked.views == index)
            steps = _arrays(taken(walked.steps, own))
            fire[own] = self.views[index].graph.turns_fire(steps[0], steps[1], syndromes[own])
        return fire

    def _pairs(self, syndromes: Packed, event: Event) -> FaultSets:
        if self._pairing is None:
            return FaultSets.from_rows(np.zeros((len(syndromes), 0)))
        event.spend(len(syndromes))
        # The decoder's own ties must fall as they do when it sees the whole syndrome.
        return self._pairing.pairs(syndromes if self.complete else syndromes & self._watched)

    def _fail(self, faults: FaultSets, event: Event) -> Bools:
        if self._pairing is None:
            return np.asarray(self.system.actions.flips(faults).any(axis=1))
        return event.judge(faults).failed

    def _odd_trails(self, odd: FaultSets, pairs: FaultSets) -> Ints:
        counts = [view.graph.count_odd(*_arrays(odd, pairs)) for view in self.views]
        return np.asarray(np.sum(counts, axis=0))


def _pairing(system: System, decoder: Decoder) -> Pairing | None:
    from failfast.decoders import Matching  # PyMatching brings matplotlib with it.

    if own := pairing_of(decoder):
        return own
    # A column is at most an edge in each of two sectors, so this spares a hopeless decomposition.
    if np.diff(system.checks.indptr).max() > 4:
        return None
    try:
        reference = pairing_of(Matching(system))
    except InputError:
        return None
    return reference and Pairing(reference.graphs, reference.detectors, exact=False)


def _arrays(*lists: FaultSets) -> list[Ints]:
    return [array for each in lists for array in (each.offsets, each.columns)]

"""Failures of matching, drawn around the closed walks along which it goes wrong."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from failfast._native import importance as native
from failfast.core import Bools, Floats, InputError, Ints, Packed, pack
from failfast.decoders import (
    Decoder,
    Pairing,
    count_calls,
    discards,
    judge,
    original,
    pairing_of,
)
from failfast.importance._graphs import View, own_edges, views_of
from failfast.importance._method import Account, Batch, Tuning, seed_from
from failfast.importance._noise import joined, odd_columns, owners, taken, with_noise
from failfast.system import FaultSets, System

_MOST_TABLE_BYTES = 1e9
"""Leaves room within 2 GB for the system and the decoder."""
_CACHE_BYTES = 200_000_000
"""For the choices that walks have met. All those of rs25-circuit take 25 MB."""
_BYTES_PER_EDGE = 36
"""In each table: two sheets for each of two arcs, and a share of those for the nodes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Walked:
    """The walks that were kept, out of some trials."""

    steps: FaultSets
    """For each walk, the arc and the column of each step. The column is -1 in a gap."""
    views: Ints
    weights: Floats
    slacks: Floats

    @property
    def cores(self) -> FaultSets:
        columns = self.steps.columns[1::2]
        sizes = np.bincount(owners(self.steps)[1::2][columns >= 0] + 1, minlength=len(self) + 1)
        return FaultSets(np.cumsum(sizes), columns[columns >= 0])

    def __len__(self) -> int:
        return len(self.weights)

    def first(self, count: int) -> "Walked":
        some = np.arange(min(count, len(self)))
        steps = taken(self.steps, some)
        return Walked(
            steps=steps,
            views=self.views[some],
            weights=self.weights[some],
            slacks=self.slacks[some],
        )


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
        self._table_bytes = sum(_BYTES_PER_EDGE * view.edges * view.graph.tables for view in views)
        self._solved: dict[object, list[native.Walks]] = {}

    @classmethod
    def of(cls, system: System, decoder: Decoder | None) -> Self | None:
        """None unless each observable is decided on a graph whose tables fit in memory."""
        pairing = None if decoder is None else _pairing(system, decoder)
        edges = own_edges(system) if decoder is None else pairing and pairing.edges()
        if not edges or not (views := views_of(system, edges)):
            return None
        method = cls(system, views, pairing)
        return method if method._table_bytes <= _MOST_TABLE_BYTES else None

    def solve(self, view: View, tuning: Tuning, tilt: float) -> native.Walks:
        probabilities = self.system.column_probabilities(tuning.p)
        factors = tuning.discount * np.where(view.reaches_out, tuning.outside, 1)
        cache = _CACHE_BYTES // len(self.views)
        return native.Walks(view.graph, probabilities, probabilities * factors, tilt, cache)

    def tables(self, tuning: Tuning) -> list[native.Walks]:
        """Only the last ones are kept: solving takes far less than the draws of a shard."""
        key = (tuning.p, tuning.tilts, tuning.discount, tuning.outside)
        if key not in self._solved:
            self.forget()
            tilted = zip(self.views, tuning.tilts, strict=True)
            self._solved[key] = [self.solve(view, tuning, tilt) for view, tilt in tilted]
        return self._solved[key]

    def forget(self) -> None:
        self._solved.clear()

    def walk(self, tuning: Tuning, trials: int, rng: np.random.Generator) -> Walked:
        tables = self.tables(tuning)
        shares = np.array([table.total for table in tables])
        shares /= shares.sum()
        counts = rng.multinomial(trials, shares)
        used = np.flatnonzero(counts)
        drawn = [tables[i].draw(int(counts[i]), tuning.free_slack, seed_from(rng)) for i in used]
        views = np.repeat(used, [len(each[2]) for each in drawn])
        return Walked(
            steps=joined([FaultSets(each[0], each[1]) for each in drawn]),
            views=views,
            weights=np.concatenate([each[2] for each in drawn]) / shares[views],
            slacks=np.concatenate([each[3] for each in drawn]),
        )

    def credit(
        self, walked: Walked, faults: FaultSets, decoder: Decoder, account: Account
    ) -> tuple[Floats, Bools]:
        """The share of each shot's failure that goes to its walk, and whether that is a trail."""
        syndromes = self.system.checks.flips(faults)
        shots = np.flatnonzero(
            ~discards(self.system, syndromes) & self._turns_fire(walked, syndromes)
        )
        odd = odd_columns(taken(faults, shots), self.system.columns)
        pairs = self._pairs(syndromes[shots], decoder, account)
        is_trail = np.zeros(len(faults), dtype=bool)
        for index in np.unique(walked.views[shots]):
            own = np.flatnonzero(walked.views[shots] == index)
            lists = _arrays(taken(odd, own), taken(pairs, own), taken(walked.steps, shots[own]))
            is_trail[shots[own]] = self.views[index].graph.has_trail(*lists)
        hits = np.flatnonzero(is_trail[shots])
        hits = hits[self._fail(taken(faults, shots[hits]), decoder, account)]
        shares = np.zeros(len(faults))
        shares[shots[hits]] = 1 / self._odd_trails(taken(odd, hits), taken(pairs, hits))
        return shares, is_trail

    def covers(self, faults: FaultSets, decoder: Decoder, account: Account) -> Bools:
        """For each kept shot, whether some draw would count it if it fails."""
        pairs = self._pairs(self.system.checks.flips(faults), decoder, account)
        return self._odd_trails(odd_columns(faults, self.system.columns), pairs) > 0

    def draw(
        self,
        tuning: Tuning,
        trials: int,
        rng: np.random.Generator,
        decoder: Decoder,
        account: Account,
    ) -> Batch:
        walked = self.walk(tuning, trials, rng)
        faults = with_noise(self.system, tuning.p, walked.cores, rng)
        shares, _ = self.credit(walked, faults, decoder, account)
        hits = np.flatnonzero(shares)
        weights = (walked.weights * shares)[hits]
        return Batch(trials=trials, failures=taken(faults, hits), weights=weights, trial_of=hits)

    def _turns_fire(self, walked: Walked, syndromes: Packed) -> Bools:
        fire = np.zeros(len(walked), dtype=bool)
        for index in np.unique(walked.views):
            own = np.flatnonzero(walked.views == index)
            steps = _arrays(taken(walked.steps, own))
            fire[own] = self.views[index].graph.turns_fire(steps[0], steps[1], syndromes[own])
        return fire

    def _pairs(self, syndromes: Packed, decoder: Decoder, account: Account) -> FaultSets:
        if self._pairing is None:
            return FaultSets.from_rows(np.zeros((len(syndromes), 0)))
        account.spend(len(syndromes))
        count_calls(decoder, len(syndromes))
        # The decoder's own ties must fall as they do when it sees the whole syndrome.
        return self._pairing.pairs(syndromes if self.complete else syndromes & self._watched)

    def _fail(self, faults: FaultSets, decoder: Decoder, account: Account) -> Bools:
        if self._pairing is None:
            return np.asarray(self.system.actions.flips(faults).any(axis=1))
        account.spend(len(faults))
        return judge(self.system, decoder, faults).failed

    def _odd_trails(self, odd: FaultSets, pairs: FaultSets) -> Ints:
        counts = [view.graph.count_odd(*_arrays(odd, pairs)) for view in self.views]
        return np.asarray(np.sum(counts, axis=0))


def keeps_only_silent_shots(system: System) -> bool:
    """Whether every detector that can fire is post-selected."""
    return bool(np.isin(system.checks.indices, system.postselected).all())


def walk_method(system: System, decoder: Decoder) -> WalkMethod | None:
    """Built once in each process, and without building a decoder that is never needed."""
    return _built(system, _Same(None if keeps_only_silent_shots(system) else original(decoder)))


@dataclass(frozen=True, eq=False)
class _Same:
    """A key that compares by identity, since a user's decoder need not be hashable."""

    held: Decoder | None

    def __hash__(self) -> int:
        return id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.held is other.held


@lru_cache(maxsize=1)
def _built(system: System, decoder: _Same) -> WalkMethod | None:
    return WalkMethod.of(system, decoder.held)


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

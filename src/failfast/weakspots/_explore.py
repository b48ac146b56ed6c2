"""Trying the decoder on the sets that are most likely to defeat it, and refining those that do."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Ints, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.minweight import Orbits
from failfast.system import FaultSets, System
from failfast.weakspots._logicals import likely_logicals, unusual_columns
from failfast.weakspots._near import near_sets
from failfast.weakspots._tables import MOST_KEPT, by_weight, irreducible, likeliest

_ORDERS = 4
"""Random orders in which a logical's faults are added until the decoder fails."""
_WHOLE_LOGICAL = 9
"""Under post-selection few halves are kept, so every part of a logical up to this size is tried."""
_SHRUNK, _REFINED_WEIGHTS, _REFINEMENTS, _PARENTS = 48, 3, 6, 48
"""The sets of each weight that are made lighter; the lightest weights whose sets are varied; how
often that is repeated; and the likeliest sets, which are varied most. All are judgements
that keep the search to a fraction of a second under matching."""
_LARGEST_CLUSTER, _MIRRORED_WEIGHTS = 5, 2
_RARE = 30
"""A circuit's own columns lie within about this factor of their median probability."""


@dataclass(frozen=True, eq=False)
class Explored:
    failing: tuple[Ints, ...]
    decodes: int


@dataclass
class _Trials:
    """So many sets are left to try, discarded ones included. The others count as corrected."""

    event: Event
    left: int

    def fails(self, sets: FaultSets) -> Bools:
        offsets = sets.offsets[: self.left + 1]
        failed = self.event.fails(FaultSets(offsets, sets.columns[: offsets[-1]]))
        self.left -= len(failed)
        return np.append(failed, np.zeros(len(sets) - len(failed), dtype=bool))

    def failing(self, table: Ints) -> Ints:
        return table[self.fails(FaultSets.from_rows(table))] if table.size else table


@dataclass(frozen=True, kw_only=True, eq=False)
class Explore:
    """Halves of the likeliest logicals and clusters of faults; then their neighbours, and their
    images under the code's symmetries and shifts in time."""

    known: tuple[Ints, ...]
    suspects: tuple[tuple[int, ...], ...] = ()
    cleared: int
    """Every set up to this weight is known to fail or not."""
    halves: int
    clusters: int
    near: int = 0
    images: int = 0
    """The most decoder calls for each of the four."""
    search_seconds: float
    seed: int

    def steps(
        self, system: System, decoder: Decoder, resume: Explored | None
    ) -> Iterator[Explored]:
        if resume is not None:
            return
        rng = stream(self.seed, system.key, "weak spots")
        anchors = unusual_columns(system, rng)
        trials = _Trials(Event(system, decoder), self.clusters)
        found = [trials.failing(table) for table in self._clusters(system, anchors, rng)]
        trials.left = self.near
        found += self._all_near(trials, rng)
        trials.left = len(self.suspects)
        found += [trials.failing(np.unique(each)[None]) for each in self.suspects]
        trials.left = self.halves // 2
        logicals = likely_logicals(system, anchors, self.search_seconds, rng) if self.halves else []
        logicals = _by_promise(system, logicals)
        for logical in itertools.takewhile(lambda _: trials.left, logicals):
            found += _first_failures(trials, logical, rng)
        trials.left += self.halves - self.halves // 2
        found = [*self.known, *_shrunk(trials, found, self.cleared)]
        tables = self._refined(trials, irreducible(system, found), logicals, rng)
        trials.left = self.images
        yield Explored(self._with_images(trials, tables), trials.event.calls)

    def _all_near(self, trials: _Trials, rng: np.random.Generator) -> Iterator[Ints]:
        """Up to the first size that fails, since chains at a higher p meet the heavier ones."""
        has_failed, system = any(table.size for table in self.known), trials.event.system
        for size in range(self.cleared + 1, _LARGEST_CLUSTER + 1):
            if has_failed or not (before := trials.left):
                return
            for table in near_sets(system, size, trials.left, rng):
                yield (failing := trials.failing(table))
                has_failed |= failing.size > 0
                if not trials.left:
                    return
            if trials.left == before:
                return

    def _with_images(self, trials: _Trials, tables: tuple[Ints, ...]) -> tuple[Ints, ...]:
        """And those of the lightest sets' images that fail too: a flaw seldom has one place."""
        system = trials.event.system
        lightest = [table for table in tables[:_MIRRORED_WEIGHTS] if len(table) < MOST_KEPT]
        lightest = [table for table in lightest if table.shape[1] > self.cleared]
        if not (lightest and trials.left):
            return tables
        orbits, found = Orbits(system), list(tables)
        for table in lightest:
            # Each kind of set has its likeliest images tried, before any has all of them.
            kinds = {orbits.name(row): row for row in table[:_PARENTS]}.values()
            most = max(min(MOST_KEPT, trials.left // 2) // len(kinds), 1)
            images = np.concatenate([likeliest(system, orbits.images(row), most) for row in kinds])
            found.append(trials.failing(images))
        return irreducible(system, found)

    def _clusters(self, system: System, anchors: Ints, rng: np.random.Generator) -> Iterator[Ints]:
        """Each rare column with any other, and sets whose faults share detectors."""
        copies = system.multiplicities
        rare = anchors[copies[anchors] * _RARE < np.median(copies)]
        if self.cleared < 2 and rare.size:
            others = np.argsort(-copies, kind="stable")[: self.clusters // (2 * len(rare))]
            yield likeliest(
                system, np.dstack(np.meshgrid(rare, others)).reshape(-1, 2), self.clusters
            )
        sizes = range(self.cleared + 1, max(_LARGEST_CLUSTER, self.cleared + 2) + 1)
        for size in sizes if self.clusters else ():
            # Each size has half the calls of the one before, since its failures are rarer events.
            count = math.ceil(self.clusters / 2 ** (size - self.cleared))
            table = rng.integers(system.columns, size=(count, 1))
            table[::3, 0] = rng.choice(anchors, len(table[::3]))
            while table.shape[1] < size:
                members = table[np.arange(count), rng.integers(table.shape[1], size=count)]
                added = system.checks.neighbours(members, rng)
                added[::6] = rng.integers(system.columns, size=len(added[::6]))
                table = np.column_stack([table, added])
            yield likeliest(system, table, count)

    def _refined(
        self,
        trials: _Trials,
        tables: tuple[Ints, ...],
        logicals: list[Ints],
        rng: np.random.Generator,
    ) -> tuple[Ints, ...]:
        for turn in range(_REFINEMENTS):
            lightest = tables[:_REFINED_WEIGHTS]
            open_tables = [t for t in lightest if t.shape[1] > self.cleared and len(t) < MOST_KEPT]
            if not open_tables or not trials.left:
                break
            # The lightest weight gets half of a turn's calls, the next a quarter, and so on.
            calls = trials.left // (_REFINEMENTS - turn)
            varied = [
                _varied(trials.event.system, table, logicals, (calls >> rank) + 1, rng)
                for rank, table in enumerate(open_tables, 1)
            ]
            new = [trials.failing(table) for table in varied]
            lighter = _shrunk(trials, new, self.cleared)
            if not any(table.size for table in new):
                break
            tables = irreducible(trials.event.system, [*tables, *lighter])
        return tables


def _by_promise(system: System, logicals: list[Ints]) -> list[Ints]:
    """In turn the shortest and the likeliest, for a decoder so slow that only few are tried."""
    costs = -np.log(system.column_probabilities(system.p_ref))
    likely = sorted(logicals, key=lambda logical: costs[logical].sum())
    mixed = itertools.chain.from_iterable(zip(sorted(likely, key=len), likely, strict=True))
    return list({logical.tobytes(): logical for logical in mixed}.values())


def _first_failures(trials: _Trials, logical: Ints, rng: np.random.Generator) -> list[Ints]:
    """The first order puts the rarest faults first: they mislead a decoder most."""
    system = trials.event.system
    if system.has_sites:
        # A shot holds only one of the cases of each site on the logical.
        logical = rng.permutation(logical)
        logical = logical[np.unique(system.site_of[logical], return_index=True)[1]]
    size = len(logical)
    if system.postselected.size and size <= _WHOLE_LOGICAL:
        parts = (list(itertools.combinations(logical, k)) for k in range(1, size + 1))
        return [trials.failing(np.array(table)) for table in parts]
    shuffled = [rng.permutation(logical) for _ in range(_ORDERS)]
    shuffled[0] = shuffled[0][np.argsort(system.multiplicities[shuffled[0]], kind="stable")]
    starts = FaultSets.from_lists(order[: k + 1] for order in shuffled for k in range(size))
    failed = trials.fails(starts).reshape(_ORDERS, size)
    return [o[None, : f.argmax() + 1] for o, f in zip(shuffled, failed, strict=True) if f.any()]


def _shrunk(trials: _Trials, tables: Iterable[Ints], cleared: int) -> list[Ints]:
    """These failing sets, and those that are left as their faults are dropped one by one."""
    system = trials.event.system
    found = {table.shape[1]: table for table in by_weight(system, tables)}
    for weight in range(max(found, default=0), cleared + 1, -1):
        if weight in found:
            table = found[weight]
            # The unlikeliest are tried too, since they hold the rare faults.
            parents = table[np.unique(np.linspace(0, len(table) - 1, _SHRUNK).astype(np.int64))]
            children = np.concatenate([np.delete(parents, k, axis=1) for k in range(weight)])
            lighter = trials.failing(likeliest(system, children, len(children)))
            for merged in by_weight(system, [lighter, found.get(weight - 1, lighter)]):
                found[weight - 1] = merged
    return list(found.values())


def _varied(
    system: System, table: Ints, logicals: list[Ints], count: int, rng: np.random.Generator
) -> Ints:
    """New sets with one fault exchanged: for a neighbour, or for another of the same logical."""
    among = np.where(rng.random(count) < 0.3, min(_PARENTS, len(table)), len(table))
    sets = table[rng.integers(among)]
    rows, places = np.arange(count), rng.integers(table.shape[1], size=(2, count))
    added = system.checks.neighbours(sets[rows, places[0]], rng)
    undecided = rng.random(count) < 0.5
    for logical in logicals[: 2 * _PARENTS]:
        member = np.zeros(system.columns, dtype=bool)
        member[logical] = True
        inside = undecided & member[sets[:, 0]]
        inside[inside] = member[sets[inside]].all(axis=1)
        added[inside] = rng.choice(logical, np.count_nonzero(inside))
        undecided &= ~inside
    sets[rows, np.where(rng.random(count) < 0.7, *places)] = added
    known = {row.tobytes() for row in table}
    sets = likeliest(system, sets, count)
    return np.compress([row.tobytes() not in known for row in sets], sets, axis=0)

"""The same shots in another reading of one circuit, such as one sector and both."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse
from scipy.special import gammaln

from failfast.core import Bools, Floats, Ints, stream
from failfast.importance import odd_columns
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System, owners

Translate = Callable[[FaultSets, np.random.Generator], FaultSets]
_UNSEEN = -1
_SAME = 1e-6
"""The relative difference between two probabilities that are one but for rounding."""


def translation(source: System, target: System, p: float) -> Translate | None:
    """None unless one of them is the other with some detectors left out."""
    if source.key == target.key:
        return lambda sets, rng: sets
    if down := _Readings.of(target, source, p):
        return lambda sets, rng: down.coarser(sets)
    up = _Readings.of(source, target, p)
    return partial(up.finer, p) if up else None


@dataclass(frozen=True)
class _Readings:
    coarse: System
    fine: System
    seen_as: Ints
    """For each fine column, the coarse one."""
    hits: Floats
    """A fine column occurs if a Poisson process of this mean hits it an odd number of times."""

    @classmethod
    def of(cls, coarse: System, fine: System, p: float) -> "_Readings | None":
        if not (coarse.origin and fine.origin) or coarse.has_sites or fine.has_sites:
            return None
        if coarse.simulation or fine.simulation:
            return None
        few, all_ = coarse.origin.detectors, fine.origin.detectors
        if coarse.observables != fine.observables or not np.isin(few, all_).all():
            return None
        marks = stream(0, "row marks").integers(2**40, size=all_.max(initial=0) + 1)
        flips = stream(0, "observable marks").integers(2**40, size=fine.observables)
        names = _names(coarse, marks[few], flips)
        wanted = _names(fine, marks[all_] * np.isin(all_, few), flips)
        order = np.argsort(names)
        found = order[np.minimum(np.searchsorted(names[order], wanted), len(names) - 1)]
        if np.any((names[found] != wanted) & (wanted > 0)):
            return None
        seen_as, chances = np.where(wanted, found, _UNSEEN), fine.column_probabilities(p)
        hits, own = _hits(chances), _hits(coarse.column_probabilities(p))
        sums = np.bincount(seen_as + 1, hits, coarse.columns + 1)[1:]
        is_same = chances.max() < 0.5 and np.allclose(sums, own * (names > 0), _SAME, 0)
        return cls(coarse, fine, seen_as, hits) if is_same else None

    def coarser(self, sets: FaultSets) -> FaultSets:
        keys = self._keys(sets)
        return _sets(*np.divmod(keys[keys >= 0], self.coarse.columns), len(sets))

    def finer(self, p: float, sets: FaultSets, rng: np.random.Generator) -> FaultSets:
        """Fresh shots, in which each coarse column that came out otherwise is drawn again."""
        width, noise = self.coarse.columns, draw_rate(self.fine, p, len(sets), rng)
        wanted, drawn = (odd_columns(each, width) for each in (sets, self.coarser(noise)))
        odd, had = (owners(each) * width + each.columns for each in (wanted, drawn))
        redrawn = np.setxor1d(odd, had)
        stays = ~np.isin(self._keys(noise), redrawn)
        shots, columns = self._given_parity(redrawn, np.isin(redrawn, odd), rng)
        shots = np.append(owners(noise)[stays], shots)
        return _sets(shots, np.append(noise.columns[stays], columns), len(sets))

    def _given_parity(
        self, keys: Ints, is_odd: Bools, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        shots, coarse = np.divmod(keys, self.coarse.columns)
        order = np.argsort(self.seen_as, kind="stable")
        sums = np.append(0, np.cumsum(self.hits[order]))
        first, last = (np.searchsorted(self.seen_as[order], coarse, x) for x in ("left", "right"))
        means = np.maximum(sums[last] - sums[first], 1e-300)
        most = float(means.max(initial=0))
        counts = is_odd[:, None] + 2 * np.arange(math.ceil(most + 4 * math.sqrt(most)) + 2)
        logs = counts * np.log(means)[:, None] - gammaln(counts + 1)
        picked = np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)
        each = np.repeat(np.arange(len(keys)), (is_odd + 2 * picked) * (last > first))
        places = np.searchsorted(sums, rng.uniform(sums[first[each]], sums[last[each]]), "right")
        return shots[each], order[np.clip(places - 1, first[each], last[each] - 1)]

    def _keys(self, sets: FaultSets) -> Ints:
        """For each fine fault its shot and its coarse column, or a negative number."""
        seen = self.seen_as[sets.columns]
        return np.where(seen == _UNSEEN, _UNSEEN, owners(sets) * self.coarse.columns + seen)


def _names(system: System, marks: Ints, flips: Ints) -> Ints:
    effects = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()])
    return np.asarray(effects.astype(np.int64).T @ np.append(marks, flips))


def _hits(chances: Floats) -> Floats:
    return np.asarray(-np.log1p(-2 * np.minimum(chances, np.nextafter(0.5, 0))) / 2)


def _sets(shots: Ints, columns: Ints, count: int) -> FaultSets:
    offsets = np.cumsum(np.bincount(shots + 1, minlength=count + 1))
    return FaultSets(offsets, columns[np.argsort(shots, kind="stable")])

"""Choosing the factors by which walks are drawn. They change the variance, never the mean."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from failfast.core import Floats, Ints
from failfast.decoders import CostModel, cost_of
from failfast.events import Event
from failfast.importance._interval import upper_end
from failfast.importance._noise import with_noise
from failfast.importance._proposal import LEAST_RATE, difficulty_of, seed_from
from failfast.importance.proposals.walks._graphs import View
from failfast.importance.proposals.walks._trails import WalkMethod
from failfast.importance.proposals.walks._walker import Factors, Walked

_FIRST_DISCOUNT = 0.7
"""Each further fault makes a walk about half as likely to count on rs15-circuit at p = 1e-3, and
the best factor is the root of that."""
_FIRST_OUTSIDE = 0.7
"""A decoder that uses correlations fails less on faults that the other sector sees. This is what
pilots fit on rs5-circuit and rs9-circuit; those on large codes meet too few failures to fit it."""
_DISCOUNTS, _OUTSIDES = (0.8, 0.9, 1.0, 1.15, 1.3), (0.5, 0.7, 1.0, 1.4, 2.0)
"""The changes that a pilot can judge by reweighting its own draws."""
_CHEAP = math.log(2)
"""An edge that costs less is all but a coin, and says nothing of the tilt."""
_TILT_STEPS, _TILT_WALKS = 12, 400
_MOST_FREE = math.log(20)
"""Keeping more walks saves walking, but a rare walk of less slack then weighs more than the rest.
At this factor, one that carries a third of the rate still turns up ten times in 600 failures."""
_FIRST_WALKS, _MOST_WALKS, _ENOUGH_WALKS = 2000, 500_000, 100
_FEW_KEPT = 0.005
"""Surface codes at p = 1e-3 keep about 2% of their walks."""
_ENOUGH_HITS = 30
_STEP_SECONDS, _FAULT_SECONDS, _PAIRS_SECONDS, _PAIR_SECONDS = 1e-7, 1e-6, 2e-5, 5e-6
"""A step of a walk; drawing and sorting a fault; asking PyMatching for one shot's pairs; and what
each fault adds to that. Measured on rs7-circuit to rs21-circuit."""


class Piloted(NamedTuple):
    """The fields of `Walks` that a pilot measures."""

    factors: Factors
    core_size: float
    trial_seconds: float
    trial_decodes: float
    rest_seconds: float
    difficulty: float
    heaviest: float
    upper_bound: float


@dataclass(frozen=True)
class WalkPilot:
    method: WalkMethod
    event: Event
    rng: np.random.Generator

    def tune(self, p: float, draws: int) -> Piloted | None:
        """From up to so many decoded draws. None if no factors give walks that can fail."""
        outside = 1.0 if self.method.complete else _FIRST_OUTSIDE
        factors, kept_share = self._usable(Factors(p=p, outside=outside))
        if not kept_share:
            return None
        trials = math.ceil(min(draws / kept_share, _MOST_WALKS))
        walked = self.method.walker.walk(factors, trials, self.rng)
        if not len(walked):
            return None
        if len(walked) > draws:
            trials, walked = math.ceil(trials * draws / len(walked)), walked.only(np.arange(draws))
        faults = with_noise(self.method.system, p, self.method.walker.cores(walked), self.rng)
        before = self.event.calls
        shares, is_trail = self.method.credit(walked, faults, self.event)
        seconds, step_seconds = self._costs(walked, trials, faults.weights, int(is_trail.sum()))
        factors = self._guarded(self._refitted(factors, walked, shares))
        heaviest = self.method.walker.heaviest(factors)
        is_bounded = self.method.complete and math.isfinite(heaviest)
        return Piloted(
            factors=factors,
            core_size=float(np.average(walked.cores.weights, weights=is_trail + 1e-6)),
            trial_seconds=seconds,
            trial_decodes=(self.event.calls - before + self.method.decodes) / trials,
            rest_seconds=step_seconds,
            difficulty=difficulty_of((walked.weights * shares)[shares > 0], trials, seconds),
            heaviest=heaviest,
            upper_bound=self._upper_bound(factors) if is_bounded else math.nan,
        )

    def _usable(self, factors: Factors) -> tuple[Factors, float]:
        """With the mildest discount that serves, and the share of walks that are then kept.

        Near divergence most walks double back on themselves and are dropped. So while few are
        kept, the discount deepens until some are, and then while that doubles their share.
        """
        best, most = factors, 0.0
        for power in range(1, 9):
            if not (tilted := self._tilted(replace(factors, discount=_FIRST_DISCOUNT**power))):
                continue
            freed, share = self._freed(tilted)
            if most and share <= 2 * most:
                break
            best, most = freed, share
            if most > _FEW_KEPT:
                break
        return best, most

    def _tilted(self, factors: Factors) -> Factors | None:
        self.method.walker.forget()
        starts = factors.tilts or (None,) * len(self.method.views)
        tilts, totals = [], 0.0
        for view, start in zip(self.method.views, starts, strict=True):
            tilt, total = self._best_tilt(view, factors, start)
            if math.isinf(total):
                return None
            tilts.append(tilt)
            totals += total
        return replace(factors, tilts=tuple(tilts)) if totals > LEAST_RATE else None

    def _best_tilt(self, view: View, factors: Factors, start: float | None) -> tuple[float, float]:
        """Newton's steps on the logarithm of the sum, whose slope is the walks' mean slack."""
        if not self.method.decodes:
            return 0.0, self.method.walker.solve(view, factors, 0.0).total
        tilt = best = self._even_tilt(view, factors) if start is None else start
        least = math.inf
        for attempt in range(_TILT_STEPS):
            walks = self.method.walker.solve(view, factors, tilt)
            if walks.total == 0 or (attempt == 2 and math.isinf(min(least, walks.total))):
                return tilt, walks.total
            if walks.total >= least:
                tilt = (tilt + best) / 2 if least < math.inf else best * (0.85, 1.2)[attempt]
                continue
            best, least = tilt, walks.total
            *_, first, second = walks.draw(_TILT_WALKS, 0.0, seed_from(self.rng))
            del walks
            mean = first / _TILT_WALKS
            variance = max(second / _TILT_WALKS - mean**2, 1e-6)
            if mean**2 < 0.1 * variance or abs(mean) < 1e-3:
                break
            tilt = min(max(tilt - mean / variance, 0.6 * tilt), 1.4 * tilt)
        return best, least

    def _even_tilt(self, view: View, factors: Factors) -> float:
        """A little under the tilt at which a typical edge weighs as much as a fault as in a gap,
        since faults have more ways to go. Surface codes want 0.9 of it."""
        seen = view.edge_of >= 0
        columns = view.probabilities(self.method.system, factors.p)
        appeals = np.bincount(view.edge_of[seen], columns[seen], view.edges)
        used = appeals > 0
        if view.gap_cost:
            # A heralded edge costs next to nothing, and says nothing of the tilt.
            dear = used & (view.graph.fault_costs() > view.gap_cost / 2)
            if not dear.any():
                return float(-2 * np.log(min(appeals.max(), 0.5)) / view.gap_cost)
            used = dear
        elif (dear := used & (view.graph.fault_costs() > _CHEAP)).any():
            used = dear
        rarity = -np.log(np.minimum(appeals[used] * factors.discount, 0.5))
        costs = view.graph.fault_costs()[used]
        usual_rarity, usual_cost = (np.average(x, weights=appeals[used]) for x in (rarity, costs))
        # Beyond this, some rare and dear edge would weigh nearly 1 as a fault.
        most = 0.8 * np.min(rarity / np.maximum(costs, 0.1))
        return float(min(0.45 * usual_rarity / max(usual_cost, 0.1), most))

    def _freed(self, factors: Factors) -> tuple[Factors, float]:
        """With the slack up to which all walks are kept, and the share of walks that then are.

        That slack is 1.5/λ above the least that matters. On rs15-circuit that keeps 2.5 times as
        many walks for a sixth more variance.
        """
        tilt = max(*factors.tilts, 1e-9)
        walked, trials = self._some_walks(replace(factors, free_slack=_MOST_FREE / tilt))
        if not len(walked):
            return factors, 0.0
        order = np.argsort(walked.slacks, kind="stable")
        mass = np.cumsum(walked.weights[order])
        least = max(walked.slacks[order][np.searchsorted(mass, mass[-1] / 20)], 0)
        free = min(least + 1.5 / tilt, _MOST_FREE / tilt)
        excess = np.clip(walked.slacks, free, _MOST_FREE / tilt) - free
        return replace(factors, free_slack=free), float(np.exp(-tilt * excess).sum() / trials)

    def _some_walks(self, factors: Factors) -> tuple[Walked, int]:
        trials = _FIRST_WALKS
        while True:
            walked = self.method.walker.walk(factors, trials, self.rng)
            if len(walked) >= _ENOUGH_WALKS or trials >= _MOST_WALKS:
                return walked, trials
            trials *= 4

    def _guarded(self, factors: Factors) -> Factors:
        """With no discount for the guard, or half as much if the sum diverges without any."""
        for discount in (1.0, math.sqrt(factors.discount)):
            if guard := self._tilted(replace(factors, discount=discount, outside=1.0)):
                return replace(factors, guard_tilts=guard.tilts, guard_discount=discount)
        return factors

    def _upper_bound(self, factors: Factors) -> float:
        """The mean weight of the walks that are kept, as if each of them failed."""
        plain, trials = replace(factors.guard, free_slack=0.0), 10 * _FIRST_WALKS
        weights = self.method.walker.walk(plain, trials, self.rng).weights / trials
        most = self.method.walker.most_weight(plain) / trials
        norm = most * float(np.linalg.norm(weights / most))
        return upper_end(float(weights.sum()), norm, max(most, weights.max(initial=0)))

    def _costs(
        self, walked: Walked, trials: int, weights: Ints, trails: int
    ) -> tuple[float, float]:
        """The modelled seconds of a trial, and of a step of a chain."""
        system, draws = self.method.system, len(walked)
        weight, steps = float(weights.mean()), len(walked.steps.columns) / 2 / draws
        decoding = CostModel(fixed=0.0)
        pairing = 0.0
        if self.method.decodes:
            decoding = cost_of(self.event.decoder, system)
            pairing = _PAIRS_SECONDS + _PAIR_SECONDS * weight
        each = _FAULT_SECONDS * (weight + 4) + pairing
        failure = float(decoding.seconds(weight, 0.5))
        seconds = _STEP_SECONDS * (steps + 1) + (draws * each + trails * failure) / trials
        return seconds, failure + _FAULT_SECONDS * weight + pairing / 8

    def _refitted(self, factors: Factors, walked: Walked, shares: Floats) -> Factors:
        """With the factors that would have given the pilot the least variance for its draws."""
        if np.count_nonzero(shares) < _ENOUGH_HITS:
            return factors
        sizes, outer = walked.cores.weights, self.method.walker.outer_faults(walked)
        more, outer = sizes - sizes.mean(), outer - outer.mean()
        squares = np.square(walked.weights / walked.weights.max() * shares)

        def loss(change: tuple[float, float]) -> float:
            ratios = change[0] ** more * change[1] ** outer
            return float(ratios.mean() * (squares / ratios).sum())

        choices = itertools.product(_DISCOUNTS, _OUTSIDES if outer.any() else [1.0])
        best = min(choices, key=loss)
        # A small gain is within the pilot's noise, and not worth new tables.
        if loss(best) > 0.85 * loss((1.0, 1.0)):
            return factors
        discount, outside = min(factors.discount * best[0], 1), min(factors.outside * best[1], 1)
        return self._tilted(replace(factors, discount=discount, outside=outside)) or factors

"""Where to spend a budget of shots, given a guess of the spectrum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from failfast.core import Floats, Ints
from failfast.sampling._guess import Guess
from failfast.sampling._shots import Quota
from failfast.spectrum import MOST_MISMATCH, UNEVEN_WEIGHTS

_REACH = 15
"""A weight or a p is within reach if it can be expected to give this many failures, and so its
fraction to about 25%. The constants here are judgements within the paper's guidelines. They only
move shots."""
_DEAR_SECONDS, _DEAR_SHARE = 10.0, 1 / 3
"""If a ladder of so many modelled seconds has few failures even near saturation, it is the failing
shots that are dear. It then reaches down until its rungs keep this share of those failures."""
_RUNGS = 5
"""The ladder has from this many weights to twice as many, where there are enough integers."""
_SATURATED = 0.85
"""The ladder ends where f(w) passes this share of its ceiling: heavier weights add little."""
_MAX_DIRECT = 7
"""The most values of p that are sampled directly, as in the paper's test of direct samples."""
_ROUND_DIGITS = (1, 1.5, 2, 3, 5, 7)
_DIRECT, _TARGETS, _PROBE, _ACCEPTANCE = 0.1, 0.3, 0.1, 0.08
"""Shares of the work for direct samples, the targets, the weight just under the apparent onset, and
the kept share under post-selection. The ladder has the rest."""


@dataclass(frozen=True)
class Budget:
    """An amount of work: a number of shots, or else of modelled core-seconds."""

    amount: float
    in_shots: bool

    def __mul__(self, factor: float) -> Self:
        return replace(self, amount=self.amount * factor)

    def share_of(self, shots: float, seconds: float) -> float:
        """The part of the budget that this much work is."""
        return (shots if self.in_shots else seconds) / self.amount

    def spend(self, quotas: Sequence[Quota]) -> tuple[Quota, ...]:
        """The quotas in proportion, scaled to this budget."""
        shots = np.array([quota.shots for quota in quotas], dtype=np.float64)
        scale = 1 / self.share_of(shots.sum(), sum(quota.seconds for quota in quotas))
        # Rounding the running total keeps the sum exact.
        parts = np.diff(np.floor(np.cumsum(shots * scale) + 0.5), prepend=0)
        return tuple(replace(q, shots=int(n)) for q, n in zip(quotas, parts, strict=True) if n)


def design(
    guess: Guess,
    budget: Budget,
    *,
    targets: Sequence[float] = (),
    weights: Sequence[int] = (),
    direct: Sequence[float] | None = None,
) -> tuple[Quota, ...]:
    """Quotas in the right proportions for this budget, which `Budget.spend` then scales.

    Most go to a ladder of weights, the given ones or else log-spaced ones from the lightest within
    reach to saturation. The rest go to the weights that matter most at the `targets`, and to
    direct samples at the values of p in `direct`, which are chosen too if that is None.
    """
    ladder_share = 1 - _TARGETS * bool(targets) - _DIRECT * (direct is None or len(direct) > 0)
    rungs = np.unique(weights) if weights else _ladder(guess, budget * ladder_share)
    failing, costs = guess.at_weights(rungs)
    shots = _like_failures(failing, costs, budget * ladder_share)
    seconds = float(shots @ costs) / ladder_share
    by_weight = defaultdict(float, zip(rungs.tolist(), shots.tolist(), strict=True))
    extras = [_for_target(guess, rungs, p, seconds * _TARGETS / len(targets)) for p in targets]
    if not weights and guess.lightest < rungs[0] == guess.onset:
        extras.append(_evenly(guess, rungs[:1] - 1, seconds * _PROBE))
    if guess.kept:  # The kept share is needed at the light weights too.
        uneven = np.arange(1, min(UNEVEN_WEIGHTS, guess.faults) + 1)
        light = np.union1d(uneven, _octaves(1, rungs[0], 2))
        extras.append(_evenly(guess, light, seconds * _ACCEPTANCE))
    for extra in extras:
        for weight, more in extra:
            by_weight[weight] += more
    at = np.array(sorted(by_weight), dtype=np.int64)
    quotas = [
        Quota(weight=weight, shots=math.ceil(by_weight[weight]), shot_seconds=cost)
        for weight, cost in zip(at.tolist(), guess.at_weights(at)[1].tolist(), strict=True)
    ]
    return (*quotas, *_direct(guess, direct, int(rungs[-1]), Budget(seconds * _DIRECT, False)))


def neyman(probabilities: Floats, failing: Floats, costs: Floats | float = 1.0) -> Floats:
    """The shares of shots that estimate Σ B_w f(w) best for their cost: T_w ∝ B_w √(f(1 − f)/c)."""
    shares = probabilities * np.sqrt(failing * (1 - failing) / costs)
    return np.asarray(shares / max(shares.sum(), 1e-300))


def _like_failures(failing: Floats, costs: Floats, budget: Budget) -> Floats:
    """Shots for about equal failures at each point: up to three times more where they come cheap.

    A point that is out of reach gets no more shots than one that is barely within it.
    """
    affordable = 1 / np.array([budget.share_of(1, cost) for cost in costs])
    failing = np.maximum(failing, np.minimum(1 / affordable, 1))
    ease = failing / costs
    shots = np.minimum((ease / ease.min()) ** 0.25, 3) / failing
    return np.asarray(shots / budget.share_of(shots.sum(), shots @ costs))


def _fewest_failures(failing: Floats, costs: Floats, budget: Budget) -> float:
    return float((_like_failures(failing, costs, budget) * failing).min())


def _ladder(guess: Guess, budget: Budget) -> Ints:
    first = min(max(guess.onset, guess.lightest), guess.faults)
    last = max(guess.heaviest or guess.faults // 2 + 1, first)
    weights = _octaves(first, last, 64)
    failing = guess.at_weights(weights)[0]
    saturated = guess.log_spectrum(weights) >= math.log(_SATURATED * guess.ceiling)
    # Past its peak, post-selection leaves ever fewer shots to fail.
    starved = (np.arange(len(weights)) > np.argmax(failing)) & (failing < 0.1 * failing.max())
    top = int(weights[np.argmax(saturated | starved | (weights == last))])
    rungs = np.unique([first, min(first + 1, guess.faults)])
    common, needed = int(weights[np.argmax(failing >= 0.2 * failing.max())]), float(_REACH)
    if not budget.in_shots and budget.amount >= _DEAR_SECONDS and common < top:
        at_most = _fewest_failures(*guess.at_weights(_rungs(common, top)), budget)
        needed = min(needed, _DEAR_SHARE * at_most)
    for bottom in weights[weights < top][::-1].tolist():
        lower = _rungs(bottom, top)
        if bottom < common and _fewest_failures(*guess.at_weights(lower), budget) < needed:
            break
        rungs = lower
    if guess.kept:
        rungs = np.union1d(rungs, np.arange(rungs[0], min(rungs[-1], UNEVEN_WEIGHTS) + 1))
    return rungs.astype(np.int64)


def _rungs(bottom: int, top: int) -> Ints:
    """Between the ends the weights come from nested grids, so that rounds and runs share them."""
    per_octave = 2.0 ** math.ceil(math.log2(_RUNGS / math.log2(top / bottom)))
    inner = _octaves(bottom, top, per_octave)
    gap = 2 ** (0.4 / per_octave)
    return np.union1d([bottom, top], inner[(inner > bottom * gap) & (inner < top / gap)])


def _octaves(first: int, last: int, per_octave: float) -> Ints:
    """The integers nearest to 2^(k / per_octave) from `first` to `last`, and those two."""
    steps = np.arange(int(math.log2(first) * per_octave), math.log2(last) * per_octave + 2)
    return np.unique(np.clip(np.exp2(steps / per_octave).round(), first, last)).astype(np.int64)


def _for_target(guess: Guess, rungs: Ints, p: float, seconds: float) -> Iterable[tuple[int, float]]:
    """Neyman's allocation, with each weight's shots moved to the nearest rung. The spectrum is
    smooth, so a rung stands in for its neighbours, and the lowest rung for all lighter weights."""
    weights, probabilities = guess.weights_at(p)
    shares = neyman(probabilities * (weights >= guess.lightest), *guess.at_weights(weights))
    nearest = np.searchsorted(np.sqrt(rungs[1:] * rungs[:-1].astype(np.float64)), weights)
    shots = np.bincount(nearest, weights=shares, minlength=len(rungs))
    scale = seconds / max(float(shots @ guess.at_weights(rungs)[1]), 1e-300)
    return zip(rungs.tolist(), (scale * shots).tolist(), strict=True)


def _evenly(guess: Guess, weights: Ints, seconds: float) -> Iterable[tuple[int, float]]:
    shots = seconds / float(guess.at_weights(weights)[1].sum())
    return ((weight, shots) for weight in weights.tolist())


def _direct(guess: Guess, given: Sequence[float] | None, top: int, budget: Budget) -> list[Quota]:
    direct = _reachable_p(guess, top, budget) if given is None else np.unique(given)
    if not len(direct):
        return []
    failing, costs = guess.at_p(direct)
    shots = np.ceil(_like_failures(failing, costs, budget))
    return [
        Quota(p=p, shots=int(n), shot_seconds=cost)
        for p, n, cost in zip(direct.tolist(), shots, costs.tolist(), strict=True)
    ]


def _reachable_p(guess: Guess, top: int, budget: Budget) -> Floats:
    """Round numbers from the p whose mean weight is three quarters of the top rung, downwards."""
    highest = guess.divisor * min(0.75 * top / guess.faults, 0.5)
    decade = math.floor(math.log10(highest))
    grid = [float(f"{m}e{e}") for e in range(decade - 7, decade + 1) for m in _ROUND_DIGITS]
    matches = {p: guess.view_error.at(p, guess.divisor) for p in reversed(grid) if p <= highest}
    # A fit can use only those at which the view is near the real probabilities.
    direct = np.array([p for p, match in matches.items() if match.reach(0.1) <= MOST_MISMATCH])
    if not len(direct):
        return direct
    failing, costs = guess.at_p(direct)
    chosen = np.arange(min(len(direct), 2))
    for count in range(3, len(direct) + 1):
        spread = np.unique(np.linspace(0, count - 1, _MAX_DIRECT).round().astype(np.int64))
        if _fewest_failures(failing[spread], costs[spread], budget) < _REACH:
            break
        chosen = spread
    return np.sort(direct[chosen])

"""What another decoder makes of this one's failures."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, stdtrit

from failfast.analysis._held import pruned
from failfast.analysis._rivals.settings import Rival
from failfast.analysis._rivals.translation import translation
from failfast.choice import build_chosen
from failfast.core import CONFIDENCE, Bools, Estimate, FailfastError, Floats, Ints, stream
from failfast.decoders import CostModel, Decoder, DecoderSpec, cost_of, offers_of
from failfast.events import Event
from failfast.importance import Failures
from failfast.readers import SystemSpec
from failfast.sampling import draw_rate, mean_faults
from failfast.system import FaultSets, System, joined, taken

SECONDS, MOST_FAILURES = 3.0, 2000
"""The modelled work of judging the failures, and again of finding their kinds."""
_LEAST_FAILURES, _EXAMPLES, _PRUNING_CALLS = 64, (4, 40), 50
_BATCH = 4096
_PORTIONS = {(True, False): 1 / 8, (False, True): 7 / 8}
"""By whether a decoder and its rival are exact on a graph, where a rate costs next to nothing. Each
works to its goal without the other's result, so the two must come to the same division."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """Failures that need as many faults as the example has."""

    is_invalid: bool
    share: float
    """Of the failures that the rival does not have."""
    example: Ints


@dataclass(frozen=True, kw_only=True)
class Overlap:
    p: float
    system: str
    decoder: str
    """The keys of the rival's."""
    share: Estimate
    """Of this decoder's failures, those that the rival has too."""
    kinds: tuple[Kind, ...]


@dataclass(frozen=True)
class Shared:
    overlaps: tuple[Overlap, ...] = ()
    portion: float = 0.5
    """Of the variance that a ratio may have, the part that this decoder's rate may take."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Share:
    p: float
    failures: Failures
    shots: int
    """If any, so many direct samples give the failures instead."""
    rivals: tuple[Rival, ...]
    cost: CostModel
    seed: int

    def steps(self, system: System, decoder: Decoder, resume: Shared | None) -> Iterator[Shared]:
        if resume:
            return
        event, rng = Event(system, decoder), stream(self.seed, system.key, "rivals", self.p)
        failures = self._sampled(event, rng) if self.shots else self.failures
        others = list(_events_of(system, self.rivals))
        found = (self._overlap(event, failures, other, rng) for other in others)
        portions = (_PORTIONS.get((_is_exact(event), _is_exact(x)), 0.5) for x in others)
        overlaps = tuple(filter(None, found)) if len(failures.weights) > 1 else ()
        yield Shared(overlaps, min(portions, default=0.5))

    def _sampled(self, event: Event, rng: np.random.Generator) -> Failures:
        found: list[FaultSets] = []
        for first in range(0, self.shots, _BATCH):
            if sum(map(len, found)) < MOST_FAILURES:
                sets = draw_rate(event.system, self.p, min(_BATCH, self.shots - first), rng)
                found.append(taken(sets, np.flatnonzero(event.fails(sets))))
        count = len(sets := joined(found))
        return Failures(faults=sets, weights=np.ones(count), trials=np.arange(count))

    def _overlap(
        self, event: Event, failures: Failures, other: Event, rng: np.random.Generator
    ) -> Overlap | None:
        if not (translate := translation(event.system, other.system, self.p)):
            return None
        affordable = SECONDS / self._seconds(other.system, cost_of(other.decoder, other.system))
        picked, weights = _thinned(failures.weights, max(affordable, _LEAST_FAILURES), rng)
        sets = taken(failures.faults, picked)
        both = other.fails(translate(sets, rng))
        return Overlap(
            p=self.p,
            system=other.system.key,
            decoder=other.decoder.key,
            share=share_of(both, weights, failures.trials[picked]),
            kinds=() if both.all() else self._kinds(event, sets, weights * ~both, rng),
        )

    def _kinds(
        self, event: Event, sets: FaultSets, weights: Floats, rng: np.random.Generator
    ) -> tuple[Kind, ...]:
        seconds = _PRUNING_CALLS * self._seconds(event.system, self.cost)
        count = int(np.clip(SECONDS / seconds, *_EXAMPLES))
        picked = rng.choice(len(weights), count, p=weights / weights.sum())
        cores, kinds = pruned(event, taken(sets, picked), rng), defaultdict(list)
        for index, is_invalid in enumerate(event.judge(cores).invalid.tolist()):
            kinds[is_invalid, len(cores[index])].append(cores[index])
        ranked = sorted(kinds.items(), key=lambda item: (-len(item[1]), item[0]))
        return tuple(
            Kind(is_invalid=is_invalid, share=len(own) / count, example=own[0])
            for (is_invalid, _), own in ranked
        )

    def _seconds(self, system: System, cost: CostModel) -> float:
        return float(cost.seconds(mean_faults(system, self.p), 0.5))


@dataclass(frozen=True)
class _Spec:
    """A key that the digest beside it decides."""

    spec: SystemSpec | None = field(compare=False)


def _is_exact(event: Event) -> bool:
    pairing = offers_of(event.decoder).pairing
    return pairing is not None and pairing.exact


def _events_of(system: System, rivals: tuple[Rival, ...]) -> Iterator[Event]:
    for rival in rivals:
        with suppress(FailfastError):  # Its own analysis says why.
            yield _event_of(system, str(rival.decoder), _Spec(rival.system), rival.digest)


@lru_cache(maxsize=4)
def _event_of(system: System, decoder: str, source: _Spec, digest: str) -> Event:
    own = source.spec.load() if source.spec else system
    return Event(own, build_chosen(DecoderSpec(decoder), own))


def _thinned(weights: Floats, count: float, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """About so many of them, with weights that make up for the others."""
    chances = (
        np.minimum(count * weights / weights.sum(), 1) if count < len(weights) else weights > 0
    )
    picked = np.flatnonzero(rng.random(len(weights)) < chances)
    return picked, weights[picked] / chances[picked]


def share_of(chosen: Bools, weights: Floats, trials: Ints) -> Estimate:
    """Clopper and Pearson's interval, for the number of equal failures that would be as precise.

    That number is Korn and Graubard's, from the spread between the independent trials.
    """
    weights, trial = weights / weights.sum(), np.unique(trials, return_inverse=True)[1]
    share, count, tail = min(float(weights @ chosen), 1.0), trial.max() + 1, (1 - CONFIDENCE) / 2
    if count < 2:
        return Estimate(share, 0.0, 1.0)
    residuals = np.bincount(trial, weights * (chosen - share))
    size = 1 / float(np.square(np.bincount(trial, weights)).sum())
    if chosen.any() and not chosen.all():
        variance = float(residuals @ residuals) * count / (count - 1)
        size = min(share * (1 - share) / max(variance, 1e-300), 1 / float(weights @ weights))
    size *= (stdtrit(math.inf, tail) / stdtrit(count - 1, tail)) ** 2
    hits, misses = share * size, (1 - share) * size
    low = betaincinv(hits, misses + 1, tail) if chosen.any() else 0.0
    high = 1.0 if chosen.all() else betaincinv(hits + 1, misses, 1 - tail)
    return Estimate(share, float(low), float(high))

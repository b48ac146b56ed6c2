"""A system's errors as a decoder sees them, with hyperedges split into edges where possible.

Only the decoder's view is split. The noise that is sampled is always the system's own.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import stim

from failfast.circuits import parts_of
from failfast.decoders._split_errors import NOTHING, Effect, Parts, SplitErrors
from failfast.system import FaultSets, Origin, System

MAX_SPLIT_DETECTORS = 8
"""The search for a split is exponential in the detectors of the error."""


Key = TypeVar("Key", Effect, Parts)


@dataclass(frozen=True)
class Decomposition:
    errors: SplitErrors
    method: str
    """How hyperedges were split, for the decoder's key; empty if there are none."""
    unsplit: Effect | None = None
    """A hyperedge that has no split. If there is one, all errors are left whole."""


@lru_cache(maxsize=1)  # A trial of decoders, and then its winner, ask for the same one.
def decompose(system: System, prior: float) -> Decomposition:
    """Split hyperedges as Stim or the error model suggests, or else into the likeliest edges."""
    return decomposed(SplitErrors.whole(system, prior), system.origin)


def decomposed(whole: SplitErrors, origin: Origin | None) -> Decomposition:
    if whole.sizes.max(initial=0) <= 2:
        return Decomposition(whole, "")
    if origin and (ways := _suggested_by(origin)) and (suggested := whole.as_suggested(ways)):
        how = "as in the error model" if origin.model else "by Stim"
        return Decomposition(suggested, f"hyperedges split {how}")
    chances = {effect: p for (effect,), p in whole.by_parts().items()}
    splitter, errors = Splitter(chances), {}
    for effect, probability in chances.items():
        parts = splitter.split(effect)
        if parts is None:
            return Decomposition(whole, "hyperedges left whole", unsplit=effect)
        errors[parts] = probability
    split = SplitErrors.of(errors, whole.detectors, whole.effects.shape[0] - whole.detectors)
    return Decomposition(split, "hyperedges split into the likeliest edges")


def whole_errors(system: System, prior: float) -> dict[Effect, float]:
    return {effect: p for (effect,), p in SplitErrors.whole(system, prior).by_parts().items()}


def merged(errors: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    """For each effect, the probability that an odd number of its errors occur."""
    odd: dict[Key, float] = {}
    for effect, p in errors:
        before = odd.get(effect, 0.0)
        odd[effect] = before + p - 2 * before * p
    return odd


def weight_of(probability: float) -> float:
    return math.log1p(-probability) - math.log(probability)


def likeliest_edges(errors: Mapping[Effect, float]) -> dict[tuple[int, ...], Effect]:
    """The errors with one or two detectors; of parallel ones, the likeliest."""
    edges: dict[tuple[int, ...], Effect] = {}
    for effect in sorted(errors, key=lambda effect: -errors[effect]):
        if 1 <= len(effect.detectors) <= 2:
            edges.setdefault(effect.detectors, effect)
    return edges


class Splitter:
    """Splits errors into the fewest edges, and among such splits takes the likeliest."""

    def __init__(self, errors: Mapping[Effect, float]) -> None:
        self._errors = errors
        self._edges = likeliest_edges(errors)

    def split(self, effect: Effect) -> Parts | None:
        if len(effect.detectors) <= 2:
            return (effect,)
        splits = list(self._splits(effect))
        into_known_edges = (parts for parts, rest in splits if rest == NOTHING)
        # As Stim does, let what known edges leave over be a new edge if need be.
        with_new_edge = ((*parts, rest) for parts, rest in splits if len(rest.detectors) in (1, 2))
        return self._best(into_known_edges) or self._best(with_new_edge)

    def _splits(self, effect: Effect, start: int = 0) -> Iterator[tuple[Parts, Effect]]:
        """Each set of disjoint known edges within the effect, and what it leaves over."""
        yield (), effect
        detectors = effect.detectors
        if len(detectors) > MAX_SPLIT_DETECTORS:
            return
        for at in range(start, len(detectors)):
            first = detectors[at]
            for ends in [(first,), *((first, second) for second in detectors[at + 1 :])]:
                if edge := self._edges.get(ends):
                    for parts, rest in self._splits(effect ^ edge, at):
                        yield (edge, *parts), rest

    def _best(self, splits: Iterable[Parts]) -> Parts | None:
        def rank(parts: Parts) -> tuple[int, float]:
            return len(parts), -math.prod(self._errors.get(part, 1.0) for part in parts)

        return min(splits, key=rank, default=None)


def _suggested_by(origin: Origin) -> SplitErrors | None:
    """The errors as their origin splits them, on the detectors and observables that are kept."""
    try:
        if origin.model:
            model = stim.DetectorErrorModel(origin.model)
        else:
            model = stim.Circuit(origin.circuit).detector_error_model(
                decompose_errors=True, approximate_disjoint_errors=True
            )
    except ValueError:
        return None
    effects, offsets, probabilities = parts_of(model)
    rows = np.append(origin.detectors, model.num_detectors + origin.observables)
    parts = FaultSets(offsets, np.arange(effects.shape[1]))
    return SplitErrors(effects.tocsr()[rows].tocsc(), len(origin.detectors), parts, probabilities)

"""A system's errors as a decoder sees them, with hyperedges split into edges where possible.

Only the decoder's view is split. The noise that is sampled is always the system's own.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar

import stim

from failfast.decoders._problem import column_tuples
from failfast.system import Origin, System

MAX_SPLIT_DETECTORS = 8
"""The search for a split is exponential in the detectors of the error."""


class Effect(NamedTuple):
    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __xor__(self, other: "Effect") -> "Effect":
        return Effect(*(tuple(sorted({*a} ^ {*b})) for a, b in zip(self, other, strict=True)))

    def __str__(self) -> str:
        return " ".join([*(f"D{i}" for i in self.detectors), *(f"L{i}" for i in self.observables)])


NOTHING = Effect((), ())
Parts: TypeAlias = tuple[Effect, ...]
Key = TypeVar("Key", Effect, Parts)


@dataclass(frozen=True)
class Decomposition:
    errors: Mapping[Parts, float]
    """The probability of each error, by the parts that add up to it."""
    method: str
    """How hyperedges were split, for the decoder's key; empty if there are none."""
    unsplit: Effect | None = None
    """A hyperedge that has no split. If there is one, all errors are left whole."""


@lru_cache(maxsize=1)  # A trial of decoders, and then its winner, ask for the same one.
def decompose(system: System, prior: float) -> Decomposition:
    """Split hyperedges as Stim or the error model suggests, or else into the likeliest edges."""
    return decomposed(whole_errors(system, prior), system.origin)


def decomposed(whole: Mapping[Effect, float], origin: Origin | None) -> Decomposition:
    left_whole: dict[Parts, float] = {(effect,): p for effect, p in whole.items()}
    if all(len(effect.detectors) <= 2 for effect in whole):
        return Decomposition(left_whole, "")
    if origin is not None and (suggested := _as_suggested(origin, whole)):
        how = "as in the error model" if origin.model else "by Stim"
        return Decomposition(suggested, f"hyperedges split {how}")
    splitter, errors = Splitter(whole), {}
    for effect, probability in whole.items():
        parts = splitter.split(effect)
        if parts is None:
            return Decomposition(left_whole, "hyperedges left whole", unsplit=effect)
        errors[parts] = probability
    return Decomposition(errors, "hyperedges split into the likeliest edges")


def whole_errors(system: System, prior: float) -> dict[Effect, float]:
    effects = map(Effect, column_tuples(system.checks), column_tuples(system.actions))
    errors = merged(zip(effects, system.column_probabilities(prior).tolist(), strict=True))
    errors.pop(NOTHING, None)
    return errors


def merged(errors: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    """For each effect, the probability that an odd number of its errors occur."""
    odd: dict[Key, float] = {}
    for effect, p in errors:
        before = odd.get(effect, 0.0)
        odd[effect] = before + p - 2 * before * p
    return odd


def likeliest_edges(errors: Mapping[Effect, float]) -> dict[tuple[int, ...], Effect]:
    """The errors with one or two detectors; of parallel ones, the likeliest."""
    edges: dict[tuple[int, ...], Effect] = {}
    for effect in sorted(errors, key=lambda effect: -errors[effect]):
        if 1 <= len(effect.detectors) <= 2:
            edges.setdefault(effect.detectors, effect)
    return edges


def error_model(
    system: System,
    errors: Mapping[Parts, float],
    coordinates: Mapping[int, Sequence[float]] | None = None,
) -> stim.DetectorErrorModel:
    lines = [f"error({p!r}) {' ^ '.join(map(str, parts))}" for parts, p in errors.items()]
    for row in range(system.detectors):
        place = ", ".join(map(repr, coordinates[row])) if coordinates else ""
        lines.append(f"detector({place}) D{row}" if place else f"detector D{row}")
    lines.append(f"logical_observable L{system.observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))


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


def _as_suggested(origin: Origin, whole: Mapping[Effect, float]) -> dict[Parts, float] | None:
    """Each error's probability, shared out among the ways in which its origin splits it."""
    try:
        if origin.model:
            model = stim.DetectorErrorModel(origin.model)
        else:
            model = stim.Circuit(origin.circuit).detector_error_model(
                decompose_errors=True, approximate_disjoint_errors=True
            )
    except ValueError:
        return None
    shares: dict[Effect, dict[Parts, float]] = defaultdict(lambda: defaultdict(float))
    for parts, probability in _errors_of(model, origin):
        total = NOTHING
        for part in parts:
            total ^= part
        if all(1 <= len(part.detectors) <= 2 for part in parts):
            shares[total][parts] += probability
    errors = {}
    for effect, probability in whole.items():
        ways = shares.get(effect, {(effect,): 1.0})
        if effect not in shares and len(effect.detectors) > 2:
            return None
        for parts, share in ways.items():
            errors[parts] = probability * (share / sum(ways.values()))
    return errors


def _errors_of(model: stim.DetectorErrorModel, origin: Origin) -> Iterator[tuple[Parts, float]]:
    """The model's errors on the detectors and observables that the system keeps."""
    detectors = {f"D{old}": new for new, old in enumerate(origin.detectors.tolist())}
    observables = {f"L{old}": new for new, old in enumerate(origin.observables.tolist())}

    def kept(words: list[str], rows: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(sorted({rows[w] for w in words if w in rows and words.count(w) % 2}))

    for instruction in model.flattened():
        if instruction.type == "error" and (probability := instruction.args_copy()[0]):
            groups = map(str.split, str(instruction).rpartition(")")[2].split("^"))
            parts = (Effect(kept(words, detectors), kept(words, observables)) for words in groups)
            yield tuple(sorted(part for part in parts if part != NOTHING)), probability

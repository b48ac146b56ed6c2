"""Codes of several distances: the rate per round, Λ, and the distance for a target."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from failfast.analysis._families.comparable import two_meanings
from failfast.analysis._families.grouping import answer_near, grouped, is_measured
from failfast.analysis._families.per_round import by_distance, combined, grows_with_rounds, slope
from failfast.analysis._result import Result
from failfast.circuits import qubit_count
from failfast.core import Estimate, Floats, InputError, numbers_of

TARGET_RATE = 1e-12
_Z = 1.959964
_LAST = 3
"""An extrapolation follows the largest distances, since Λ drifts at the small ones."""
_FARTHEST = 1001
_NO_GROWTH = (
    "The rate does not grow with the rounds, as far as these intervals show, so there is no rate "
    "per round and no Λ. The rates are per shot."
)


@dataclass(frozen=True, kw_only=True)
class Member:
    """One distance of a family."""

    distance: int
    rounds: int | None
    """None if they are not known, or if the rate is from several round counts."""
    qubits: int | None
    rate: Estimate
    method: str
    """"slope" over several round counts, the "average" over one, or "per shot"."""
    names: tuple[str, ...]
    """The systems behind it."""
    suppression: Estimate | None = None
    """Λ between the distance before and this one, for a step of two."""


@dataclass(frozen=True, kw_only=True)
class Target:
    """The smallest distance whose rate is at most the target."""

    rate: float
    distance: int
    reached: Estimate
    """The rate at that distance."""
    qubits: int | None
    kind: str
    """"measured", "interpolated" or "extrapolated"."""
    distance_low: int
    distance_high: int | None
    """The same from the two ends of the intervals. None if the upper ends never get there."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Family:
    """Systems that differ only in distance and rounds, at one physical error rate.

    `families` returns them.

    Examples:
        >>> results = [failfast.analyze(f"rs{d}-circuit", progress=False) for d in (3, 5)]
        >>> (family,) = failfast.families(results, target_rate=1e-6)
        >>> 4 < family.suppression.value < 12, family.target.kind
        (True, 'extrapolated')
    """

    name: str
    """What its systems have in common."""
    p: float
    """The physical error rate."""
    members: tuple[Member, ...]
    """For each `distance`: its `qubits`, its `rate` per round, the `method` behind that, and the
    `suppression` from the distance before. A family that cannot be compared has none."""
    suppression: Estimate | None
    """Λ, the factor by which the rate falls for a step of two in distance. It is from the
    least-squares line through ln(rate), and None for a single distance."""
    target: Target | None
    """The smallest `distance` that meets the target `rate`, its `qubits`, and its `kind`:
    "measured", "interpolated" or "extrapolated". None if the rate does not fall with distance."""
    unit: str
    """"round", or "shot" if some system's rounds are not known or the rate does not grow."""
    notes: tuple[str, ...] = ()
    """What limits these numbers, as sentences."""

    @property
    def is_by_rounds(self) -> bool:
        """Private: whether it has a member for each round count, for lack of a rate per round."""
        return _NO_GROWTH in self.notes

    @property
    def conclusions(self) -> tuple[str, ...]:
        """Λ and the distance for the target, as sentences."""
        fitted = [f"Λ = {self.suppression}."] if self.suppression else []
        if not (found := self.target):
            return (*fitted, *["At this Λ no distance meets the target rate."] * bool(fitted))
        qubits = f", with {found.qubits:,} qubits" if found.qubits else ""
        kind = found.kind
        if found.distance_low != found.distance_high:
            kind += f"; the intervals allow {found.distance_low} to {found.distance_high or 'any'}"
        if found.distance == self.members[0].distance:
            kind += "; no smaller one was run"
        met = f"A rate of {found.rate:g} per {self.unit} takes distance {found.distance}"
        return (*fitted, f"{met}{qubits} ({kind}).")

    def __repr__(self) -> str:
        distances = ", ".join(dict.fromkeys(str(member.distance) for member in self.members))
        heading = f"{self.name} at p = {self.p:g}{', distances ' * bool(distances)}{distances}:"
        return " ".join([heading, *self.conclusions, *self.notes])


def families(
    results: Iterable[Result] | Mapping[str, Result], *, target_rate: float | None = None
) -> list[Family]:
    """Group results into families, and find how the rate of each falls with distance.

    Distances and rounds come from catalog names, from file names such as
    `d=5,r=15,p=0.001.stim`, or from a config's `metadata`.

    Args:
        results: From `analyze`, or what `open_results` returns.
        target_rate: The rate per round to find the distance for. By default the one that the run
            was given, or else 1e-12.

    Returns:
        A `Family` for each p and each group with two or more distances or round counts.

    Examples:
        >>> failfast.families([])
        []
    """
    listed = list(results.values() if isinstance(results, Mapping) else results)
    if target_rate is not None and not 0 < target_rate < 1:
        raise InputError(f"the target rate must lie between 0 and 1, not {target_rate:g}")
    found = (
        _family(name, p, group, target_rate or group[0].target_rate or TARGET_RATE)
        for name, p, group in grouped(listed)
    )
    return [family for family in found if family.members or family.notes]


def _family(name: str, p: float, group: Sequence[Result], target_rate: float) -> Family:
    bare = Family(name=name, p=p, members=(), suppression=None, target=None, unit="shot")
    if cause := two_meanings(group):
        return replace(bare, notes=(cause,))
    usable = [each for each in group if is_measured(each, p)]
    notes = tuple(_notes_on_rates(group, usable, p))
    if not grows_with_rounds(group, p):
        apart = (each for own in by_distance(usable).values() for each in own)
        members = [_member([each], p, per_round=False) for each in apart]
        return replace(bare, members=tuple(members), notes=(_NO_GROWTH, *notes))
    per_round = all(each.system.rounds for each in usable)
    members = [_member(own, p, per_round=per_round) for own in by_distance(usable).values()]
    alike = [member for member in members if not _other_decoders(usable) & {*member.names}]
    sound = [member for member in alike if member.rate.low > 0]
    steps = {b.distance: _line([a, b]).suppression for a, b in itertools.pairwise(sound)}
    return replace(
        bare,
        members=tuple(replace(each, suppression=steps.get(each.distance)) for each in members),
        suppression=_line(sound).suppression if len(sound) > 1 else None,
        target=_target(sound, target_rate),
        unit="round" if per_round else "shot",
        notes=(*notes, *_notes_on_members(alike, sound)),
    )


def _member(results: Sequence[Result], p: float, *, per_round: bool) -> Member:
    first = results[0]
    rate, method = answer_near(first, p).numbers, "per shot"
    if per_round and len(results) > 1:
        rate, method = slope(results, p), "slope"
    elif per_round:
        rate, method = numbers_of(first.per_round(rate)), "average"
    named = first.metadata.get("q")
    return Member(
        distance=int(first.metadata["d"]),
        rounds=None if method == "slope" else first.system.rounds,
        qubits=named if isinstance(named, int) else qubit_count(first.system),
        rate=rate,
        method=method,
        names=tuple(each.name for each in results),
    )


@dataclass(frozen=True)
class _Line:
    """The least-squares line through ln(rate) against distance. All distances count alike, so it
    does not depend on how precisely each was measured."""

    distances: Floats
    logs: Floats
    below: Floats
    above: Floats

    @property
    def _levers(self) -> Floats:
        centred = self.distances - self.distances.mean()
        return np.asarray(centred / (centred @ centred))

    @property
    def suppression(self) -> Estimate:
        return Estimate(
            *map(math.exp, combined(-2 * self._levers, self.logs, self.below, self.above))
        )

    def at(self, distance: float) -> tuple[float, ...]:
        levers = 1 / len(self.logs) + self._levers * (distance - self.distances.mean())
        return combined(levers, self.logs, self.below, self.above)

    @property
    def bends(self) -> bool:
        """Whether no straight line suits the intervals, at the level of 1%."""
        errors = np.maximum((self.below + self.above) / 2 / _Z, 1e-6)
        line = np.polyfit(self.distances, self.logs, 1, w=1 / errors)
        misfit = np.square((self.logs - np.polyval(line, self.distances)) / errors).sum()
        return len(errors) > 2 and bool(chdtrc(len(errors) - 2, misfit) < 0.01)


def _line(members: Sequence[Member]) -> _Line:
    value, low, high = np.log([(m.rate.value, m.rate.low, m.rate.high) for m in members]).T
    return _Line(np.array([m.distance for m in members], float), value, value - low, high - value)


def _target(members: Sequence[Member], rate: float) -> Target | None:
    if not members:
        return None
    measured = {member.distance: member for member in members}
    first, last = members[0].distance, members[-1].distance
    step = 1 if len({distance % 2 for distance in measured}) > 1 else 2
    grid = range(first, _FARTHEST if len(members) > 1 else first + 1, step)

    def logs(distance: int) -> Sequence[float]:
        if member := measured.get(distance):
            return [math.log(x) for x in (member.rate.value, member.rate.low, member.rate.high)]
        after = sum(each < distance for each in measured)
        return _line(members[-_LAST:] if distance > last else members[after - 1 : after + 1]).at(
            distance
        )

    value, low, high = (
        next((d for d in grid if logs(d)[end] <= math.log(rate)), None) for end in range(3)
    )
    if value is None or low is None:
        return None
    kind = "measured" if value in measured else "extrapolated" if value > last else "interpolated"
    qubits = measured[value].qubits if value in measured else _qubits(members, value)
    return Target(
        rate=rate,
        distance=value,
        reached=Estimate(*map(math.exp, logs(value))),
        qubits=qubits,
        kind=kind,
        distance_low=low,
        distance_high=high,
    )


def _qubits(members: Sequence[Member], distance: int) -> int | None:
    """By a parabola through the largest codes. From two, by a·d + b or a·d² + b, whichever is
    nearer to their own growth."""
    known = [(each.distance, each.qubits) for each in members if each.qubits][-3:]
    if len(known) < 2:
        return None
    distances, qubits = np.array(known, dtype=np.float64).T
    if len(known) == 2:
        power = 1 + bool(np.diff(np.log(qubits)) > 1.5 * np.diff(np.log(distances)))
        return round(float(np.polyval(np.polyfit(distances**power, qubits, 1), distance**power)))
    return round(float(np.polyval(np.polyfit(distances, qubits, 2), distance)))


def _notes_on_rates(group: Sequence[Result], usable: Sequence[Result], p: float) -> Iterator[str]:
    if missing := [each.name for each in group if each not in usable]:
        yield f"Left out, for lack of a measured rate: {'; '.join(missing)}."
    if doubted := [each.name for each in usable if answer_near(each, p).verdict != "confirmed"]:
        yield f"These rates are not confirmed: {'; '.join(doubted)}."
    if others := _other_decoders(usable):
        yield (
            f"Left out of Λ, since the largest code has another decoder: "
            f"{'; '.join(sorted(others))}. Name one --decoder for all."
        )


def _other_decoders(results: Sequence[Result]) -> set[str]:
    """The names of those whose decoder is not that of the largest distance."""
    kinds = {each.name: each.decoder.partition("(")[0] for each in results}
    largest = max(results, key=lambda each: each.metadata["d"], default=None)
    return {name for name, kind in kinds.items() if largest and kind != kinds[largest.name]}


def _notes_on_members(members: Sequence[Member], sound: Sequence[Member]) -> Iterator[str]:
    if any(member.method == "per shot" for member in members):
        yield "The rounds are not known, so rates are per shot. Name the files as d=5,r=15.stim."
    if {"slope", "average"} <= {member.method for member in members}:
        yield "Only some distances have several round counts, so their rates are not quite alike."
    if len(sound) < len(members):
        yield "A slope whose interval reaches 0 is left out of Λ: ask for a smaller precision."
    if len(sound) > 2 and _line(sound).bends:
        yield "Λ changes with distance, so the fitted value is a mean over these distances."

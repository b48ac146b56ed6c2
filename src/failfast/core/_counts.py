"""Shots and failures, at fixed weights and at physical error rates."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from failfast.core._errors import InputError, StoreError, did_you_mean
from failfast.core._estimate import Estimate
from failfast.core._view import Match, ViewError

BOTH = "both"
"""The name under which shots that fail in every group at once are counted."""


@dataclass(frozen=True, kw_only=True)
class Point:
    """The shots taken at one weight, or at one physical error rate. Give either `weight` or `p`.

    Examples:
        >>> print(failfast.Point(weight=5, shots=1000, errors=20).estimate)
        0.02 [0.0123, 0.0307]
    """

    weight: int | None = None
    """The number of faults in each shot, or None for direct samples."""
    p: float | None = None
    """The physical error rate of direct samples, or None at a fixed weight."""
    shots: int = 0
    """All shots, the discarded ones included."""
    errors: int = 0
    """Shots that were kept and failed."""
    invalid: int = 0
    """The errors whose correction did not reproduce the syndrome. They count in every group."""
    discards: int = 0
    """Shots that post-selection or the decoder gave up."""
    group_errors: dict[str, int] = field(default_factory=dict)
    """Errors in each group of observables and, under "both", in all groups at once."""
    confidences: dict[float, tuple[int, int]] = field(default_factory=dict)
    """For direct samples under a decoder that gives a confidence: the shots and the errors at each
    value, rounded down to half a decibel. Those that only the cut discards are among them."""

    def __post_init__(self) -> None:
        if (self.weight is None) == (self.p is None):
            raise InputError("a point needs either a weight or an error rate p")
        if min(self.weight or 0, self.shots, self.errors, self.invalid, self.discards) < 0:
            raise InputError(f"{self.label}: weights and counts cannot be negative")
        if self.errors > self.kept:
            raise InputError(f"{self.label}: {self.errors} errors in only {self.kept} kept shots")
        if not all(0 <= n <= self.errors for n in (self.invalid, *self.group_errors.values())):
            raise InputError(f"{self.label}: a part of the errors exceeds their total")

    @property
    def place(self) -> tuple[bool, float]:
        """Where the shots were taken. Sorts weights before values of p."""
        return (False, self.weight or 0) if self.p is None else (True, self.p)

    @property
    def label(self) -> str:
        """Such as "weight 5" or "p = 0.001"."""
        return f"weight {self.weight}" if self.p is None else f"p = {self.p:g}"

    @property
    def kept(self) -> int:
        """The shots that post-selection kept."""
        return self.shots - self.discards

    @property
    def estimate(self) -> Estimate:
        """Errors per kept shot, with the exact interval for a fixed number of shots."""
        return Estimate.from_counts(self.errors, self.kept)

    def __add__(self, other: Self) -> Self:
        if self.place != other.place:
            raise InputError(f"cannot add shots at {self.label} to shots at {other.label}")
        groups = Counter(self.group_errors)
        groups.update(other.group_errors)
        steps = dict(self.confidences)
        for gap, (kept, errors) in other.confidences.items():
            before = steps.get(gap, (0, 0))
            steps[gap] = before[0] + kept, before[1] + errors
        return replace(
            self,
            confidences=steps,
            shots=self.shots + other.shots,
            errors=self.errors + other.errors,
            invalid=self.invalid + other.invalid,
            discards=self.discards + other.discards,
            group_errors=dict(groups),
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Counts:
    """Samples of one system under one decoder, with all that a fit needs. Merge them with `+`.

    Examples:
        >>> point = failfast.Point(weight=5, shots=1000, errors=20)
        >>> counts = failfast.Counts(faults=200, observables=1, points=(point,))
        >>> (counts + counts).by_weight[0].errors
        40
    """

    faults: int
    """The number of faults, N."""
    observables: int
    """The number of observables, K."""
    divisor: float = 1.0
    """The divisor b, which makes each fault's probability p/b."""
    points: tuple[Point, ...] = ()
    """One for each weight, in rising order, then one for each physical error rate."""
    enumerated: tuple[Point, ...] = ()
    """Weights at which every fault set was decoded. These counts are exact, not samples."""
    rounds: int | None = None
    """Rounds of syndrome extraction, where known."""
    group_sizes: dict[str, int] = field(default_factory=dict)
    """The number of observables in each group, where known."""
    system_key: str = ""
    """The system's `key`. Counts merge only if it is equal."""
    decoder_key: str = ""
    """The decoder's `key`. Counts merge only if it is equal."""
    view_error: ViewError = field(default_factory=ViewError)
    """How far N faults of probability p/b are from the system's real noise. Rates allow for it."""
    origins: tuple[str, ...] = field(default=(), compare=False)
    """The random streams that calls from Python used, so that `+` counts no shot twice."""

    def __post_init__(self) -> None:
        if self.faults < 1 or self.observables < 1 or not 0 < self.divisor < math.inf:
            raise InputError("faults, observables and the divisor must all be positive")
        for point in self.points + self.enumerated:
            if (point.weight or 0) > self.faults:
                raise InputError(f"{point.label} is above the number of faults, {self.faults}")
            if point.p is not None:
                self.match(point.p)
        merged: dict[tuple[bool, float], Point] = {}
        for point in self.points:
            merged[point.place] = merged[point.place] + point if point.place in merged else point
        exact = {point.place: point for point in self.enumerated}
        object.__setattr__(self, "points", tuple(merged[place] for place in sorted(merged)))
        object.__setattr__(self, "enumerated", tuple(exact[place] for place in sorted(exact)))

    @classmethod
    def of(cls, system: Any, decoder: Any, points: Iterable[Point] = ()) -> Self:
        """The counts of a `System` under a `Decoder`."""
        return cls(
            faults=system.faults,
            observables=system.observables - len(system.postselected_observables),
            divisor=system.divisor,
            points=tuple(points),
            rounds=system.rounds,
            group_sizes={name: len(members) for name, members in system.groups.items()},
            system_key=system.key,
            decoder_key=decoder.key,
            view_error=ViewError.of(system),
        )

    def fault_probability(self, p: float) -> float:
        """q, the probability of each fault at physical error rate p."""
        top = self.divisor / 2
        if not 0 < p <= top:
            raise InputError(f"p must be above 0 and at most {top:g} (half the divisor), not {p:g}")
        return p / self.divisor

    def match(self, p: float) -> Match:
        """Private: the q that is nearest to the real probabilities at p, and how near it is."""
        return self.view_error.at(p, self.divisor)

    @property
    def by_weight(self) -> tuple[Point, ...]:
        """The points at fixed weights."""
        return tuple(point for point in self.points if point.p is None)

    @property
    def by_rate(self) -> tuple[Point, ...]:
        """The direct samples, at physical error rates."""
        return tuple(point for point in self.points if point.p is not None)

    @property
    def shots(self) -> int:
        """All sampled shots, without the enumerated ones."""
        return sum(point.shots for point in self.points)

    @property
    def groups(self) -> tuple[str, ...]:
        """The names that `group` takes."""
        return tuple(dict.fromkeys(name for point in self.points for name in point.group_errors))

    def group(self, name: str) -> Self:
        """The same shots, with only the failures of one group of observables counted as errors."""
        if name not in self.groups:
            hint = did_you_mean(name, self.groups) if self.groups else "The counts have no groups."
            raise InputError(f"there is no group {name!r}. {hint}")

        def narrowed(points: tuple[Point, ...]) -> tuple[Point, ...]:
            counted = ((pt, pt.group_errors[name]) for pt in points if name in pt.group_errors)
            return tuple(
                replace(
                    pt,
                    errors=errors,
                    invalid=min(pt.invalid, errors),
                    group_errors={},
                    confidences={},
                )
                for pt, errors in counted
            )

        sizes = self.group_sizes
        return replace(
            self,
            points=narrowed(self.points),
            enumerated=narrowed(self.enumerated),
            observables=sizes.get(name, min(sizes.values(), default=self.observables)),
            group_sizes={},
            system_key=f"{self.system_key}/{name}",
        )

    def __add__(self, other: Self) -> Self:
        for name in ("system_key", "decoder_key", "faults", "observables", "divisor"):
            if (mine := getattr(self, name)) != (theirs := getattr(other, name)):
                what = name.replace("_", " ")
                raise InputError(f"cannot merge counts that differ in {what}: {mine}, {theirs}")
        if repeated := set(self.origins) & set(other.origins):
            raise InputError(
                f"cannot merge counts that hold the same shots ({min(repeated)}): "
                "give each run its own seed"
            )
        return replace(
            self,
            points=self.points + other.points,
            enumerated=self.enumerated + other.enumerated,
            origins=self.origins + other.origins,
            view_error=self.view_error if self.view_error.rows else other.view_error,
        )

    def __repr__(self) -> str:
        lines = [f"{'':16}{'shots':>14}{'errors':>11}  errors per kept shot [95% interval]"]
        for pt in self.enumerated:
            exact = pt.errors / max(pt.kept, 1)
            lines.append(f"{pt.label:16}{pt.shots:>14}{pt.errors:>11}  {exact:.3g} (exact)")
        for pt in self.points:
            discards = f", {pt.discards / pt.shots:.1%} discarded" if pt.discards else ""
            lines.append(f"{pt.label:16}{pt.shots:>14}{pt.errors:>11}  {pt.estimate}{discards}")
        return "\n".join(lines)


def total_counts(parts: Iterable[Counts]) -> Counts | None:
    """The sum of stored counts, or None if there are none."""
    total = None
    for part in parts:
        try:
            total = part if total is None else total + part
        except InputError as error:
            raise StoreError(f"{error}. Start a new output folder, or change the seed") from None
    return total

"""What a technique's result shows of the fault sets that fail. Every floor is made from this."""

from dataclasses import dataclass, fields

from failfast.core._arrays import Ints
from failfast.core._counts import Counts, Point


@dataclass(frozen=True, kw_only=True, eq=False)
class Seen:
    """A result that has met failures, or ruled some out, has one of these as its `seen`."""

    failing: tuple[Ints, ...] = ()
    """Tables whose rows are the columns of a failing set."""
    enumerated: tuple[Point, ...] = ()
    """The weights at which every set was decoded."""
    counted: tuple[tuple[int, float], ...] = ()
    """Weights, each with the logarithm of an exact number of sets that fail there."""
    weights: tuple[int, ...] = ()
    """Other weights at which a shot has failed."""
    proven_weights: tuple[int, ...] = ()
    """Up to each of these, a proof shows that no set fails."""

    @classmethod
    def by(cls, *results: object) -> "Seen":
        """All that these results have seen. Any may be None, or of a kind that sees nothing."""
        parts = list(filter(None, map(_seen_in, results)))
        names = [each.name for each in fields(cls)]
        return cls(**{name: sum((getattr(part, name) for part in parts), ()) for name in names})

    @property
    def by_weight(self) -> tuple[Point, ...]:
        """The enumerated weights, each once and in order."""
        points = {point.weight or 0: point for point in self.enumerated}
        return tuple(points[weight] for weight in sorted(points))

    @property
    def cleared_weight(self) -> int:
        """The largest w for which every set of up to w faults was decoded or is proven harmless."""
        weight, tried = max(self.proven_weights, default=0), {pt.weight for pt in self.enumerated}
        while weight + 1 in tried:
            weight += 1
        return weight

    @property
    def lightest_failure(self) -> int | None:
        """The least weight at which the decoder was seen to fail."""
        listed = (table.shape[1] for table in self.failing if table.size)
        tried = (point.weight for point in self.enumerated if point.errors)
        return min(filter(None, (*listed, *tried, *self.weights)), default=None)


def _seen_in(result: object) -> Seen | None:
    if not isinstance(result, Counts):
        return getattr(result, "seen", None)
    failing = (point.weight or 0 for point in result.by_weight if point.errors)
    return Seen(enumerated=result.enumerated, weights=tuple(failing))

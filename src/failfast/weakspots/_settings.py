"""What a user can say about the search for weak spots."""

from dataclasses import dataclass

from failfast.core import InputError


@dataclass(frozen=True, kw_only=True)
class WeakSpotSettings:
    """Settings of the search for rare, light failures."""

    effort: float = 10.0
    """The most modelled core-seconds for decoding every pair of faults. The other parts of the
    search take shares of it, so a larger effort clears heavier sets."""
    suspects: tuple[tuple[int, ...], ...] = ()
    """Sets of columns to try as well. Those that fail are varied, and the chains draw on them."""

    def __post_init__(self) -> None:
        if not 0 < self.effort <= 1e9:
            raise InputError(f"effort must be above 0 and at most 1e9, not {self.effort}")

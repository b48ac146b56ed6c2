"""Decoders that iterate until they converge, and can be stopped early."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from failfast.core import Ints
from failfast.decoders._protocol import Decoded, Decoder


@dataclass(frozen=True)
class Pace:
    leg: int
    """The iterations after which the decoder begins anew."""
    longest: int
    """The iterations after which it gives up."""
    seconds: float
    """The modelled core-seconds of one iteration."""
    solutions: int
    """How many it collects before it answers."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Counted(Decoded):
    iterations: Ints


def iterations_of(parts: Sequence[Decoded]) -> list[Ints]:
    """Those of each part, or none if they were not counted."""
    return [part.iterations for part in parts if isinstance(part, Counted)]


def pace_of(decoder: Decoder) -> Pace | None:
    """None unless the decoder has hasty copies."""
    # Asking the class keeps a user's wrapper, which may answer otherwise, from passing one on.
    return getattr(decoder, "_pace", None) if hasattr(type(decoder), "_pace") else None


def hasty(decoder: Any, patience: int) -> Decoder:
    """The decoder, stopped at its first solution or else after so many iterations.

    Its answers are `Counted`, and valid where it found a solution. The decoder's own answer is
    then valid too, but may differ.
    """
    copy: Decoder = decoder._hasty(patience)
    return copy

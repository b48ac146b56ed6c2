"""What the techniques need of a decoder."""

from dataclasses import dataclass
from typing import Protocol

from failfast.core import Bools, Packed


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoded:
    """A decoder's answers for a batch of syndromes."""

    observables: Packed
    """For each shot, the observables that the correction flips."""
    valid: Bools
    """For each shot, whether the correction reproduces the syndrome."""


class Decoder(Protocol):
    """A pure function of the syndrome, built once at a fixed prior."""

    @property
    def key(self) -> str:
        """The decoder's name and every setting that can change an answer, the prior included."""
        ...

    def decode(self, syndromes: Packed) -> Decoded:
        """Decode a batch with one bit-packed row for each shot."""
        ...

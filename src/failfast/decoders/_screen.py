"""A cheap stand-in for a decoder that is slow on the syndromes where it fails."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Packed
from failfast.decoders._protocol import Decoded, Decoder

DOUBT = 0.05
"""How often chains visit a set that the screen corrects but leaves unsettled, relative to one that
it fails on. A judgement: it changes the variance and not the mean. A larger value spends more calls
on sets that the decoder corrects; a smaller one makes its rare failures among them count for
more."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Screened(Decoded):
    settled: Bools
    """For each shot, whether the decoder itself is sure to give the same answer."""


class Variant:
    """Another way to run a decoder, as a decoder of its own."""

    def __init__(self, key: str, decode: Callable[[Packed], Decoded]) -> None:
        self.key, self._decode = key, decode

    def decode(self, syndromes: Packed) -> Decoded:
        return self._decode(syndromes)


def settled(decoded: Decoded) -> Bools:
    return decoded.settled if isinstance(decoded, Screened) else np.ones_like(decoded.valid)


def screen_of(decoder: Decoder) -> Decoder | None:
    """The decoder's screen, if it has one.

    A screen stops early, and says of each answer whether it is settled. Wherever the decoder fails,
    the screen therefore fails too, or is in doubt.
    """
    # Asking the class keeps a user's wrapper, which may answer otherwise, from passing one on.
    return getattr(decoder, "_screen", None) if hasattr(type(decoder), "_screen") else None


def screened(decoder: Decoder, wanted: bool) -> Decoder:
    """The decoder that a task should call."""
    screen = screen_of(decoder) if wanted else decoder
    if screen is None:
        raise TypeError(f"the work was planned for a decoder with a screen, not for {decoder.key}")
    return screen

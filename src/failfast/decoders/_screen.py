"""A cheap stand-in for a decoder that is slow on the syndromes where it fails."""

from collections.abc import Callable

import numpy as np

from failfast.core import Bools, Packed
from failfast.decoders._protocol import Decoded

DOUBT = 0.05
"""How often chains visit a set that the screen corrects but leaves unsettled, relative to one that
it fails on. A judgement: it changes the variance and not the mean. A larger value spends more calls
on sets that the decoder corrects; a smaller one makes its rare failures among them count for
more."""


class Variant:
    """Another way to run a decoder, as a decoder of its own."""

    def __init__(self, key: str, decode: Callable[[Packed], Decoded]) -> None:
        self.key, self._decode = key, decode

    def decode(self, syndromes: Packed) -> Decoded:
        return self._decode(syndromes)


def settled(decoded: Decoded) -> Bools:
    return np.ones_like(decoded.valid) if decoded.settled is None else decoded.settled

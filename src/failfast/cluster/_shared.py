"""A decoder for jobs that are threads of one process."""

import threading

from failfast.core import Packed
from failfast.decoders import Decoded, Decoder, StandIn

_turn = threading.Lock()


class SharedDecoder(StandIn):
    """Jobs decode a little themselves, between their tasks, and few decoders can take two calls."""

    def call(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        with _turn:
            return decoder.decode(syndromes)

"""A decoder for jobs, which may be threads of one process."""

import faulthandler
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from failfast.cluster._guard import arm_watchdog, exit_of_decoder
from failfast.core import DecoderError, Packed
from failfast.decoders import Decoded, Decoder, StandIn

_turn = threading.RLock()


class SharedDecoder(StandIn):
    """Jobs decode a little themselves, between their tasks, and few decoders can take two calls.

    With a `timeout`, a decoder that hangs while it is built or called ends the process.
    """

    def __init__(self, build: Callable[[], Decoder], timeout: float | None) -> None:
        super().__init__(_watched(timeout)(build))
        self._timeout = timeout

    def call(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        with _watched(self._timeout):
            return decoder.decode(syndromes)


@contextmanager
def _watched(timeout: float | None) -> Iterator[None]:
    with _turn:
        if timeout:
            arm_watchdog(timeout)
        try:
            yield
        except SystemExit as stop:
            raise DecoderError(f"the decoder failed: {exit_of_decoder(stop)}") from None
        finally:
            if timeout:
                faulthandler.cancel_dump_traceback_later()

"""Decoders that pass their calls on to another, and what that other states of itself."""

import functools
from collections.abc import Callable

from failfast.core import Packed
from failfast.decoders._adapter import Adapter
from failfast.decoders._cost import CostModel, unknown_cost
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Variant, screen_of
from failfast.decoders._spec import DecoderSpec
from failfast.decoders._stalls import Pace, hasty, pace_of
from failfast.system import System


class StandIn:
    """Gives the answers of a decoder, which is built when first used; for some work that is never.

    It counts the syndromes, those that go to its screen or to its hasty copies included.
    """

    def __init__(self, build: Callable[[], Decoder]) -> None:
        self.inner = functools.cache(build)
        self.decodes = 0

    @property
    def key(self) -> str:
        return self.inner().key

    @property
    def _screen(self) -> Decoder | None:
        screen = screen_of(self.inner())
        return screen and self._watched(screen)

    @property
    def _pace(self) -> Pace | None:
        return pace_of(self.inner())

    def _hasty(self, patience: int) -> Decoder:
        return self._watched(hasty(self.inner(), patience))

    def decode(self, syndromes: Packed) -> Decoded:
        return self._counted(self.inner(), syndromes)

    def call(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        """Every call of the decoder or its screen goes through here, for a subclass to watch."""
        return decoder.decode(syndromes)

    def _watched(self, variant: Decoder) -> Decoder:
        return Variant(variant.key, functools.partial(self._counted, variant))

    def _counted(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        self.decodes += len(syndromes)
        return self.call(decoder, syndromes)


def original(decoder: Decoder) -> Decoder:
    """The decoder behind any stand-ins."""
    return original(decoder.inner()) if isinstance(decoder, StandIn) else decoder


def count_calls(decoder: Decoder, syndromes: int) -> None:
    """Put syndromes that were matched without `decode` on the account of any stand-ins."""
    if isinstance(decoder, StandIn):
        decoder.decodes += syndromes
        count_calls(decoder.inner(), syndromes)


def cost_of(decoder: Decoder, system: System) -> CostModel:
    own = original(decoder)
    return own._cost(system) if isinstance(own, Adapter) else unknown_cost(system)


def states_cost(decoder: Decoder) -> bool:
    own = original(decoder)
    return isinstance(own, Adapter) and any(
        "_cost" in vars(k) for k in type(own).__mro__ if k is not Adapter
    )


def spec_of(decoder: Decoder, system: System) -> DecoderSpec | None:
    """The spec that builds this very decoder on this system, if there is one."""
    if not isinstance(decoder, Adapter) or decoder._system.key != system.key:
        return None
    named = isinstance(getattr(decoder, "_source", ""), str)
    return decoder._spec if named and type(decoder) is decoder._spec._adapter() else None

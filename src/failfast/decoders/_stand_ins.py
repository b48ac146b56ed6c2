"""Decoders that pass their calls on to another, and what that other states of itself."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from failfast.core import Packed, pack, unpack
from failfast.decoders._cost import CostModel, unknown_cost
from failfast.decoders._offers import Offers, Pace, stated_by
from failfast.decoders._pairing import LEFT_OUT, HeraldPairing, Pairing
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Variant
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

    def offers(self) -> Offers:
        offers = offers_of(self.inner())
        screen, copy = offers.screen, offers.hasty
        return replace(
            offers,
            screen=None if screen is None else self._watched(screen),
            hasty=None if copy is None else lambda patience: self._watched(copy(patience)),
        )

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


class Priced(StandIn):
    """It states a cost that was measured."""

    def __init__(self, build: Callable[[], Decoder], cost: CostModel) -> None:
        super().__init__(build)
        self._cost = cost

    def offers(self) -> Offers:
        return replace(super().offers(), cost=self._cost)


class OfObservables(StandIn):
    """The one stand-in that changes an answer: it leaves out all but some of the observables."""

    def __init__(self, whole: Decoder, rows: tuple[int, ...], observables: int) -> None:
        super().__init__(lambda: whole)
        self.rows, self.observables = rows, observables

    def offers(self) -> Offers:
        offers = super().offers()
        if not (pairing := offers.pairing):
            return offers
        places = np.full(self.observables, LEFT_OUT)
        places[list(self.rows)] = np.arange(len(self.rows))
        graphs = ((x, replace(y, observables=places[y.observables])) for x, y in pairing.graphs)
        return replace(offers, pairing=replace(pairing, graphs=tuple(graphs)))

    def call(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        decoded = decoder.decode(syndromes)
        flips = unpack(decoded.observables, self.observables)[:, list(self.rows)]
        return replace(decoded, observables=np.ascontiguousarray(pack(flips)))


_originals: dict[tuple[int, tuple[int, ...]], OfObservables] = {}


def original(decoder: Decoder) -> Decoder:
    """The decoder behind any stand-ins. It is the same object each time, for use as a key."""
    if isinstance(decoder, OfObservables):
        whole = original(decoder.inner())
        if (key := (id(whole), decoder.rows)) not in _originals:
            _originals.clear()
            _originals[key] = OfObservables(whole, decoder.rows, decoder.observables)
        return _originals[key]
    return original(decoder.inner()) if isinstance(decoder, StandIn) else decoder


def count_calls(decoder: Decoder, syndromes: int) -> None:
    """Put syndromes that were matched without `decode` on the account of any stand-ins."""
    if isinstance(decoder, StandIn):
        decoder.decodes += syndromes
        count_calls(decoder.inner(), syndromes)


def offers_of(decoder: Decoder) -> Offers:
    """What a decoder states of itself. Any stand-in passes that on, since it changes no answer."""
    return decoder.offers() if isinstance(decoder, StandIn) else stated_by(decoder)


def cost_of(decoder: Decoder, system: System) -> CostModel:
    return offers_of(decoder).cost or unknown_cost(system)


def stated_cost(decoder: Decoder) -> CostModel | None:
    return offers_of(decoder).cost


def screen_of(decoder: Decoder) -> Decoder | None:
    return offers_of(decoder).screen


def pace_of(decoder: Decoder) -> Pace | None:
    """None unless the decoder has hasty copies."""
    return offers_of(decoder).pace


def hasty(decoder: Decoder, patience: int) -> Decoder:
    if (copy := offers_of(decoder).hasty) is None:
        raise TypeError(f"the work was planned for a decoder with hasty copies, not {decoder.key}")
    return copy(patience)


def pairing_of(decoder: Decoder) -> Pairing | None:
    """None unless the decoder is built on matching with fixed weights."""
    pairing = offers_of(decoder).pairing
    return pairing if isinstance(pairing, Pairing) else None


def herald_pairing_of(decoder: Decoder) -> HeraldPairing | None:
    pairing = offers_of(decoder).pairing
    return pairing if isinstance(pairing, HeraldPairing) else None

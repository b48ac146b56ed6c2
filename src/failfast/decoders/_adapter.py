"""What all adapters share: settings, the key, checks of the input, and decoding by sectors."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Generic, TypeAlias, TypeVar, cast

import numpy as np

from failfast.core import InputError, Ints, Packed, pack, unpack
from failfast.decoders._cost import CostModel, decoded_parts, unknown_cost
from failfast.decoders._protocol import Decoded
from failfast.decoders._screen import Screened, settled
from failfast.decoders._settings import Settings
from failfast.decoders._spec import DecoderSpec
from failfast.decoders._stalls import Counted, iterations_of
from failfast.system import System

Decode: TypeAlias = Callable[[Packed], Decoded]
SomeSettings = TypeVar("SomeSettings", bound=Settings)


class Adapter(ABC, Generic[SomeSettings]):
    """A decoder for one system. A subclass says how to decode a system that has no sectors."""

    _name: str

    def __init__(self, system: System, options: Mapping[str, float | str | None]) -> None:
        """An option may be text, or None for its default."""
        spec = DecoderSpec.of(self._name, options)
        self._system = system
        self._spec = spec.resolve(system)
        self._settings = cast(SomeSettings, spec.settings(system))
        self._remarks: list[str] = []
        self._decode = self._joined(list(map(self._compile, decoded_parts(system))))

    @abstractmethod
    def _compile(self, system: System) -> Decode:
        """Build the back end. Add to `_remarks` what else, beside the options, decides answers."""

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        """What a shot costs, in a model fitted to timings of this decoder on the catalog."""
        return unknown_cost(system)

    @classmethod
    def _has_screen(cls, settings: SomeSettings) -> bool:
        """Whether a decoder with these settings has a screen: see `screen_of`."""
        return False

    @property
    def key(self) -> str:
        """The decoder's name and every setting that can change an answer."""
        return "; ".join([str(self._spec), *dict.fromkeys(self._remarks)])

    def decode(self, syndromes: Packed) -> Decoded:
        """Decode a batch with one row for each shot, bit-packed as Stim and sinter do it."""
        width = (self._system.detectors + 7) // 8
        syndromes = np.ascontiguousarray(syndromes)
        if syndromes.dtype != np.uint8 or syndromes.shape[1:] != (width,):
            raise InputError(
                f"syndromes must be bit-packed uint8 of shape (shots, {width}), "
                f"not {syndromes.dtype} of shape {syndromes.shape}"
            )
        return self._decode(syndromes)

    def _joined(self, parts: Sequence[Decode]) -> Decode:
        """From a back end for each sector, or for the system if it has none."""
        if not (system := self._system).sectors:
            return parts[0]

        def decode(syndromes: Packed) -> Decoded:
            fired = unpack(syndromes, system.detectors)
            flips = np.zeros((len(fired), system.observables), dtype=np.uint8)
            valid = np.ones(len(fired), dtype=bool)
            sure, iterations = valid.copy(), list[Ints]()
            for sector, part in zip(system.sectors, parts, strict=True):
                decoded = part(np.ascontiguousarray(pack(fired[:, sector.detectors])))
                flips[:, sector.observables] = unpack(decoded.observables, len(sector.observables))
                valid &= decoded.valid
                sure &= settled(decoded)
                iterations += iterations_of([decoded])
            if iterations:
                counts = np.sum(iterations, axis=0)
                return Counted(observables=pack(flips), valid=valid, iterations=counts)
            if not sure.all():
                return Screened(observables=pack(flips), valid=valid, settled=sure)
            return Decoded(observables=pack(flips), valid=valid)

        return decode

    def __reduce__(self) -> tuple[object, ...]:
        """Back ends do not pickle, so a copy builds its own."""
        return partial(type(self), **dataclasses.asdict(self._settings)), (self._system,)

    def __repr__(self) -> str:
        return f"<Decoder {self.key}>"

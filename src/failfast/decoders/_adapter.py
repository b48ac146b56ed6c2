"""What our decoders share: settings, the key, checks of the input, and decoding by sectors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import ClassVar, Generic, TypeAlias, TypeVar, cast

import numpy as np

from failfast.core import InputError, Packed
from failfast.decoders._assumed import assumed_system
from failfast.decoders._cost import CostModel
from failfast.decoders._cut import cut
from failfast.decoders._light import LightTable
from failfast.decoders._offers import Offers
from failfast.decoders._packing import SectorPacking
from failfast.decoders._protocol import Decoded
from failfast.decoders._rows import decoded_sectors, needed_sectors, part_of
from failfast.decoders._settings import Settings, TableSettings, spelled
from failfast.system import Simulator, System

Decode: TypeAlias = Callable[[Packed], Decoded]
_JOINED: dict[str, np.ufunc] = {
    "valid": np.logical_and,
    "confidence": np.minimum,
    "discarded": np.logical_or,
    "settled": np.logical_and,
    "iterations": np.add,
}
"""How a shot's value follows from those of its sectors."""
SomeSettings = TypeVar("SomeSettings", bound=Settings)


class Adapter(ABC, Generic[SomeSettings]):
    """A decoder for one system. A subclass says how to decode a system that has no sectors."""

    _name: str
    _settings_class: ClassVar[type[Settings]] = Settings
    _both_sectors: ClassVar[bool] = False
    """Whether it gets all of a circuit's detectors, unless the user names a decoding."""
    _drops_redundant_detectors: ClassVar[bool] = False
    """Whether it is spared the detectors that only hide a graph."""

    def __init__(self, system: System, options: Mapping[str, object]) -> None:
        """An option may be text, or None for its default."""
        settings = self._settings_class.on(system, options, self._name)
        self._sampled, self._remarks = system, list[str]()
        if isinstance(system.simulation, Simulator) and self._name != "none":
            raise InputError(
                f"simulator {system.name} says itself which shots fail: give no decoder"
            )
        if system.simulation and settings.model:
            raise InputError("a decoder's model under loss is the system's own, so omit model")
        system = self._assumed(system)
        if settings.model:
            system = assumed_system(system, settings.model)
            self._remarks.append(f"model {system.key[:12]}")
        self._system, self._settings = system, cast(SomeSettings, settings)
        self._sectors = (needed_sectors if self._drops_redundant_detectors else decoded_sectors)(
            system
        )
        parts = [part_of(system, sector) for sector in self._sectors]
        self._is_whole = parts[0] is system
        depth = settings.table if isinstance(settings, TableSettings) else 0
        self._tables = [LightTable(part, settings.prior, depth) for part in parts if depth]
        self._decode = self._joined(list(map(self._compile, parts)))
        if settings.cut is not None:
            self._decode = cut(self._decode, settings.cut, system, self._name)

    def _assumed(self, system: System) -> System:
        """The independent errors that it is built from."""
        return system.model or system

    @abstractmethod
    def _compile(self, system: System) -> Decode:
        """Build the back end. Add to `_remarks` what else, beside the options, decides answers."""

    @classmethod
    def _cost(cls, system: System) -> CostModel | None:
        """What a shot costs, if that is known, in a model fitted to timings on the catalog."""
        return None

    @classmethod
    def _cost_under(cls, system: System, settings: SomeSettings) -> CostModel | None:
        """For a decoder whose cost depends much on its settings."""
        return cls._cost(system)

    @classmethod
    def _has_screen(cls, settings: SomeSettings) -> bool:
        """Whether a decoder with these settings would offer a screen."""
        return False

    @property
    def key(self) -> str:
        """The decoder's name and every setting that can change an answer."""
        head = spelled(self._name, self._settings.options)
        return "; ".join([head, *dict.fromkeys(self._remarks)])

    def offers(self) -> Offers:
        """What the decoder states of itself."""
        cost = self._cost_under(self._system, self._settings)
        return Offers(cost=cost, discards=self._settings.discards_shots, min_gap=self._settings.cut)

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
        """From a back end for each sector, behind any tables."""
        if self._tables:
            pairs = zip(self._tables, parts, strict=True)
            parts = [partial(table.decode, part) for table, part in pairs]
        return parts[0] if self._is_whole else partial(self._by_sectors, parts)

    def _by_sectors(self, parts: Sequence[Decode], syndromes: Packed) -> Decoded:
        found = [part(own) for part, own in zip(parts, self._packing.apart(syndromes), strict=True)]
        joined = {
            name: join.reduce([getattr(each, name) for each in found])
            for name, join in _JOINED.items()
            if getattr(found[0], name) is not None
        }
        return Decoded(observables=self._packing.together([x.observables for x in found]), **joined)

    @cached_property
    def _packing(self) -> SectorPacking:
        return SectorPacking(self._system, self._sectors)

    def __reduce__(self) -> tuple[object, ...]:
        """Back ends do not pickle, so a copy builds its own."""
        build: Callable[..., object] = type(self)
        return partial(build, **self._settings.options), (self._sampled,)

    def __repr__(self) -> str:
        return f"<Decoder {self.key}>"

"""A decoder as a name and options: what a command line, a config file or a worker is given."""

from __future__ import annotations

import dataclasses
import importlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, TypeVar

from failfast.core import InputError, did_you_mean, other_keywords
from failfast.decoders._settings import (
    BpLsdSettings,
    BpOsdSettings,
    RelaySettings,
    Settings,
    SinterSettings,
)

if TYPE_CHECKING:
    from failfast.decoders._adapter import Adapter
    from failfast.decoders._cost import CostModel
    from failfast.decoders._protocol import Decoder
    from failfast.system import System, SystemSpec

P = ParamSpec("P")
T = TypeVar("T")


class _Kind(NamedTuple):
    settings: type[Settings]
    module: str
    adapter: str
    both_sectors: bool = False
    """Whether it gets all of a circuit's detectors by default."""


_KINDS = {
    "matching": _Kind(Settings, "_matching", "Matching"),
    "correlated-matching": _Kind(Settings, "_matching", "CorrelatedMatching", both_sectors=True),
    "relay": _Kind(RelaySettings, "_relay", "Relay"),
    "bposd": _Kind(BpOsdSettings, "_bposd", "BpOsd"),
    "bplsd": _Kind(BpLsdSettings, "_bplsd", "BpLsd"),
    "lookup": _Kind(Settings, "_lookup", "Lookup"),
    "chromobius": _Kind(Settings, "_extras", "Chromobius", both_sectors=True),
    "tesseract": _Kind(Settings, "_extras", "Tesseract", both_sectors=True),
}
_SINTER = _Kind(SinterSettings, "_sinter", "SinterDecoder")
_ALIASES = {
    "pymatching": "matching",
    "pymatching-correlated": "correlated-matching",
    "relay-bp": "relay",
    "bp-osd": "bposd",
    "bp-lsd": "bplsd",
}
DECODER_NAMES = tuple(name for name, kind in _KINDS.items() if kind.module != "_extras")
"""Those that need no optional package."""


@dataclass(frozen=True)
class DecoderSpec:
    """A decoder's name and options. Without a name, `resolve` picks one that suits the system."""

    name: str | None = None
    options: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        options = {str(key).replace("-", "_"): str(value) for key, value in self.options.items()}
        object.__setattr__(self, "options", options)
        if self.name is not None:
            object.__setattr__(self, "name", _known_name(self.name))
            self._settings_class().read({"prior": "1", **options}, self.name)

    @classmethod
    def of(cls, name: str | None, options: Mapping[str, object]) -> DecoderSpec:
        """From options of any type; one that is None keeps its default."""
        return cls(name, {key: str(value) for key, value in options.items() if value is not None})

    @classmethod
    def parse(cls, name: str | None, assignments: Iterable[str] = ()) -> DecoderSpec:
        """From options written as `key=value`."""
        options = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"a decoder option is written key=value, not {assignment!r}")
            options[key.strip()] = value.strip()
        return cls(name, options)

    @classmethod
    def from_key(cls, key: str) -> DecoderSpec:
        """The spec that a built-in decoder's key begins with, as `__str__` wrote it."""
        name, _, options = key.partition("; ")[0].removesuffix(")").partition("(")
        return cls.parse(name, re.split(r", (?=\w+=)", options) if options else ())

    def resolve(self, system: System) -> DecoderSpec:
        """This decoder on this system, with its name and every option filled in."""
        if self.name is None:
            from failfast.decoders._default import default_decoder

            return default_decoder(system, self.options).decoder.resolve(system)
        values = dataclasses.asdict(self.settings(system))
        return self.of(self.name, {key: value for key, value in values.items() if value != ""})

    def grounds(self, system: System) -> str:
        """What the user should know of how this decoder was chosen, or of what it sees."""
        from failfast.decoders._default import default_decoder

        if self.name is None:
            return default_decoder(system, self.options).grounds
        if self.is_plug_in and (system.left_out or system.sectors):
            return (
                "The decoder sees only one sector at a time. Give --decoding xyz for it to see "
                "every detector, as it would under sinter."
            )
        return ""

    def reading(self, source: SystemSpec) -> SystemSpec:
        """With xyz decoding, if the user has chosen none and this decoder uses both sectors."""
        if source.decoding or not source.is_circuit:
            return source
        needs_all = self.uses_both_sectors
        if self.is_plug_in:
            from failfast.decoders._both_sectors import reads_other_sector

            needs_all = reads_other_sector(source.load(), self.name, self.options)
        return dataclasses.replace(source, decoding="xyz") if needs_all else source

    @property
    def uses_both_sectors(self) -> bool:
        return _KINDS.get(self.name or "", _SINTER).both_sectors

    @property
    def is_plug_in(self) -> bool:
        return self.name is not None and self.name not in _KINDS

    def settings(self, system: System) -> Settings:
        """The options given here, else the system's own, else the decoder's defaults."""
        name = self.name or "default"
        own = self.of(None, {"prior": system.p_ref, **system.decoder_defaults.get(name, {})})
        settings = self._settings_class().read(own.options | self.options, name)
        try:
            system.fault_probability(settings.prior)
        except InputError as error:
            raise InputError(f"decoder option prior: {error}") from None
        return settings

    def build(self, system: System) -> Decoder:
        spec = self.resolve(system)
        assert spec.name is not None
        source = () if spec.name in _KINDS else (spec.name,)
        build: Callable[..., Decoder] = spec._adapter()
        return build(system, *source, **spec.options)

    def cost(self, system: System) -> CostModel:
        """What the decoder states of its cost, without building it."""
        return self.resolve(system)._adapter()._cost(system)

    def has_screen(self, system: System) -> bool:
        spec = self.resolve(system)
        return spec._adapter()._has_screen(spec.settings(system))

    def _adapter(self) -> type[Adapter[Any]]:
        kind = _KINDS.get(self.name or "", _SINTER)
        module = importlib.import_module(f"failfast.decoders.{kind.module}")
        adapter: type[Adapter[Any]] = getattr(module, kind.adapter)
        return adapter

    def _settings_class(self) -> type[Settings]:
        return _KINDS.get(self.name or "", _SINTER).settings

    def __str__(self) -> str:
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name or 'default'}({options})" if options else self.name or "default"


def sees_every_detector(decoder: object) -> bool:
    """Whether a circuit is read whole for this decoder, unless the user names a decoding.

    It may be a name, a spec, a `sinter.Decoder`, a decoder that is built already, or None.
    """
    if decoder is None or isinstance(decoder, str):
        decoder = DecoderSpec(decoder)
    if isinstance(decoder, DecoderSpec):
        return decoder.is_plug_in or decoder.uses_both_sectors
    return not (hasattr(decoder, "key") and hasattr(decoder, "decode"))


def options_of(decoder: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Refuses a keyword that is none of this decoder's options, and suggests the nearest."""
    return other_keywords(lambda name, value: DecoderSpec.of(decoder, {name: value}))


def _known_name(name: str) -> str:
    module, colon, function = name.partition(":")
    if colon:
        if not all(part.isidentifier() for part in [*module.split("."), function]):
            raise InputError(f"a sinter decoder is named module:function, not {name!r}")
        return name
    plain = name.lower().replace("_", "-")
    plain = _ALIASES.get(plain, plain)
    if plain not in _KINDS:
        advice = did_you_mean(name, [*_KINDS, "module:function"])
        raise InputError(f"there is no decoder {name!r}. {advice}")
    return plain

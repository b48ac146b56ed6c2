"""A decoder as a name and options: what a command line, a config file or a worker is given."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from failfast.core import InputError, did_you_mean
from failfast.decoders._registry import DECODERS, EXTRAS, adapter_of
from failfast.decoders._settings import Settings, as_text, spelled

if TYPE_CHECKING:
    from failfast.decoders._cost import CostModel
    from failfast.decoders._protocol import Decoder
    from failfast.readers import SystemSpec
    from failfast.system import System

_ALIASES = {"relay-bp": "relay", "bp-osd": "bposd", "bp-lsd": "bplsd"}


@dataclass(frozen=True)
class DecoderSpec:
    """A decoder's name and options. One without a name must go through `choice.choose` first."""

    name: str | None = None
    options: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", as_text(self.options))
        if self.name and "(" in self.name:  # Its own options stand before the common ones.
            if not self.name.endswith(")"):
                raise InputError(f"a decoder is written name(key=value), not {self.name!r}")
            own = DecoderSpec.from_key(self.name)
            object.__setattr__(self, "name", own.name)
            self.options.update(own.options)
        if self.options.get("model"):  # Jobs may run in another directory.
            self.options["model"] = str(Path(self.options["model"]).absolute())
        if self.name is not None:
            object.__setattr__(self, "name", _known_name(self.name))
        if self.name is not None and self.options:
            adapter_of(self.name)._settings_class.read({"prior": "1", **self.options}, self.name)

    @classmethod
    def of(cls, name: str | None, options: Mapping[str, object]) -> DecoderSpec:
        """From options of any type; one that is None keeps its default."""
        return cls(name, as_text(options))

    @classmethod
    def parse(cls, name: str | None, assignments: Iterable[str] = ()) -> DecoderSpec:
        """From options written as `key=value`."""
        options: dict[str, str] = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"a decoder option is written key=value, not {assignment!r}")
            if (key := key.strip().replace("-", "_")) in options:
                raise InputError(f"decoder option {key} is given twice")
            options[key] = value.strip()
        return cls(name, options)

    @classmethod
    def from_key(cls, key: str) -> DecoderSpec:
        """The spec that a built-in decoder's key begins with, as `__str__` wrote it."""
        name, _, options = key.partition("; ")[0].removesuffix(")").partition("(")
        return cls.parse(name.strip(), re.split(r",\s*(?=[\w-]+=)", options) if options else ())

    def with_cut(self, min_gap: float | None) -> DecoderSpec:
        """The commands, `analyze` and a config take the option `min_gap` by itself too."""
        if min_gap is None:
            return self
        if "min_gap" in self.options:
            raise InputError("min_gap is given twice: by itself, and as a decoder option")
        return DecoderSpec.of(self.name, {**self.options, "min_gap": min_gap})

    def resolve(self, system: System) -> DecoderSpec:
        """This decoder on this system, with every option filled in."""
        return DecoderSpec(self.name, self._settings(system).options)

    def reading(self, source: SystemSpec) -> SystemSpec:
        """With xyz decoding, if the user has chosen none and this decoder uses both sectors."""
        if source.decoding or not source.is_circuit or not self.uses_both_sectors:
            return source
        return dataclasses.replace(source, decoding="xyz")

    @property
    def uses_both_sectors(self) -> bool:
        return self.name is not None and adapter_of(self.name)._both_sectors

    @property
    def is_plug_in(self) -> bool:
        """Whether it is a sinter decoder, whose code is not ours."""
        return self.name is not None and self.name not in DECODERS

    @property
    def is_timed(self) -> bool:
        """Whether the cost of a shot is that of a user's code, which only a measurement tells."""
        return self.is_plug_in or self.name == "none"

    @property
    def may_discard(self) -> bool:
        """Whether it could discard a shot. Only a call can tell for sure of a user's decoder."""
        asked = self.options.get("discards", "0").lower() not in ("0", "false")
        return asked or "min_gap" in self.options or ":" in (self.name or "")

    @property
    def may_cut(self) -> bool:
        """Whether it could have a cut on confidence."""
        return "min_gap" in self.options or self == FOREIGN

    def build(self, system: System) -> Decoder:
        spec = self.resolve(system)
        build: Callable[..., Decoder] = adapter_of(str(spec.name))
        if spec.name in DECODERS | EXTRAS:
            return build(system, **spec.options)
        return build(system, spec.name, options=spec.options)

    def cost(self, system: System) -> CostModel:
        """What the decoder states of its cost, without building it."""
        from failfast.decoders._cost import unknown_cost

        stated = adapter_of(str(self.name))._cost_under(
            system.model or system, self._settings(system)
        )
        return stated or unknown_cost(system)

    def has_screen(self, system: System) -> bool:
        return adapter_of(str(self.name))._has_screen(self._settings(system))

    def _settings(self, system: System) -> Settings:
        assert self.name is not None, "the default decoder has not been chosen"
        return adapter_of(self.name)._settings_class.on(system, self.options, self.name)

    def __str__(self) -> str:
        return spelled(self.name or "default", self.options)


def told_apart(specs: Sequence[DecoderSpec]) -> list[str]:
    """Each one's name, and the options in which it differs from others of that name."""

    def label(spec: DecoderSpec) -> str:
        twins = [each.options for each in specs if each.name == spec.name]
        own = {
            key: Path(value).stem if key == "model" else value
            for key, value in spec.options.items()
            if any(each.get(key) != value for each in twins)
        }
        return ",".join([str(spec.name), *map("=".join, own.items())])

    return list(map(label, specs))


def sees_every_detector(decoder: object) -> bool:
    """Whether a circuit is read whole for this decoder, unless the user names a decoding.

    It may be a name, a spec, a `sinter.Decoder`, a decoder that is built already, or None.
    """
    if decoder is None or isinstance(decoder, str):
        decoder = DecoderSpec(decoder)
    if isinstance(decoder, DecoderSpec):
        return decoder.uses_both_sectors
    return not (hasattr(decoder, "key") and hasattr(decoder, "decode"))


def spec_of(decoder: Decoder, system: System) -> DecoderSpec | None:
    """The spec that builds this very decoder on this system, if there is one."""
    from failfast.decoders._adapter import Adapter

    if not isinstance(decoder, Adapter) or decoder._sampled.key != system.key:
        return None
    is_named = isinstance(getattr(decoder, "_source", ""), str)
    is_plain = type(decoder) is adapter_of(decoder._name) and "decode" not in vars(decoder)
    return DecoderSpec(decoder._name, decoder._settings.options) if is_named and is_plain else None


def _known_name(name: str) -> str:
    module, colon, function = name.partition(":")
    if colon:
        if not all(part.isidentifier() for part in [*module.split("."), function]):
            raise InputError(f"a sinter decoder is named module:function, not {name!r}")
        return name
    plain = name.lower().replace("_", "-")
    if (plain := _ALIASES.get(plain, plain)) in DECODERS | EXTRAS:
        return plain
    from failfast.decoders._sinter import built_in_decoders

    theirs = {each.replace("_", "-"): each for each in built_in_decoders()}
    if plain not in theirs:
        advice = did_you_mean(name, [*DECODERS, *EXTRAS, *theirs.values(), "module:function"])
        raise InputError(f"there is no decoder {name!r}. {advice}")
    return theirs[plain]


FOREIGN = DecoderSpec("python:object")
"""Stands in a stored study for a decoder that only its caller can build."""

"""From what `analyze` was given to a case, its system and its decoder."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import stim

from failfast.analysis import Case, is_worth_surveying, looking_first
from failfast.choice import build_chosen
from failfast.core import InputError
from failfast.decoders import (
    FOREIGN,
    Decoder,
    DecoderSpec,
    SinterDecoder,
    sees_every_detector,
    spec_of,
)
from failfast.readers import SystemSpec, make_spec
from failfast.study._cases import make_case
from failfast.study._schema import entry_of
from failfast.system import System


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """One system under one decoder, as they were given."""

    system: object
    """A `SystemSpec`, or whatever `analyze` takes."""
    decoder: Any
    """A `DecoderSpec`, a `Decoder` or a `sinter.Decoder`."""
    keys: Mapping[str, Any]
    """The rest of its entry in a config."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """How to read a system that is no spec."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those of a `sinter.Decoder`."""

    def __str__(self) -> str:
        source = self.system.source if isinstance(self.system, SystemSpec) else self.system
        return os.fspath(source) if isinstance(source, str | os.PathLike) else "the system"

    @property
    def may_match(self) -> bool:
        """Whether its decoder may be matching, or be chosen in a trial with it."""
        return isinstance(self.decoder, DecoderSpec) and "matching" in (
            self.decoder.name or "matching"
        )

    def check(self) -> None:
        """Refuse bad keys without loading anything."""
        entry_of(SystemSpec("system"), self.keys, "the arguments")

    def load(self) -> "Loaded":
        """A decoder that a spec can build goes by that spec, as the workflow's would."""
        system, spec = self._read()
        decoder = self.decoder
        if not isinstance(decoder, DecoderSpec):
            decoder = (_is_built(decoder) and spec_of(decoder, system)) or FOREIGN
        keys = {**self.keys, "decoder": decoder.name, "decoder_options": decoder.options}
        case = make_case(entry_of(spec, keys, "the arguments"), system=system, is_kept=False)
        if not is_worth_surveying(system, case.decoder.cost(system)):
            case = looking_first(case)
        if not isinstance(self.system, SystemSpec):
            case = replace(case, name=system.name)
        if decoder is not FOREIGN:
            return Loaded(case, system)
        if _is_built(self.decoder):  # What it sees was settled by whoever built it.
            case = replace(case, decoder_grounds="")
        return Loaded(case, system, self.decoder, self.options)

    def _read(self) -> tuple[System, SystemSpec]:
        source, reading = self.system, dict(self.reading)
        if isinstance(source, str | os.PathLike):
            source = make_spec(source, reading)
        if isinstance(source, SystemSpec):
            if source.is_circuit and not source.decoding and sees_every_detector(self.decoder):
                source = replace(source, decoding="xyz")
            return source.load(), source
        if isinstance(source, stim.Circuit):
            decoding = "xyz" if sees_every_detector(self.decoder) else None
            source = System.from_stim(source, decoding=decoding, **reading)
        elif isinstance(source, stim.DetectorErrorModel):
            source = System.from_dem(source, **reading)
        elif not isinstance(source, System):
            raise InputError(
                f"cannot analyze a {type(source).__name__}: give a file, a catalog name, a "
                "stim.Circuit, a stim.DetectorErrorModel or a System"
            )
        elif reading:
            name = next(iter(reading))
            raise InputError(f"a System has been read already: give {name}= to load_system")
        return source, SystemSpec(source.name)


@dataclass(frozen=True)
class Loaded:
    """A case with its system, and its decoder as given if the case's spec cannot build that."""

    case: Case
    system: System
    given: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def unreported(self) -> "Loaded":
        """For a run that is only asked for its rates."""
        assert self.case.goal
        return replace(
            self, case=replace(self.case, goal=replace(self.case.goal, is_reported=False))
        )

    def build(self) -> Decoder:
        if self.given is None:
            return build_chosen(self.case.decoder, self.system)
        if _is_built(self.given):
            built: Decoder = self.given
            return built
        return SinterDecoder(self.system, self.given, options=self.options)


def wanted_decoder(given: Any, options: Mapping[str, float | str]) -> Any:
    if given is None or isinstance(given, str):
        return DecoderSpec.of(given, options)
    if options and _is_built(given):
        raise InputError(
            "min_gap and decoder_options go with a decoder's name, not with a built decoder"
        )
    return given


def _is_built(decoder: object) -> bool:
    return hasattr(decoder, "decode") and hasattr(decoder, "key")

"""The other decoders of the same system."""

from dataclasses import dataclass

from failfast.decoders import DecoderSpec
from failfast.readers import SystemSpec


@dataclass(frozen=True, kw_only=True)
class Rival:
    decoder: DecoderSpec
    system: SystemSpec | None
    """None if it reads the system in the same way."""
    digest: str
    """Of both, as in its own case."""


@dataclass(frozen=True)
class RivalSettings:
    rivals: tuple[Rival, ...] = ()

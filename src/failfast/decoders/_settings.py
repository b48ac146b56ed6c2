"""The options that decoders share, and how options are read."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from failfast.core import InputError, did_you_mean

if TYPE_CHECKING:
    from failfast.system import System

MAX_COUNT = 1_000_000
DEEPEST_TABLE = 4
"""Each further fault multiplies the work of a table by the columns at a detector."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What every decoder takes."""

    prior: float
    """The physical error rate that the decoder assumes; by default the system's `p_ref`."""

    @classmethod
    def read(cls, options: Mapping[str, str], decoder: str) -> Self:
        """From options as text, `prior` among them."""
        kinds = {field.name: field.type for field in dataclasses.fields(cls)}
        for name in options:
            if name not in kinds:
                raise InputError(f"{decoder} has no option {name!r}. {did_you_mean(name, kinds)}")
        values = {
            name: text if kinds[name] is str else _number(name, text, whole=kinds[name] is int)
            for name, text in options.items()
        }
        return cls(**values)  # type: ignore[arg-type]

    @classmethod
    def on(cls, system: "System", options: Mapping[str, object], decoder: str) -> Self:
        """The options given here, else the system's own, else the decoder's defaults."""
        own = {"prior": system.p_ref, **system.decoder_defaults.get(decoder, {})}
        settings = cls.read(as_text(own) | as_text(options), decoder)
        try:
            system.check_p(settings.prior)
        except InputError as error:
            raise InputError(f"decoder option prior: {error}") from None
        return settings

    @property
    def options(self) -> dict[str, str]:
        """As text, without a name or a table that is not there."""
        values = dataclasses.asdict(self).items()
        return as_text({k: v for k, v in values if v != "" and (k, v) != ("table", 0)})

    def _require(self, name: str, low: float, high: float) -> None:
        if not low <= (value := getattr(self, name)) <= high:
            raise InputError(f"decoder option {name} must be from {low} to {high}, not {value}")


@dataclass(frozen=True, kw_only=True)
class TableSettings(Settings):
    """For a decoder that may fail on light sets."""

    table: int = 0
    """A syndrome that so few faults explain is answered exactly, before the decoder sees it."""

    def __post_init__(self) -> None:
        self._require("table", 0, DEEPEST_TABLE)


@dataclass(frozen=True, kw_only=True)
class BpSettings(TableSettings):
    iterations: int
    """The most iterations of min-sum belief propagation."""
    scaling: float
    """The factor on min-sum messages; 0 raises it towards 1 as the iterations go on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("iterations", 1, MAX_COUNT)
        self._require("scaling", 0, 1)


def as_text(options: Mapping[str, object]) -> dict[str, str]:
    """One that is None keeps its default. A hyphen stands for an underscore."""
    return {str(k).replace("-", "_"): str(v) for k, v in options.items() if v is not None}


def spelled(name: str, options: Mapping[str, str]) -> str:
    """How a decoder's key begins."""
    text = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{name}({text})" if text else name


def _number(name: str, text: str, *, whole: bool) -> float:
    try:
        value = int(text) if whole and text.isdecimal() else float(text)
        usable = math.isfinite(value) and not (whole and value % 1)
    except (ValueError, OverflowError):
        usable = False
    if not usable:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"decoder option {name} must be {kind}, not {text!r}")
    return int(value) if whole else value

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
_OFF = [("table", 0), ("discards", 0)]
_TRUTHS = {"true": "1", "false": "0"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What every decoder takes."""

    prior: float
    """The physical error rate that the decoder assumes; by default the system's `p_ref`."""
    model: str = ""
    """A circuit or an error model that the decoder is built from, in place of the system."""

    @classmethod
    def read(cls, options: Mapping[str, str], decoder: str) -> Self:
        """From options as text, `prior` among them."""
        kinds = {field.name: field.type for field in dataclasses.fields(cls)}
        for name in options:
            if name == "min_gap" and name not in kinds:
                raise no_confidence(decoder)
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
        """As text, without those that are switched off."""
        values = dataclasses.asdict(self).items()
        return as_text({k: v for k, v in values if v != "" and (k, v) not in _OFF})

    @property
    def cut(self) -> float | None:
        """The confidence under which a shot is discarded, for a decoder that takes `min_gap`."""
        return getattr(self, "min_gap", None)

    @property
    def discards_shots(self) -> bool:
        return self.cut is not None or bool(getattr(self, "discards", 0))

    def _check_cut(self) -> None:
        if self.cut is not None and self.cut < 0:
            raise InputError(f"min_gap is in decibels and cannot be negative, not {self.cut:g}")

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
class MatchingSettings(TableSettings):
    min_gap: float | None = None
    """A shot whose complementary gap is under so many decibels is discarded."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_cut()
        if self.min_gap is not None and self.table:
            raise InputError("a table of light sets gives no confidence, so min_gap needs table=0")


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


def no_confidence(decoder: str) -> InputError:
    return InputError(
        f"{decoder} gives no confidence, so min_gap has nothing to cut on. Use matching, "
        "correlated-matching, desaturation, or a plug-in with decode_shots_with_confidence"
    )


def as_text(options: Mapping[str, object]) -> dict[str, str]:
    """One that is None keeps its default. A hyphen stands for an underscore."""
    return {str(k).replace("-", "_"): str(v) for k, v in options.items() if v is not None}


def spelled(name: str, options: Mapping[str, str]) -> str:
    """How a decoder's key begins."""
    text = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{name}({text})" if text else name


def _number(name: str, text: str, *, whole: bool) -> float:
    text = _TRUTHS.get(text.lower(), text) if name == "discards" else text
    try:
        value = int(text) if whole and text.isdecimal() else float(text)
        usable = math.isfinite(value) and not (whole and value % 1)
    except (ValueError, OverflowError):
        usable = False
    if not usable:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"decoder option {name} must be {kind}, not {text!r}")
    return int(value) if whole else value

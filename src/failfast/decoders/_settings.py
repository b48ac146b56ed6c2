"""The options of each decoder, with the paper's values as defaults."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from failfast.core import InputError, did_you_mean

PRECISIONS = ("int16", "float32")
MAX_COUNT = 1_000_000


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

    def _require(self, name: str, low: float, high: float) -> None:
        if not low <= (value := getattr(self, name)) <= high:
            raise InputError(f"decoder option {name} must be from {low} to {high}, not {value}")


@dataclass(frozen=True, kw_only=True)
class RelaySettings(Settings):
    gamma0: float = 0.125
    """The memory strength of every column in the first leg."""
    gamma_low: float = -0.24
    """Later legs draw each column's memory strength uniformly from here to `gamma_high`."""
    gamma_high: float = 0.66
    first_iterations: int = 80
    """The most iterations in the first leg."""
    leg_iterations: int = 60
    """The most iterations in each later leg."""
    legs: int = 600
    """The most legs after the first."""
    solutions: int = 6
    """Stop once this many legs have converged, and return the likeliest of their corrections."""
    seed: int = 0
    """Fixes the table of memory strengths, which is part of the decoder."""
    precision: str = "int16"
    """The arithmetic of the messages: int16, or the slower float32."""

    def __post_init__(self) -> None:
        self._require("gamma0", -1, 1)
        self._require("gamma_high", -1, 1)
        self._require("gamma_low", -1, self.gamma_high)
        self._require("first_iterations", 1, MAX_COUNT)
        self._require("leg_iterations", 1, MAX_COUNT)
        self._require("legs", 0, MAX_COUNT)
        self._require("solutions", 1, MAX_COUNT)
        self._require("seed", 0, 2**63 - 1)
        if self.precision not in PRECISIONS:
            advice = did_you_mean(self.precision, PRECISIONS)
            raise InputError(f"relay has no precision {self.precision!r}. {advice}")


@dataclass(frozen=True, kw_only=True)
class BpSettings(Settings):
    iterations: int
    """The most iterations of min-sum belief propagation."""
    scaling: float
    """The factor on min-sum messages; 0 raises it towards 1 as the iterations go on."""

    def __post_init__(self) -> None:
        self._require("iterations", 1, MAX_COUNT)
        self._require("scaling", 0, 1)


@dataclass(frozen=True, kw_only=True)
class BpOsdSettings(BpSettings):
    iterations: int = 100
    scaling: float = 0.5
    """From benchmarks/study_osd_scaling.py. The 1 of ldpc fails on far more light sets."""
    order: int = 10
    """The order of the combination sweep that follows if BP does not converge; 0 for none."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("order", 0, 1000)


@dataclass(frozen=True, kw_only=True)
class BpLsdSettings(BpSettings):
    """The order is always 0: ldpc writes out of bounds if a cluster is too small for its sweep."""

    iterations: int = 30
    scaling: float = 0.625


@dataclass(frozen=True, kw_only=True)
class SinterSettings(Settings):
    name: str = ""
    """Which decoder to take, if `module:function` offers several."""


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

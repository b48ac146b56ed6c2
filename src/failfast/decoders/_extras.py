"""Decoders from optional packages, by name."""

import importlib
from importlib import metadata
from typing import Any, ClassVar

from failfast.core import InputError
from failfast.decoders._adapter import Adapter
from failfast.decoders._cost import CostModel, iterative_cost
from failfast.decoders._decompose import Decomposition, whole_errors
from failfast.decoders._sinter import SinterDecoder
from failfast.system import System


class _Extra(SinterDecoder):
    """A package's own sinter decoder, which gets the errors whole."""

    _module: ClassVar[str]
    _offers: ClassVar[str]
    """The function that returns the package's decoders by name."""

    def __init__(self, system: System, *, prior: float | str | None = None) -> None:
        try:
            module = importlib.import_module(self._module)
        except ImportError:
            raise InputError(
                f"{self._name} is an optional extra. In failfast's checkout, install it with: "
                f'pip install ".[{self._name}]"'
            ) from None
        self._decoder = getattr(module, self._offers)()[self._name]
        self._attributes = f"version {metadata.version(self._module)}"
        Adapter.__init__(self, system, {"prior": prior})

    def _errors(self, system: System) -> Decomposition:
        errors = whole_errors(system, self._settings.prior)
        return Decomposition({(effect,): p for effect, p in errors.items()}, "")

    def __reduce__(self) -> tuple[Any, ...]:
        return Adapter.__reduce__(self)


class Chromobius(_Extra):
    """For colour codes whose detectors have their basis and colour as a fourth coordinate."""

    _name, _module, _offers = "chromobius", "chromobius", "sinter_decoders"

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return CostModel(fixed=1e-6 + 2e-9 * system.detectors, per_fault=4e-6, slowdown=3.0)


class Tesseract(_Extra):
    """A search for the likeliest error, at the package's standard settings."""

    _name, _module = "tesseract", "tesseract_decoder"
    _offers = "make_tesseract_sinter_decoders_dict"

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return iterative_cost(system, per_entry=3e-7)

"""Sinter decoders from optional packages, by name."""

import importlib
from importlib import metadata
from typing import Any, ClassVar

from failfast.core import InputError
from failfast.decoders._adapter import Adapter
from failfast.decoders._sinter import SinterDecoder, choose
from failfast.system import System


class Extra(SinterDecoder):
    """A package's own sinter decoder of the same name."""

    _module: ClassVar[str]
    _function: ClassVar[str]
    """It returns the package's decoders by name."""

    def __init__(
        self, system: System, *, prior: float | str | None = None, name: str | None = None
    ) -> None:
        plug_in = self.plug_in(name)
        self._identity = f"version {metadata.version(self._module)}"
        self._begin(system, plug_in, {"prior": prior, "name": name})

    @classmethod
    def plug_in(cls, name: str | None) -> Any:
        try:
            module = importlib.import_module(cls._module)
        except ImportError:
            raise InputError(
                f"{cls._name} is an optional extra. In failfast's checkout, install it with: "
                f'pip install ".[{cls._name}]"'
            ) from None
        return choose(getattr(module, cls._function)(), name or cls._name, cls._module)

    def __reduce__(self) -> tuple[Any, ...]:
        return Adapter.__reduce__(self)


class Chromobius(Extra):
    """For colour codes whose detectors have their basis and colour as a fourth coordinate."""

    _name, _module, _function = "chromobius", "chromobius", "sinter_decoders"


class Tesseract(Extra):
    """A search for the likeliest error, by default at the package's standard settings."""

    _name, _module = "tesseract", "tesseract_decoder"
    _function = "make_tesseract_sinter_decoders_dict"

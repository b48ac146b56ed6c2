"""Sinter decoders from optional packages, by name."""

import importlib
from importlib import metadata
from typing import Any, ClassVar

import numpy as np
import stim

from failfast.core import InputError, Packed
from failfast.decoders._adapter import Adapter
from failfast.decoders._parameters import values_of, with_attributes
from failfast.decoders._sinter import Predict, SinterDecoder, SinterSettings, choose
from failfast.system import System


class Extra(SinterDecoder):
    """A package's own sinter decoder of the same name."""

    _module: ClassVar[str]
    _function: ClassVar[str]
    """It returns the package's decoders by name."""

    def __init__(self, system: System, **options: object) -> None:
        plug_in = self.plug_in(SinterSettings.on(system, options, self._name))
        self._identity = f"version {metadata.version(self._module)}"
        self._begin(system, plug_in, options)

    @classmethod
    def plug_in(cls, settings: SinterSettings) -> Any:
        try:
            module = importlib.import_module(cls._module)
        except ImportError:
            raise InputError(
                f"{cls._name} is an optional extra. In failfast's checkout, install it with: "
                f'pip install ".[{cls._name}]"'
            ) from None
        chosen = choose(getattr(module, cls._function)(), settings.name or cls._name, cls._module)
        return with_attributes(chosen, values_of(settings.own), cls._name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Adapter.__reduce__(self)


class Chromobius(Extra):
    """For colour codes whose detectors have their basis and colour as a fourth coordinate."""

    _name, _module, _function = "chromobius", "chromobius", "sinter_decoders"


class Tesseract(Extra):
    """A search for the likeliest error, by default at the package's standard settings."""

    _name, _module = "tesseract", "tesseract_decoder"
    _function = "make_tesseract_sinter_decoders_dict"

    def _predictor(self, model: stim.DetectorErrorModel) -> Predict:
        """With `discards`, a shot on which the search gives up is flagged as sinter expects."""
        if not self._settings.discards:
            return super()._predictor(model)
        compiled = self._decoder.compile_decoder_for_dem(dem=model)

        def flagged(shot: Packed) -> Packed:
            flips = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shot[None])
            return np.append(flips[0], np.uint8(compiled.decoder.low_confidence_flag))

        return lambda shots: (np.array(list(map(flagged, shots))), None)

"""Our Relay, as a `sinter.Decoder`."""

from typing import Any

import numpy as np
import sinter
import stim

from failfast.core import Packed
from failfast.decoders._problem import Problem
from failfast.decoders._relay import RelayBackEnd
from failfast.decoders._settings import RelaySettings
from failfast.decoders._spec import DecoderSpec
from failfast.system import mechanisms_of


def sinter_decoders(**options: float | str) -> dict[str, Any]:
    """Relay under the name `failfast-relay`, for sinter's `custom_decoders`.

    The options are those of `Relay`, except that the priors are the error model's own.
    """
    text = DecoderSpec.of("relay", options).options
    return {"failfast-relay": _Relay(RelaySettings.read(text | {"prior": "1"}, "relay"))}


class _Relay(sinter.Decoder):  # type: ignore[misc]
    def __init__(self, settings: RelaySettings) -> None:
        self.settings = settings

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "_CompiledRelay":
        errors = mechanisms_of(dem.flattened())
        probabilities = -np.expm1(-2 * errors.weights) / 2
        problem = Problem.from_columns(errors.checks, errors.actions, probabilities)
        return _CompiledRelay(RelayBackEnd(problem, self.settings))


class _CompiledRelay(sinter.CompiledDecoder):  # type: ignore[misc]
    def __init__(self, back_end: RelayBackEnd) -> None:
        self._back_end = back_end

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        return self._back_end(np.ascontiguousarray(bit_packed_detection_event_data)).observables

"""Our Relay, as a `sinter.Decoder`."""

from typing import Any

import numpy as np
import sinter
import stim

from failfast.circuits import mechanisms_of
from failfast.core import Packed
from failfast.decoders._kernel import RelaySettings
from failfast.decoders._problem import Problem
from failfast.decoders._relay import RelayBackEnd
from failfast.decoders._settings import as_text


def sinter_decoders(
    *,
    prior: float | None = None,
    gamma0: float | None = None,
    gamma_low: float | None = None,
    gamma_high: float | None = None,
    first_iterations: int | None = None,
    leg_iterations: int | None = None,
    legs: int | None = None,
    solutions: int | None = None,
    seed: int | None = None,
    precision: str | None = None,
) -> dict[str, Any]:
    """Relay as a sinter decoder, for sinter's `custom_decoders`.

    Args:
        prior: Ignored, since the priors are the error model's own.
        gamma0, gamma_low, gamma_high, first_iterations, leg_iterations, legs, solutions, seed,
            precision: As for `Relay`.

    Returns:
        A dictionary with one `sinter.Decoder`, named "failfast-relay".

    Examples:
        >>> list(failfast.sinter_decoders(solutions=1))
        ['failfast-relay']
    """
    options = {
        "prior": prior,
        "gamma0": gamma0,
        "gamma_low": gamma_low,
        "gamma_high": gamma_high,
        "first_iterations": first_iterations,
        "leg_iterations": leg_iterations,
        "legs": legs,
        "solutions": solutions,
        "seed": seed,
        "precision": precision,
    }
    text = as_text(options)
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

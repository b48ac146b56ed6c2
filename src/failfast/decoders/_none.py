"""No decoder at all."""

import numpy as np

from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import Settings
from failfast.system import System


class NoDecoder(Adapter[Settings]):
    """It corrects nothing. It serves a simulator that says itself which shots fail.

    It states no cost, so it is timed, and the simulator with it.

    Args:
        system: The decoding problem.
        prior: It is part of the key, as for every decoder, and changes no answer.

    Examples:
        >>> vote = failfast.System.from_simulator([0.01] * 3, lambda x: x.sum(axis=1) > 1)
        >>> failfast.sample_weights(vote, failfast.NoDecoder(vote), [2], shots=50).points[0].errors
        50
    """

    _name = "none"

    def __init__(self, system: System, *, prior: float | None = None) -> None:
        super().__init__(system, {"prior": prior})

    def _compile(self, system: System) -> Decode:
        width = (system.observables + 7) // 8
        return lambda syndromes: Decoded(
            observables=np.zeros((len(syndromes), width), dtype=np.uint8),
            valid=np.ones(len(syndromes), dtype=bool),
        )

"""The best decoder there is, for systems small enough to tabulate."""

import numpy as np

from failfast.core import Floats, InputError, Ints, Packed, pack, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import Settings
from failfast.decoders._spec import options_of
from failfast.system import BitMatrix, System

MOST_BITS = 22
"""Detectors and observables together. The table then takes 32 MB."""


class Lookup(Adapter[Settings]):
    """Maximum likelihood: the likeliest observables for each syndrome, from a table of them all.

    No decoder fails less often at the prior. It takes up to 22 detectors and observables together.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Lookup(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name = "lookup"

    @options_of("lookup")
    def __init__(self, system: System, *, prior: float | None = None) -> None:
        super().__init__(system, {"prior": prior})

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return CostModel(fixed=2e-7)

    def _compile(self, system: System) -> Decode:
        if (bits := system.detectors + system.observables) > MOST_BITS:
            raise InputError(
                f"lookup cannot decode {system.name}: it has {bits} detectors and observables, "
                f"and a table can hold {MOST_BITS}"
            )
        table = _outcomes(system, self._settings.prior).reshape(-1, 1 << system.detectors)
        flips = table.argmax(axis=0)[:, None] >> np.arange(system.observables) & 1
        answers, possible = pack(flips), np.asarray(table.any(axis=0))
        places = 1 << np.arange(system.detectors)

        def decode(syndromes: Packed) -> Decoded:
            rows = unpack(syndromes, system.detectors) @ places
            return Decoded(observables=answers[rows], valid=possible[rows])

        return decode


def _outcomes(system: System, prior: float) -> Floats:
    """The probability of each outcome, whose low bits are the detectors. No term is subtracted, so
    the rarest keep their precision."""
    masks = _masks(system.checks) | _masks(system.actions) << system.detectors
    probabilities = system.column_probabilities(prior)
    outcomes = np.arange(1 << (system.detectors + system.observables))
    table = (outcomes == 0).astype(np.float64)
    for cases in np.split(np.arange(system.columns), np.flatnonzero(np.diff(system.site_of)) + 1):
        moved = sum(probabilities[case] * table[outcomes ^ masks[case]] for case in cases)
        table = (1 - probabilities[cases].sum()) * table + moved
    return np.asarray(table)


def _masks(matrix: BitMatrix) -> Ints:
    return np.asarray(matrix.to_sparse().T @ (1 << np.arange(matrix.rows)), dtype=np.int64)

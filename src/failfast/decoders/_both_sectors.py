"""Finding out whether a sinter decoder uses both sectors of a circuit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import stim

from failfast.core import InputError, Ints, pack, unpack
from failfast.decoders._sinter import SinterDecoder, blame, plug_in_of, predictor
from failfast.system import System, SystemSpec

_SHOTS, _BATCH, _ENOUGH = 48, 8, 3
"""Near threshold, a decoder that uses the other sector changes about one answer in four when that
changes. One that does not may still break a tie otherwise, so one change is not enough."""
_FIRING, _MOST_SUMMED = 0.15, 2000
"""The share of detectors that fire near threshold, and the most shots that are added up for it."""


def reads_other_sector(system: System, plug_in: Any, options: Mapping[str, Any]) -> bool:
    """Whether a sinter decoder's answers depend on detectors that this system keeps from it."""
    if not system.origin or not system.origin.circuit or not (system.left_out or system.sectors):
        return False
    circuit = stim.Circuit(system.origin.circuit)
    if system.left_out and circuit.num_detectors == system.detectors and not system.sectors:
        # The catalog builds its bicycle circuits without the detectors that they leave out.
        both = SystemSpec(system.name, decoding="xz", rounds=system.rounds).load()
        return reads_other_sector(both, plug_in, options)
    detectors, observables = system.origin.detectors, system.origin.observables
    for sector in system.sectors[:1]:
        detectors, observables = detectors[sector.detectors], observables[sector.observables]
    model = _as_from_sinter(circuit)
    try:
        decoder = plug_in_of(plug_in, options.get("name"))
        with blame("the decoder cannot take every detector"):
            if _changed_answers(decoder, model, detectors, observables) >= _ENOUGH:
                return True
    except InputError:
        return False
    try:
        silent = np.zeros((1, (system.detectors + 7) // 8), dtype=np.uint8)
        SinterDecoder(system, plug_in, **options).decode(silent)
    except InputError:
        return True
    return False


def _as_from_sinter(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    try:
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return circuit.detector_error_model(approximate_disjoint_errors=True)


def _changed_answers(
    decoder: Any, model: stim.DetectorErrorModel, own: Ints, observables: Ints
) -> int:
    """Each shot is decoded twice, the second time with the other sector of another shot."""
    predict, sampler = predictor(decoder, model), model.compile_sampler(seed=0)
    fired = np.zeros((2 * _SHOTS, model.num_detectors), dtype=bool)
    for _ in range(_MOST_SUMMED):
        fired ^= sampler.sample(len(fired))[0]
        if fired.mean() > _FIRING:
            break
    first, second = fired[:_SHOTS], fired[_SHOTS:]
    second[:, own] = first[:, own]
    changed = 0
    for start in range(0, _SHOTS, _BATCH):
        answers = (predict(pack(shots[start : start + _BATCH])) for shots in (first, second))
        before, after = (unpack(each, model.num_observables)[:, observables] for each in answers)
        if (changed := changed + int((before != after).any(axis=1).sum())) >= _ENOUGH:
            break
    return changed

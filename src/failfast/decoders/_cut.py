"""Discarding the shots whose confidence is under a cut."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from failfast.core import InputError, Packed
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import no_confidence
from failfast.system import System


def cut(
    decode: Callable[[Packed], Decoded], min_gap: float, system: System, name: str
) -> Callable[[Packed], Decoded]:
    """Refuses a cut that not even a shot without faults would pass."""
    clean = _cut(decode, min_gap, name, silent_shot(system))
    if clean.confidence is not None and 0 <= clean.confidence[0] < min_gap:
        raise InputError(
            f"a min_gap of {min_gap:g} dB keeps nothing: under {name}, a shot of {system.name} "
            f"without any fault has a confidence of only {clean.confidence[0]:.5g} dB"
        )
    return partial(_cut, decode, min_gap, name)


def silent_shot(system: System) -> Packed:
    return np.zeros((1, (system.detectors + 7) // 8), dtype=np.uint8)


def _cut(
    decode: Callable[[Packed], Decoded], min_gap: float, name: str, syndromes: Packed
) -> Decoded:
    decoded = decode(syndromes)
    if decoded.confidence is None:
        raise no_confidence(name)
    if np.isnan(decoded.confidence).any():
        raise InputError(f"decoder {name} gave a confidence that is not a number")
    own = False if decoded.discarded is None else decoded.discarded
    confidence = np.where(own | (decoded.confidence < 0), np.nan, decoded.confidence)
    return replace(decoded, confidence=confidence, discarded=~(confidence >= min_gap))

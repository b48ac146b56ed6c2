"""The one definition of failure that all techniques share."""

from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Ints, Packed, pack
from failfast.decoders._protocol import Decoder
from failfast.system import FaultSets, System


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdicts:
    """What became of each fault set of a batch."""

    failed: Bools
    """Kept, and either invalid or corrected to a wrong logical state."""
    invalid: Bools
    """Kept, but the correction does not reproduce the syndrome."""
    doubtful: Bools | None
    """Under a screen: corrected but unsettled, so the decoder itself may yet fail. Else None."""
    discarded: Bools
    """A post-selected detector fired, or the set holds two cases of one site and so cannot occur.
    It is not decoded and does not fail."""
    residual: Packed
    """The observables still flipped after the correction; none for a discarded shot."""
    iterations: Ints
    """Under a hasty decoder, those of each shot. Else zeros."""


def judge(system: System, decoder: Decoder, faults: FaultSets) -> Verdicts:
    flips = system.checks.flips(faults), system.actions.flips(faults)
    return judge_flips(
        system, decoder, *flips, ~system.allows(faults) if system.has_sites else False
    )


def judge_flips(
    system: System,
    decoder: Decoder,
    syndromes: Packed,
    actions: Packed,
    impossible: Bools | bool = False,
) -> Verdicts:
    """Judge shots from the detectors and the observables that they flip."""
    discarded = discards(system, syndromes) | impossible
    kept = np.flatnonzero(~discarded) if discarded.any() else slice(None)
    invalid = np.zeros(len(syndromes), dtype=bool)
    unsettled, iterations = None, np.zeros(len(syndromes), dtype=np.int64)
    residual = np.zeros_like(actions)
    if not discarded.all():
        decoded = decoder.decode(syndromes[kept])
        invalid[kept] = ~decoded.valid
        if decoded.settled is not None:
            unsettled = np.zeros_like(invalid)
            unsettled[kept] = ~decoded.settled
        if decoded.iterations is not None:
            iterations[kept] = decoded.iterations
        residual[kept] = actions[kept] ^ decoded.observables
    failed = invalid | residual.any(axis=1)
    return Verdicts(
        failed=failed,
        invalid=invalid,
        doubtful=None if unsettled is None else unsettled & ~failed,
        discarded=discarded,
        residual=residual,
        iterations=iterations,
    )


def discards(system: System, syndromes: Packed) -> Bools:
    """For each shot, whether a post-selected detector fired."""
    if not system.postselected.size:
        return np.zeros(len(syndromes), dtype=bool)
    mask = pack(np.isin(np.arange(system.detectors), system.postselected))
    return np.asarray((syndromes & mask).any(axis=1))

"""The one definition of failure, and the one account of decoder calls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failfast.core import BOTH, Bools, Floats, InputError, Ints, Packed, pack
from failfast.decoders import Decoded, Decoder, count_calls, offers_of
from failfast.system import FaultSets, System

_BATCH = 8192
"""The most sets whose syndromes `fails` holds at once."""


class OutOfCalls(Exception):
    """The next batch would pass the limit on decoder calls, so it was not decoded."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdicts:
    """What became of each shot of a batch."""

    failed: Bools
    """Kept, and either invalid or corrected to a wrong logical state."""
    invalid: Bools
    """Kept, but the correction does not reproduce the syndrome."""
    doubtful: Bools | None
    """Under a screen: corrected but unsettled, so the decoder itself may yet fail. Else None."""
    discarded: Bools
    """A post-selected detector fired, or the set holds two cases of one site and so cannot occur;
    it is then not decoded. Or else the decoder gave it up, or got a post-selected observable wrong.
    It does not fail."""
    confidence: Floats | None
    """From a decoder that gives one, in decibels. It is NaN for a shot that something other than
    the cut on confidence discards."""
    mistaken: Bools
    """Whether it would fail without that cut."""
    residual: Packed
    """The observables still flipped after the correction; none for a discarded shot."""
    iterations: Ints
    """Under a hasty decoder, those of each shot. Else zeros."""


@dataclass(eq=False)
class Event:
    """That a shot of this system is kept, and that this decoder fails on it.

    A method's `by` is a cheaper copy of the decoder. It answers instead, on the same account.
    """

    system: System
    decoder: Decoder
    calls: int = 0
    """The syndromes decoded so far. A discarded shot costs none."""
    limit: int | None = None
    """The most calls. A batch that would pass it raises `OutOfCalls`."""
    is_uncut: bool = False
    """Whether the decoder's cut on confidence is lifted."""

    @cached_property
    def min_gap(self) -> float | None:
        """The decoder's cut on confidence, if it has one."""
        return offers_of(self.decoder).min_gap

    @cached_property
    def discards_late(self) -> bool:
        """Whether a shot that was decoded may yet be discarded. Only verdicts then tell which."""
        return bool(self.system.postselected_observables.size) or offers_of(self.decoder).discards

    def fails(self, faults: FaultSets, by: Decoder | None = None) -> Bools:
        """For any number of sets, which are judged a batch at a time."""
        failed = np.zeros(len(faults), dtype=bool)
        for first in range(0, len(faults), _BATCH):
            offsets = faults.offsets[first : first + _BATCH + 1]
            batch = FaultSets(offsets - offsets[0], faults.columns[offsets[0] : offsets[-1]])
            failed[first : first + _BATCH] = self.judge(batch, by).failed
        return failed

    def judge(self, faults: FaultSets, by: Decoder | None = None) -> Verdicts:
        """For one batch of sets."""
        return self.judge_flips(*self.system.flips(faults), ~self.system.allows(faults), by)

    def judge_flips(
        self,
        syndromes: Packed,
        actions: Packed,
        impossible: Bools | bool = False,
        by: Decoder | None = None,
    ) -> Verdicts:
        """For one batch of shots, from the detectors and the observables that they flip."""
        discarded = self.system.discards(syndromes) | impossible
        kept = np.flatnonzero(~discarded) if discarded.any() else slice(None)
        invalid = np.zeros(len(syndromes), dtype=bool)
        unsettled, iterations = None, np.zeros(len(syndromes), dtype=np.int64)
        residual = np.zeros_like(actions)
        confidence = None
        if not discarded.all():
            decoded = self.decode(syndromes[kept], by)
            invalid[kept] = ~decoded.valid
            if decoded.settled is not None:
                unsettled = np.zeros_like(invalid)
                unsettled[kept] = ~decoded.settled
            if decoded.iterations is not None:
                iterations[kept] = decoded.iterations
            residual[kept] = actions[kept] ^ decoded.observables
            if decoded.confidence is not None:
                confidence = np.full(len(syndromes), np.nan)
                confidence[kept] = decoded.confidence
            if decoded.discarded is not None or self.system.postselected_observables.size:
                discarded[kept] = self._discarded_late(decoded, residual[kept], by)
        mistaken, lost = invalid | residual.any(axis=1), discarded
        if confidence is not None:
            if self.min_gap is not None:
                lost = np.isnan(confidence) | self._misses_postselected(residual)
            confidence[lost] = np.nan
            discarded = lost if self.is_uncut else discarded
        invalid[discarded], residual[discarded] = False, 0
        failed = mistaken & ~discarded
        return Verdicts(
            failed=failed,
            invalid=invalid,
            doubtful=None if unsettled is None else unsettled & ~failed & ~discarded,
            discarded=discarded,
            confidence=confidence,
            mistaken=mistaken & ~lost,
            residual=residual,
            iterations=iterations,
        )

    def _discarded_late(self, decoded: Decoded, residual: Packed, by: Decoder | None) -> Bools:
        if by is None and not self.discards_late:
            raise InputError(
                f"decoder {self.decoder.key} discards shots, so its class needs a method offers() "
                "that returns Offers(discards=True)"
            )
        wrong = self._misses_postselected(residual)
        return wrong if decoded.discarded is None else wrong | decoded.discarded

    def _misses_postselected(self, residual: Packed) -> Bools:
        watched = np.zeros(self.system.observables, dtype=bool)
        watched[self.system.postselected_observables] = True
        return np.asarray((residual & pack(watched)).any(axis=1))

    def groups(self, verdicts: Verdicts) -> dict[str, Bools]:
        """The shots on which each group of observables is wrong, and those on which all are."""
        groups = {}
        for name, members in self.system.groups.items():
            places, bits = np.divmod(np.array(members, dtype=np.int64), 8)
            wrong = verdicts.residual[:, places] & (1 << bits).astype(np.uint8)
            groups[name] = verdicts.invalid | wrong.any(axis=1)
        if len(groups) > 1:
            groups.setdefault(BOTH, np.all(list(groups.values()), axis=0))
        return groups

    def decode(self, syndromes: Packed, by: Decoder | None = None) -> Decoded:
        """The decoder's own answers, for a native loop that remembers them."""
        self._charge(len(syndromes))
        return (self.decoder if by is None else by).decode(syndromes)

    def spend(self, calls: int) -> None:
        """Count work that the decoder did outside `decode`, such as giving its matched pairs."""
        self._charge(calls)
        count_calls(self.decoder, calls)

    def _charge(self, calls: int) -> None:
        if self.limit is not None and self.calls + calls > self.limit:
            raise OutOfCalls
        self.calls += calls

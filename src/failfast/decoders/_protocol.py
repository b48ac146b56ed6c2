"""What the techniques need of a decoder."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from failfast.core import Bools, Floats, Ints, Packed


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoded:
    """A decoder's answers for a batch of syndromes.

    Examples:
        >>> decoder = failfast.Matching(failfast.load_system("rt4-bitflip"))
        >>> answers = decoder.decode(numpy.zeros((2, 1), dtype=numpy.uint8))
        >>> answers.observables.tolist(), answers.valid.tolist()
        ([[0], [0]], [True, True])
    """

    observables: Packed
    """For each shot, the observables that the correction flips, bit-packed as Stim does it."""
    valid: Bools
    """For each shot, whether the correction reproduces the syndrome."""
    confidence: Floats | None = None
    """For each shot, how much likelier the answer is than any other, in decibels. It is NaN
    for a shot that every cut would discard."""
    discarded: Bools | None = None
    """For each shot, whether the decoder gives it up. Rates are per shot that is kept. A decoder
    that gives this must say so in its `Offers`."""
    settled: Bools | None = None
    """From a screen: for each shot, whether the decoder itself is sure to give the same answer."""
    iterations: Ints | None = None
    """From a hasty copy: for each shot, how hard it worked."""

    def at(self, shots: Ints) -> "Decoded":
        """Private: the answers for these shots."""
        return Decoded(**{k: v[shots] for k, v in vars(self).items() if v is not None})

    @staticmethod
    def joined(batches: Sequence["Decoded"]) -> "Decoded":
        """Private: one decoder's answers for several batches, as one batch."""
        values: dict[str, Any] = {
            each.name: np.concatenate([getattr(batch, each.name) for batch in batches])
            for each in fields(Decoded)
            if getattr(batches[0], each.name) is not None
        }
        return Decoded(**values)


class Decoder(Protocol):
    """What failfast needs of a decoder: a pure function of the syndrome, at a fixed prior.

    Any object with a `key` and a `decode` will do; it need not inherit from this class. Its class
    may also define a method `offers()`, which returns an `Offers` and lets failfast work faster.

    Examples:
        >>> class NeverCorrects:
        ...     key = "never corrects"
        ...
        ...     def decode(self, syndromes):
        ...         flips = numpy.zeros((len(syndromes), 1), dtype=numpy.uint8)
        ...         return failfast.Decoded(observables=flips, valid=~syndromes.any(axis=1))
        >>> system = failfast.load_system("rt4-bitflip")
        >>> failfast.sample_weights(system, NeverCorrects(), [1], shots=50).points[0].errors
        50
    """

    @property
    def key(self) -> str:
        """The decoder's name and every setting that can change an answer, the prior included."""
        ...

    def decode(self, syndromes: Packed) -> Decoded:
        """Decode a batch with one bit-packed row for each shot."""
        ...

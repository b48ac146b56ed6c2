"""Channels whose cases exclude each other, and the sites that represent them exactly.

Every site goes wrong with the same probability, and then takes one of its cases. A site that is
quieter than the loudest gets a further case that does nothing, and each independent error is a site
of its own. `docs/theory/faults.md` says why.
"""

import functools
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse

from failfast.core import Floats, InputError, Ints
from failfast.system._channels import Cases, Channel, silenced
from failfast.system._divisor import SECOND_ORDER, TOLERANCE, Rounding, round_cases
from failfast.system._mechanisms import Mechanisms
from failfast.system._operations import HERALDED, Operation

_PAULI_CHANNELS = ("PAULI_CHANNEL_1", "PAULI_CHANNEL_2")
_MOST_PIECES = 32
_PAIRS = [first + second for first in "IXYZ" for second in "IXYZ"][1:]


def is_exclusive(channel: Channel) -> bool:
    """Whether no independent errors can stand for its cases."""
    if channel.name in _PAULI_CHANNELS:
        return _factors(channel.lines[0].arguments) is None
    return channel.name in HERALDED or len(channel.lines) > 1


def without_exclusive(channel: Channel) -> list[Operation]:
    return silenced(channel) if is_exclusive(channel) else list(channel.lines)


def factored(channel: Channel) -> list[Operation]:
    """Stim factors a channel on one qubit, but on two it takes the cases for the factors."""
    line = channel.lines[0]
    factors = _factors(line.arguments) if line.name == "PAULI_CHANNEL_2" else None
    if factors is None or np.allclose(factors, line.arguments, rtol=TOLERANCE, atol=0):
        return list(channel.lines)
    return [
        Operation("E", (factor,), " ".join(p + q for p, q in paulis if p != "I"), line.times)
        for place in channel.places
        for pair, factor in zip(_PAIRS, factors, strict=True)
        if factor and (paulis := zip(pair, place.split(), strict=True))
    ]


@functools.lru_cache(maxsize=1024)
def _factors(cases: tuple[float, ...]) -> tuple[float, ...] | None:
    """Independent errors with just the channel's law, if there are any that also scale as it does.

    In Stim's order, the number of a product of Paulis is the XOR of their numbers, so the
    Walsh-Hadamard transform turns the composition of errors into a product.
    """
    given = np.array([0.0, *cases])
    signs = scipy.linalg.hadamard(len(given))
    flipping = (1 - signs) // 2 @ given
    if flipping.max() >= 0.5:
        return None
    weights = signs @ np.log1p(-2 * flipping) / len(given)
    factors = np.where(np.abs(weights) < 1e-14 * given.sum(), 0, -np.expm1(-2 * weights) / 2)[1:]
    close = np.abs(factors - cases) <= max(given.sum(), SECOND_ORDER) * given[1:]
    return tuple(factors.tolist()) if close.all() else None


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct, visible cases of each place. The fields have a column or an entry for each."""

    effects: Any
    probabilities: Floats
    place_of: Ints

    @classmethod
    def seen(cls, cases: Cases, rows: Ints) -> Self:
        """As these detectors and observables see them."""
        effects = scipy.sparse.csc_array(cases.effects.tocsr()[rows]).sorted_indices()
        data, ends = effects.indices.astype(">u4").tobytes(), (4 * effects.indptr).tolist()
        totals: Counter[tuple[int, bytes]] = Counter()
        example = {}
        places, probabilities = cases.place_of.tolist(), cases.probabilities.tolist()
        for case, (start, end) in enumerate(pairwise(ends)):
            if end > start and probabilities[case]:
                totals[key := (places[case], data[start:end])] += probabilities[case]
                example[key] = case
        order = sorted(totals)
        kept = np.array([example[key] for key in order], dtype=np.int64)
        summed = np.array([totals[key] for key in order], dtype=np.float64)
        return cls(effects[:, kept], summed, cases.place_of[kept])

    @property
    def are_exclusive(self) -> bool:
        """A place with one visible case is an independent error."""
        return bool(np.any(np.diff(self.place_of) == 0))

    def added_to(self, others: Mechanisms, *, linear: bool = False) -> Mechanisms:
        """As if they were independent."""
        weights = self.probabilities
        if not linear:
            weights = -np.log1p(-2 * np.minimum(weights, 0.5 - 1e-9)) / 2
        effects = scipy.sparse.hstack([others.effects, self.effects], "csc")
        return Mechanisms.merged(effects, others.detectors, np.append(others.weights, weights))

    def padded(self, others: Mechanisms, sums: Floats, p_ref: float) -> tuple[Mechanisms, Rounding]:
        """The columns of these sites and of the independent errors, site by site.

        `sums` has, for each independent column, the summed probability of the errors behind it.
        """
        site_of = np.unique(self.place_of, return_inverse=True)[1]
        loudest = np.bincount(site_of, self.probabilities).max()
        if loudest > 0.5 + 1e-9:
            raise InputError(f"a channel has a total probability of {loudest:g}, above 0.5")
        pieces, error = _pieces(sums, -np.expm1(-2 * others.weights) / 2, loudest)
        split = np.repeat(np.arange(len(pieces)), pieces)
        probabilities = np.append(self.probabilities, (sums / pieces)[split])
        site_of = np.append(site_of, site_of[-1] + 1 + np.arange(len(split)))
        rounding = round_cases(probabilities, site_of, p_ref, error)
        spare = rounding.site_size - np.bincount(site_of, rounding.multiplicities).astype(np.int64)
        idle = scipy.sparse.csc_array((self.effects.shape[0], np.count_nonzero(spare)), dtype="u1")
        effects = scipy.sparse.hstack([self.effects, others.effects[:, split], idle], "csc")
        order = np.argsort(np.append(site_of, np.flatnonzero(spare)), kind="stable")
        copies = np.append(rounding.multiplicities, spare[spare > 0])[order]
        columns = Mechanisms(effects[:, order], others.detectors, copies.astype(np.float64))
        return columns, rounding._replace(multiplicities=copies)


def _pieces(sums: Floats, odd: Floats, loudest: float) -> tuple[Ints, float]:
    """Among how many sites each independent column is split, and the largest error of that.

    The pieces keep the sum, which is what counts at low p. Their parity should have the column's
    probability as written, and none should be so loud that all other sites are mostly padding.
    """
    if not sums.size:
        return np.zeros(0, dtype=np.int64), 0.0
    counts = np.arange(1, _MOST_PIECES + 1)
    each = sums[:, None] / counts
    errors = np.abs((1 - (1 - 2 * np.minimum(each, 0.5)) ** counts) / 2 / odd[:, None] - 1)
    errors = np.where(odd[:, None] < 1e-6, 0, np.where(each > 0.5, np.inf, errors))
    fitting = errors <= np.maximum(errors.min(axis=1, keepdims=True), TOLERANCE)
    room = max(loudest, sums.mean(), np.where(fitting, each, np.inf).min(axis=1).max())
    chosen = np.argmax(fitting & (each <= room * (1 + 1e-5)), axis=1)
    return counts[chosen], float(errors[np.arange(len(sums)), chosen].max())

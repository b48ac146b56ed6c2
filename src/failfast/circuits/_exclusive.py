"""Channels whose cases exclude each other, and the sites that represent them exactly.

Every site goes wrong with the same probability, and then takes one of its cases. A site that is
quieter than the loudest gets a further case that does nothing, and each independent error is a site
of its own. `docs/theory-counting.md` says why.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.sparse

from failfast.circuits._channels import Cases, Channel, silenced
from failfast.circuits._errors import Errors
from failfast.circuits._operations import HERALDED, PAULI_CHANNELS, Operation
from failfast.core import Floats, Ints
from failfast.system import (
    SECOND_ORDER,
    TOLERANCE,
    Rounding,
    distinct_effects,
    flip_chances,
    pauli_weights,
    probabilities_of,
    round_cases,
    view_of,
)

_MOST_PIECES = 32


def is_exclusive(channel: Channel) -> bool:
    """Whether no independent errors can stand for its cases."""
    if channel.name in PAULI_CHANNELS:
        return not (channel.is_coin or _has_factors(channel.pauli_cases))
    return channel.name in HERALDED or len(channel.lines) > 1


def without_exclusive(channel: Channel) -> list[Operation]:
    return silenced(channel) if is_exclusive(channel) else list(channel.lines)


@functools.lru_cache(maxsize=65536)
def _has_factors(cases: tuple[float, ...]) -> bool:
    """Whether independent errors have just the channel's law, and scale about as its cases do."""
    given = np.array(cases)
    members = {0, *(1 + np.flatnonzero(given)).tolist()}
    if flip_chances(given).max() >= 0.5 or any(
        a ^ b not in members for a in members for b in members
    ):
        return False
    factors = probabilities_of(pauli_weights(given[None])[0])
    return bool(
        np.all((np.abs(factors - given) <= max(given.sum(), SECOND_ORDER) * given)[given > 0])
    )


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct, visible cases of each place. The fields have a column or a row for each."""

    effects: Any
    chances: Floats
    """As in `Channel.chances`."""
    place_of: Ints

    @classmethod
    def seen(cls, cases: Cases, rows: Ints) -> Self:
        """The exclusive ones, as these detectors and observables see them."""
        exclusive = np.array(list(map(is_exclusive, cases.channels)), dtype=bool)[cases.channel_of]
        distinct, into = distinct_effects(cases.effects.tocsr()[rows])
        own = np.flatnonzero(exclusive & (into >= 0) & (cases.probabilities > 0))
        width = max(distinct.shape[1], 1)
        keys, merged = np.unique(cases.place_of[own] * width + into[own], return_inverse=True)
        parts = cases.chances()[own]
        chances = np.zeros((len(keys), parts.shape[1]))
        np.add.at(chances, merged, parts)
        return cls(distinct[:, keys % width], chances, keys // width)

    @property
    def are_exclusive(self) -> bool:
        """A place with one visible case is an independent error."""
        return bool(np.any(np.diff(self.place_of) == 0))

    def padded(self, others: Errors) -> tuple[Errors, Rounding]:
        """The columns of these sites and of the independent errors, site by site."""
        p_ref, written = others.law.reference, self.chances.sum(axis=1)
        site_of = np.unique(self.place_of, return_inverse=True)[1]
        odd = probabilities_of(others.law.weights(p_ref))
        sums = np.where(odd == 0.5, 0.5, others.law.sums())
        pieces, error = _pieces(sums, odd, np.bincount(site_of, written).max())
        split = np.repeat(np.arange(len(pieces)), pieces)
        shares = others.law.table[:, split] @ scipy.sparse.diags_array(1 / pieces[split])
        errors = Errors(others.effects[:, split], others.detectors, others.law.with_table(shares))
        errors = errors.with_flips(self.effects, self.chances)
        site_of = np.append(site_of[-1] + 1 + np.arange(len(split)), site_of)
        rounding = round_cases(np.append((sums / pieces)[split], written), site_of, p_ref, error)
        return _with_padding(errors, site_of, rounding)


def _with_padding(errors: Errors, site_of: Ints, rounding: Rounding) -> tuple[Errors, Rounding]:
    """Under held noise any site may be the quieter one at some p, so then each is padded."""
    spare = rounding.site_size - np.bincount(site_of, rounding.multiplicities).astype(np.int64)
    quiet = np.flatnonzero((spare > 0) | errors.law.holds_any)
    owners = np.append(site_of, quiet)
    order = np.argsort(owners, kind="stable")

    def widened(matrix: Any) -> Any:
        idle = scipy.sparse.csc_array((matrix.shape[0], len(quiet)), dtype=matrix.dtype)
        return scipy.sparse.hstack([matrix, idle], "csc")[:, order]

    law = errors.law.with_table(widened(errors.law.table))
    rounding = rounding._replace(
        multiplicities=np.append(rounding.multiplicities, spare[quiet])[order]
    )
    if law.holds_any:
        real = probabilities_of(law.weights(law.reference))
        rounding = view_of(real, owners[order], law.reference, TOLERANCE)
    return replace(errors, effects=widened(errors.effects), law=law), rounding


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

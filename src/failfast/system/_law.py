"""The real probability of each column, as a function of the physical error rate.

Independent errors with one effect add their weights, -ln(1 - 2·probability) / 2. So a column is a
count of each *term*, and a term is one independent error of one distinct channel.
`docs/theory-counting.md` derives the weights.
"""

import decimal
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse

from failfast.core import Bools, Floats, InputError, Ints, no_ints

PAULI_CASES = 15
"""Of a channel on two qubits. One on a single qubit has the first three."""
_ROUNDING = 1e-12
"""The relative error that a few operations on doubles may make."""
_SIGNS = scipy.linalg.hadamard(PAULI_CASES + 1)
_FLIPPED = (1 - _SIGNS[1:]) // 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Law:
    """How the columns' probabilities follow from s = p / `reference`. All fields are plain data."""

    reference: float
    """The physical error rate at which the noise was written."""
    chances: Floats
    """A row for each flip or depolarizing term: its channel's probability, in 1, s, s²..."""
    cases: Ints
    """For each of those terms, how many equally likely cases its channel has: 1, 3 or 15."""
    paulis: Floats = field(default_factory=lambda: np.zeros((0, PAULI_CASES)))
    """A row for each Pauli channel with unequal cases, as written. Each gives 15 terms, which
    are numbered ahead of the others."""
    paulis_held: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    indptr: Ints
    terms: Ints
    counts: Floats
    """Column j has `counts[k]` of the term `terms[k]`, for k from `indptr[j]` to the next."""
    max_p: float = math.inf
    limit: str = ""
    """The noise that is at full strength at `max_p`."""

    @classmethod
    def of_flips(cls, reference: float, chances: Floats) -> Self:
        """A column for each row of `chances`."""
        empty = cls(
            reference=reference,
            chances=np.zeros((0, 2)),
            cases=no_ints(),
            indptr=np.zeros(1, dtype=np.int64),
            terms=no_ints(),
            counts=np.zeros(0),
        )
        return empty.with_flips(chances)

    @property
    def columns(self) -> int:
        return len(self.indptr) - 1

    @functools.cached_property
    def table(self) -> Any:
        """The counts, as a CSC matrix with a row for each term."""
        shape = (len(self.chances) + self.paulis.size, self.columns)
        return scipy.sparse.csc_array((self.counts, self.terms, self.indptr), shape=shape)

    def with_table(self, table: Any) -> Self:
        table = scipy.sparse.csc_array(table, dtype=np.float64, copy=True)
        table.sum_duplicates()
        table.eliminate_zeros()
        indptr, terms = table.indptr.astype(np.int64), table.indices.astype(np.int64)
        return replace(self, indptr=indptr, terms=terms, counts=table.data)

    def with_flips(self, chances: Floats) -> Self:
        """With a further column for each row of `chances`."""
        order = np.lexsort(chances.T)
        is_new = np.diff(chances[order], axis=0, prepend=np.nan).any(axis=1)
        terms = np.empty(len(order), dtype=np.int64)
        terms[order] = np.cumsum(is_new) - 1 + self.paulis.size + len(self.chances)
        return replace(
            self._with_single_terms(terms),
            chances=stacked([self.chances, chances[order[is_new]]]),
            cases=np.append(self.cases, np.ones(np.count_nonzero(is_new), dtype=np.int64)),
        )

    def with_paulis(self, paulis: Floats, held: Bools, terms: Ints) -> Self:
        """For a law that has no Pauli channels yet: a further column for each of their `terms`."""
        shifted = replace(self, paulis=paulis, paulis_held=held, terms=self.terms + paulis.size)
        return shifted._with_single_terms(terms)

    def _with_single_terms(self, terms: Ints) -> Self:
        return replace(
            self,
            indptr=np.append(self.indptr, self.indptr[-1] + 1 + np.arange(len(terms))),
            terms=np.append(self.terms, terms),
            counts=np.append(self.counts, np.ones(len(terms))),
        )

    @property
    def holds_any(self) -> bool:
        return bool(self.chances[:, 0].any() or self.paulis_held.any())

    def of_columns(self, columns: Ints) -> Self:
        return self.with_table(self.table[:, columns])

    def merged(self, into: Ints, count: int) -> Self:
        """The law of `count` columns, if column j joins `into[j]`, or is dropped if that is -1."""
        kept = np.flatnonzero(into >= 0)
        joins = (np.ones(len(kept)), (kept, into[kept]))
        return self.with_table(self.table @ scipy.sparse.csc_array(joins, (self.columns, count)))

    def check_p(self, p: float) -> None:
        if p > self.max_p * (1 + _ROUNDING):
            raise InputError(
                f"the error rate must be at most {self.max_p:g}, where {self.limit} reaches full "
                f"strength, not {p:g}. Give --hold to keep some noise as it is written"
            )
        if self.paulis.size and not np.all(self.weights(p) >= 0):
            raise InputError(
                f"at p = {p:g} the cases of a PAULI_CHANNEL can no longer be taken as independent "
                f"errors, as they are at p = {self.reference:g}. Write the file at the higher rate"
            )

    def weights(self, p: float, boost: float = 1.0) -> Floats:
        """For each column -ln(1 - 2·probability) / 2, which is infinite for a coin.

        `boost` multiplies the probability of every channel, held or not, up to full strength.
        """
        scale = p / self.reference
        chances = boost * np.polynomial.polynomial.polyval(scale, self.chances.T)
        with np.errstate(divide="ignore"):
            mixing = np.minimum(chances * (self.cases + 1) / self.cases, 1)
            even = -np.log1p(-mixing) / (self.cases + 1)
        scales = boost * np.where(self.paulis_held, 1, scale)
        uneven = pauli_weights(self.paulis * scales[:, None])
        return np.asarray(self.table.T @ np.append(uneven, even))

    def sums(self) -> Floats:
        """For each column, the summed probabilities of the cases behind it, as written."""
        even = self.chances.sum(axis=1) / self.cases
        return np.asarray(self.table.T @ np.append(self.paulis, even))


def stacked(polynomials: Sequence[Floats]) -> Floats:
    """Tables of coefficients, one above the other, with as many powers as the longest has."""
    width = max([2, *(table.shape[1] for table in polynomials)])
    rows = (np.pad(table, ((0, 0), (0, width - table.shape[1]))) for table in polynomials)
    return np.concatenate([np.zeros((0, width)), *rows])


def probabilities_of(weights: Floats) -> Floats:
    return np.asarray(-np.expm1(-2 * weights) / 2, dtype=np.float64)


def weights_of(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-2 * np.minimum(probabilities, 0.5)) / 2, dtype=np.float64)


def flip_chances(channels: Floats) -> Floats:
    """For each Pauli channel, the probability that it flips the sign of each of the 16 Paulis."""
    return np.asarray(channels @ _FLIPPED)


def pauli_weights(channels: Floats) -> Floats:
    """For each row of 15 cases, the weights of the independent errors with just the same law.

    In Stim's order, the number of a product of Paulis is the XOR of their numbers, so the
    Walsh-Hadamard transform turns the composition of errors into a product.
    """
    logs = np.log1p(-2 * np.minimum(flip_chances(channels), np.nextafter(0.5, 0)))
    weights = (logs @ _SIGNS / len(_SIGNS))[:, 1:]
    # Under a strong bias the rare cases are lost in the rounding of the common ones.
    lost = (channels > 0) & (np.abs(weights) < 1e-6 * np.abs(logs).max(axis=1, keepdims=True))
    for row in np.flatnonzero(lost.any(axis=1)):
        weights[row] = _precise_weights(tuple(channels[row].tolist()))
    return np.asarray(weights)


@functools.lru_cache(maxsize=4096)
def _precise_weights(cases: tuple[float, ...]) -> tuple[float, ...]:
    digits = 20 - math.floor(math.log10(min(filter(None, cases))))
    with decimal.localcontext(prec=digits):
        flips = np.array(list(map(decimal.Decimal, cases))) @ _FLIPPED.astype(object)
        least = decimal.Decimal(10) ** -digits
        logs = np.array([max(1 - 2 * flip, least).ln() for flip in flips])
        return tuple(map(float, logs @ _SIGNS.astype(object) / len(_SIGNS)))[1:]

"""The weights of correlated matching's second pass, which PyMatching does not give out."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from failfast.core import Bools, Floats, Ints, Packed, no_ints, unpack
from failfast.decoders._problem import log_odds
from failfast.decoders._split_errors import SplitErrors
from failfast.system import BitMatrix


class Discounts(NamedTuple):
    """Edges that weigh less in some shot, in the order of the shots."""

    shots: Ints = no_ints()
    edges: Ints = no_ints()
    weights: Floats = np.zeros(0)


class FirstPass:
    """An edge of the plain matching makes another as likely as the two are to occur together, given
    the first, up to a half."""

    def __init__(self, matching: Any, errors: SplitErrors, columns: Ints, ends: Ints) -> None:
        """`columns` and `ends` are those of the edges."""
        self._matching, self._nodes, totals = matching, errors.detectors, errors.totals[columns]
        choice = BitMatrix(errors.effects.shape[1], errors.parts.offsets, errors.parts.columns)
        holds = choice.to_sparse().tocsr()[columns].astype(np.float64)
        with np.errstate(divide="ignore"):
            logs = np.maximum(np.log1p(-2 * errors.probabilities), -1e3)
        both = scipy.sparse.coo_array(holds @ scipy.sparse.diags_array(logs) @ holds.T)
        chances = np.minimum(-np.expm1(both.data) / 2 / totals[both.row], 0.5)
        helps: Bools = (both.row != both.col) & (chances > totals[both.col])
        places = both.row[helps], both.col[helps]
        self._implied = scipy.sparse.csr_array((chances[helps], places), both.shape)
        # Of parallel edges, the matching has the likeliest.
        self._order = np.lexsort((-totals, names := self._names(ends)))
        self._sorted = names[self._order]

    def _names(self, ends: Ints) -> Ints:
        return np.asarray(ends.min(axis=1) * (self._nodes + 1) + ends.max(axis=1))

    def __call__(self, syndromes: Packed, valid: Bools) -> Discounts:
        shots = np.flatnonzero(valid)
        rows = (unpack(syndromes[shot], self._nodes) for shot in shots)
        matched = list(map(self._matching.decode_to_edges_array, rows))
        ends = np.concatenate([no_ints().reshape(0, 2), *matched]) % (self._nodes + 1)
        implied = self._implied[self._order[np.searchsorted(self._sorted, self._names(ends))]]
        owners = np.repeat(shots, np.array(list(map(len, matched)), dtype=np.int64))
        edges, weights = implied.indices.astype(np.int64), np.maximum(log_odds(implied.data), 0)
        return Discounts(np.repeat(owners, np.diff(implied.indptr)), edges, weights)

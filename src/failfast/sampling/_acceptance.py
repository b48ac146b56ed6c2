"""The probability that post-selection keeps a shot. It needs no decoding."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Estimate, Floats, Ints, stream
from failfast.decoders import discards
from failfast.sampling._draw import draw_weights
from failfast.system import BitMatrix, System

_EXACT_DETECTORS = 18
"""The largest cluster that is summed exactly. Its table has 2^18 entries, or 2 MB."""
_EXACT_WITH_SITES = 8
"""The same where cases exclude each other, since each site then needs a table of its own."""
_BATCH, _MAX_BATCHES, _ENOUGH_KEPT = 10_000, 100, 40_000
"""Larger clusters are sampled until 40,000 shots are kept, which gives their share to 0.5%, or for
a million shots at most."""


def acceptance(system: System, p: float, seed: int = 0) -> Estimate:
    """The probability at error rate p that no post-selected detector fires.

    Detectors that share no fault are independent, and each small cluster of them is summed
    exactly; then the interval is a point. Only clusters of over 18 detectors are sampled.
    """
    q = system.fault_probability(p)
    rows = system.checks.to_sparse().tocsr()[np.unique(system.postselected)].astype(np.int64)
    if not rows.nnz:
        return Estimate(1.0, 1.0, 1.0)
    sites = scipy.sparse.csr_matrix((rows.data, system.site_of[rows.indices], rows.indptr))
    _, cluster = connected_components(sites @ sites.T, directed=False)
    small = np.bincount(cluster) <= (_EXACT_WITH_SITES if system.has_sites else _EXACT_DETECTORS)
    exact = math.prod(_exact(rows[cluster == k], system, q) for k in np.flatnonzero(small))
    large = ~small[cluster]
    if not large.any():
        return Estimate(exact, exact, exact)
    rng = stream(seed, system.key, "acceptance", p)
    rest = _sampled(_touching(system, rows[large]), q, rng)
    return Estimate(exact * rest.value, exact * rest.low, exact * rest.high)


def _exact(rows: scipy.sparse.csr_matrix, system: System, q: float) -> float:
    """The mean over subsets s of the detectors of (1 − 2q)^(faults that flip s's parity)."""
    patterns = rows.T @ (1 << np.arange(rows.shape[0]))
    if system.has_sites:
        return _exact_with_sites(patterns, rows.shape[0], system, q)
    table = np.bincount(patterns, weights=system.multiplicities, minlength=1 << rows.shape[0])
    flipping = (table.sum() - _walsh_hadamard(table.astype(np.float64))) / 2
    return float(np.mean(np.power(1 - 2 * q, flipping)))


def _exact_with_sites(patterns: Ints, detectors: int, system: System, q: float) -> float:
    """Here a site's factor is 1 − 2q × (the share of its cases that flip the parity)."""
    columns = np.flatnonzero(patterns)
    flips = np.bitwise_count(patterns[columns, None] & np.arange(1 << detectors)) % 2
    site = np.unique(system.site_of[columns], return_inverse=True)[1]
    flipping = np.zeros((site.max(initial=0) + 1, 1 << detectors))
    np.add.at(flipping, site, flips * system.multiplicities[columns, None])
    return float(np.prod(1 - 2 * q * flipping / system.site_size, axis=0).mean())


def _walsh_hadamard(table: Floats) -> Floats:
    for bit in range(len(table).bit_length() - 1):
        even, odd = table.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        table = np.stack([even + odd, even - odd], axis=1).ravel()
    return table


def _touching(system: System, rows: scipy.sparse.csr_matrix) -> System:
    """The system of these detectors and the faults that flip them."""
    columns = np.flatnonzero(np.isin(system.site_of, system.site_of[rows.indices]))
    checks = BitMatrix.from_matrix(rows[:, columns])
    return System(
        name=system.name,
        checks=checks,
        actions=checks,
        multiplicities=system.multiplicities[columns],
        divisor=system.divisor,
        site_size=system.site_size,
        p_ref=system.p_ref,
        postselected=np.arange(checks.rows, dtype=np.int64),
    )


def _sampled(system: System, q: float, rng: np.random.Generator) -> Estimate:
    """The shots with no fault are counted exactly, which is nearly all that are kept at low p."""
    log_miss = math.log1p(-q)
    some = -math.expm1(system.faults * log_miss)
    kept = shots = 0
    while kept < _ENOUGH_KEPT and shots < _BATCH * _MAX_BATCHES:
        # Given at least one fault: the position of the first, then the others freely.
        first = np.floor(np.log1p(-some * rng.random(_BATCH)) / log_miss).astype(np.int64)
        weights = 1 + rng.binomial(np.maximum(system.faults - first - 1, 0), q)
        syndromes = system.checks.flips(draw_weights(system, weights, rng))
        kept += int(np.count_nonzero(~discards(system, syndromes)))
        shots += _BATCH
    share = Estimate.from_counts(kept, shots)
    none = math.exp(system.faults * log_miss)
    return Estimate(*(none + some * x for x in (share.value, share.low, share.high)))

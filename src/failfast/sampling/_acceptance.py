"""The probability that post-selection keeps a shot. It needs no decoding."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Estimate, Floats, Ints, stream
from failfast.sampling._draw import Chances, real_chances
from failfast.system import BitMatrix, System

_EXACT_DETECTORS = 18
"""The largest cluster that is summed exactly. Its table has 2^18 entries, or 2 MB."""
_EXACT_WITH_SITES = 8
"""The same where cases exclude each other, since each site then needs a table of its own."""
_BATCH, _MAX_BATCHES, _ENOUGH_KEPT = 10_000, 100, 40_000
"""Larger clusters are sampled until 40,000 shots are kept, which gives their share to 0.5%, or for
a million shots at most."""
_MOST_FAULTS = 20_000_000
"""Sampling also ends after this many faults, which take about a second."""
_SIMULATED_ERROR, _FIRST_SIMULATED, _MOST_SIMULATED = 0.005, 2000, 1_000_000
"""A simulated system is sampled until the share has this relative standard error."""


def acceptance(system: System, p: float, seed: int = 0) -> Estimate:
    """The real probability at error rate p that no post-selected detector fires.

    Detectors that share no fault are independent, and each small cluster of them is summed
    exactly; then the interval is a point. Only clusters of over 18 detectors are sampled.
    """
    system.check_p(p)
    if not system.postselected.size:
        return Estimate(1.0, 1.0, 1.0)
    chances, rng = real_chances(system, p), stream(seed, system.key, "acceptance", p)
    if system.simulation:
        return _simulated(system, chances, rng)
    rows = system.checks.to_sparse().tocsr()[np.unique(system.postselected)].astype(np.int64)
    if not rows.nnz:
        return Estimate(1.0, 1.0, 1.0)
    sites = scipy.sparse.csr_matrix((rows.data, system.site_of[rows.indices], rows.indptr))
    _, cluster = connected_components(sites @ sites.T, directed=False)
    sizes = np.bincount(cluster)
    small = sizes <= (_EXACT_WITH_SITES if system.has_sites else _EXACT_DETECTORS)
    members = np.split(np.argsort(cluster, kind="stable"), np.cumsum(sizes)[:-1])
    exact = math.prod(_exact(rows[members[k]], chances) for k in np.flatnonzero(small))
    if small.all():
        return Estimate(exact, exact, exact)
    return _sampled(rows[~small[cluster]], chances, rng).scaled(exact)


def _simulated(system: System, chances: Chances, rng: np.random.Generator) -> Estimate:
    kept = shots = 0
    while shots < _MOST_SIMULATED and shots - kept + 1 > _SIMULATED_ERROR**2 * shots * kept:
        batch = min(max(shots, _FIRST_SIMULATED), _MOST_FAULTS // 8 // (1 - int(chances.log_empty)))
        fired = system.flips(chances.draw(batch, rng))[0]
        kept, shots = kept + int(np.count_nonzero(~system.discards(fired))), shots + batch
    return Estimate.from_counts(kept, shots)


def _exact(rows: scipy.sparse.csr_matrix, chances: Chances) -> float:
    """The mean over subsets s of the detectors of Π (1 − 2 P(a site flips the parity of s))."""
    columns, places = np.unique(rows.indices, return_inverse=True)
    bits = np.repeat(1 << np.arange(rows.shape[0]), np.diff(rows.indptr))
    patterns, subsets = np.bincount(places, bits).astype(np.int64), 1 << rows.shape[0]
    sites, site = np.unique(chances.site_of[columns], return_inverse=True)
    if len(sites) < len(columns) or np.any(chances.columns[columns] > 0.5):
        return _exact_with_sites(patterns, subsets, chances.columns[columns], site)
    # A coin's factor of 0 is taken as 1e-16, so that it has a logarithm.
    logs = np.log1p(-2 * np.minimum(chances.columns[columns], np.nextafter(0.5, 0)))
    table = np.bincount(patterns, logs, subsets).astype(np.float64)
    return float(np.mean(np.exp((table.sum() - _walsh_hadamard(table)) / 2)))


def _exact_with_sites(patterns: Ints, subsets: int, probabilities: Floats, site: Ints) -> float:
    flips = np.bitwise_count(patterns[:, None] & np.arange(subsets)) % 2
    flipping = np.zeros((site.max() + 1, subsets))
    np.add.at(flipping, site, flips * probabilities[:, None])
    return float(np.prod(1 - 2 * flipping, axis=0).mean())


def _walsh_hadamard(table: Floats) -> Floats:
    for bit in range(len(table).bit_length() - 1):
        even, odd = table.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        table = np.stack([even + odd, even - odd], axis=1).ravel()
    return table


def _sampled(rows: scipy.sparse.csr_matrix, chances: Chances, rng: np.random.Generator) -> Estimate:
    """The shots with no fault are counted exactly, which is nearly all that are kept at low p."""
    columns = np.unique(rows.indices)
    checks = BitMatrix.from_matrix(rows[:, columns])
    sites = np.unique(chances.site_of[columns], return_inverse=True)[1]
    touching = Chances(chances.columns[columns], sites)
    most = min(_BATCH * _MAX_BATCHES, _MOST_FAULTS / max(-touching.log_empty, 1))
    batch, kept, shots = math.ceil(most / _MAX_BATCHES), 0, 0
    while kept < _ENOUGH_KEPT and shots < most:
        syndromes = checks.flips(touching.draw(batch, rng, nonempty=True))
        kept += int(np.count_nonzero(~syndromes.any(axis=1)))
        shots += batch
    share = Estimate.from_counts(kept, shots)
    none, some = math.exp(touching.log_empty), -math.expm1(touching.log_empty)
    return Estimate(*(none + some * x for x in (share.value, share.low, share.high)))

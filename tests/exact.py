"""Small systems, and their exact answers by enumeration."""

import math

import numpy as np

from failfast.core._arrays import pack, unpack
from failfast.system._matrix import BitMatrix
from failfast.system._system import System


def make_system(checks, actions, multiplicities=None, **fields):
    checks = BitMatrix.from_matrix(checks)
    if multiplicities is None:
        multiplicities = np.ones(checks.columns)
    return System(
        name="small",
        checks=checks,
        actions=BitMatrix.from_matrix(actions),
        multiplicities=np.asarray(multiplicities, dtype=np.int64),
        **fields,
    )


def repetition(length, multiplicities=None, **fields):
    checks = np.eye(length - 1, length) + np.eye(length - 1, length, k=1)
    return make_system(checks, np.eye(1, length), multiplicities, **fields)


def hypergraph(seed, **fields):
    """Thirteen columns on a ring of detectors, and one with none."""
    rng = np.random.default_rng(seed)
    checks = np.zeros((9, 14), dtype=int)
    for column in range(13):
        checks[(column + rng.choice(4, rng.integers(2, 4), replace=False)) % 9, column] = 1
    actions = np.append(rng.random(13) < 0.4, 0)[None]
    return make_system(checks, actions, rng.integers(1, 5, 14), p_ref=0.01, **fields)


def failing_patterns(system, decoder):
    """All sets of columns that fail, as rows of zeros and ones. For up to about 20 columns."""
    patterns = (np.arange(2**system.columns)[:, None] >> np.arange(system.columns) & 1).astype("u1")
    syndromes = patterns @ system.checks.to_sparse().toarray().T % 2
    actions = patterns @ system.actions.to_sparse().toarray().T % 2
    decoded = decoder.decode(pack(syndromes))
    wrong = (unpack(decoded.observables, system.observables) != actions).any(axis=1)
    kept = ~syndromes[:, system.postselected].any(axis=1)
    return patterns[(wrong | ~decoded.valid) & kept]


def exact_rate(system, decoder, p):
    """The probability that a shot is kept and fails."""
    odd = -np.expm1(np.log1p(-2 * p / system.divisor) * system.multiplicities) / 2
    return float(np.where(failing_patterns(system, decoder), odd, 1 - odd).prod(axis=1).sum())


def exact_spectrum(system, decoder):
    """f(w) for w from 0 to N. For up to a few hundred faults."""
    patterns = failing_patterns(system, decoder)
    ways = np.zeros((len(patterns), system.faults + 1))
    ways[:, 0] = 1
    for column, copies in enumerate(system.multiplicities.tolist()):
        before, ways = ways, np.zeros_like(ways)
        for taken in range(copies + 1):
            rows = patterns[:, column] == taken % 2
            ways[rows, taken:] += math.comb(copies, taken) * before[rows, : ways.shape[1] - taken]
    totals = [float(math.comb(system.faults, w)) for w in range(system.faults + 1)]
    return ways.sum(axis=0) / totals

"""Systems whose rate at low p is set by one rare, light failure."""

import numpy as np
import stim

import failfast
from failfast.core import pack


def burst():
    """A repetition code of length 11, and a burst on five neighbours."""
    bits = " ".join(map(str, range(11)))
    checks = "".join(f"DETECTOR rec[{k - 11}] rec[{k - 10}]\n" for k in range(10))
    noise = f"X_ERROR(0.001) {bits}\nE(1e-9) X0 X1 X2 X3 X4"
    text = f"R {bits}\n{noise}\nM {bits}\n{checks}OBSERVABLE_INCLUDE(0) rec[-11]"
    return failfast.System.from_stim(stim.Circuit(text))


def cat():
    """A repetition code whose other observable has no protection from very rare flips."""
    checks = "MPP " + " ".join(f"X{k}*X{k + 1}" for k in range(10))
    bits = [str(k) for k in range(11)]
    observables = f"OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z{' Z'.join(bits)}"
    detectors = [f"DETECTOR rec[{-k}] rec[{-k - 10}]" for k in range(1, 11)]
    noise = f"PAULI_CHANNEL_1(1e-10, 0, 0.001) {' '.join(bits)}"
    lines = [checks, observables, noise, checks, *detectors, observables]
    return failfast.System.from_stim(stim.Circuit("\n".join(lines)))


def side_by_side(*codes, **options):
    """Repetition codes, each given as the probabilities of its bits."""
    lines, first = [], 0
    for observable, code in enumerate(codes):
        nodes = [f"L{observable}", *(f"D{first + k}" for k in range(len(code) - 1)), ""]
        lines += [f"error({p}) {nodes[k]} {nodes[k + 1]}" for k, p in enumerate(code)]
        first += len(code) - 1
    return failfast.System.from_dem(stim.DetectorErrorModel("\n".join(lines)), **options)


def two_codes():
    return side_by_side([1e-3] * 15, [2e-6] * 3)


def unequal_bits():
    return side_by_side([0.03] * 8 + [2e-6] + [0.03] * 8 + [2e-6])


def two_logicals():
    return side_by_side([0.01] * 6, [0.0015] * 4, postselect="all")


class Buggy:
    """Matching, but wrong on the syndromes of some pairs of faults. It states no cost."""

    key = "buggy"

    def __init__(self, system, pairs):
        self._matching = failfast.Matching(system)
        checks = system.checks.to_sparse().toarray().T
        self._wrong = np.sort(_as_text(pack(checks[pairs[:, 0]] ^ checks[pairs[:, 1]])))

    def decode(self, syndromes):
        decoded, names = self._matching.decode(syndromes), _as_text(syndromes)
        wrong = self._wrong[np.searchsorted(self._wrong[:-1], names)] == names
        flips = decoded.observables ^ wrong[:, None].astype(np.uint8)
        return failfast.Decoded(observables=flips, valid=decoded.valid)


def _as_text(rows):
    return np.ascontiguousarray(rows).view(f"S{rows.shape[1]}").ravel()


def distant_pairs(system, count, seed=0):
    """Pairs of the likelier columns that share no detector."""
    likely = np.flatnonzero(system.multiplicities >= np.median(system.multiplicities))
    pairs = np.random.default_rng(seed).choice(likely, (2 * count, 2))
    checks = system.checks
    apart = [not np.intersect1d(checks.column(a), checks.column(b)).size for a, b in pairs]
    return np.unique(np.sort(pairs[apart][:count]), axis=0)


def pairs_floor(system, pairs, p):
    """The probability that exactly one of these pairs of faults occurs, and nothing else."""
    q = p / system.divisor
    return system.multiplicities[pairs].prod(axis=1).sum() * q**2 * (1 - q) ** (system.faults - 2)

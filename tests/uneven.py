"""Circuits whose noise is far from a whole number of equal faults, and their exact rates."""

import numpy as np
import stim

import failfast
from exact import failing_patterns


def bits(*noise, bare=None, **options):
    """A repetition code with this noise on its bits, and perhaps an unprotected bit beside it."""
    count, lines = len(noise), [f"{channel} {bit}" for bit, channel in enumerate(noise)]
    lines += [f"M {' '.join(map(str, range(count)))}", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[{k - count}] rec[{k + 1 - count}]" for k in range(count - 1)]
    if bare:
        lines += [f"X_ERROR({bare}) {count}", f"M {count}", "OBSERVABLE_INCLUDE(1) rec[-1]"]
    return failfast.System.from_stim(stim.Circuit("\n".join(lines)), **options)


def flips(*probabilities):
    return [f"X_ERROR({each})" for each in probabilities]


def memory(**options):
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=3,
        rounds=3,
        before_round_data_depolarization=0.3,
        before_measure_flip_probability=0.01,
    )
    return failfast.System.from_stim(circuit, p_ref=0.01, **options)


HELD = "X_ERROR[idle](0.02)"
CASES = {
    "rare flip dominates": (lambda: bits(*flips(*[1e-3] * 13), bare=1e-15), (1e-3, 1e-4)),
    "rare flip takes over": (lambda: bits(*flips(*[1e-3] * 13), bare=1e-22), (1e-3, 1e-5)),
    "loud data": (memory, (1e-4, 1e-6)),
    "uneven bits": (lambda: bits(*flips(0.1, 0.1, 0.1, 0.01, 0.01), p_ref=0.01), (1e-5,)),
    "scaled up": (lambda: bits(*flips(*[1e-3] * 14, 1.01e-3), p_ref=1e-3), (0.05,)),
    "dead qubit": (
        lambda: bits(*flips(1e-3, 1e-3), "DEPOLARIZE1(0.75)", *flips(1e-3, 1e-3)),
        (1e-3, 1e-7),
    ),
    "held": (lambda: bits(HELD, *flips(*[1e-3] * 7), HELD, hold="idle"), (1e-3, 1e-6)),
    "held floor": (lambda: bits(*[HELD] * 6, *flips(*[0.02] * 3), hold="idle"), (1e-3, 1e-8)),
    "all failures need held noise": (
        lambda: bits(*["X_ERROR[idle](1e-4)"] * 9, *flips(1e-3, 1e-3), hold="idle"),
        (1e-3, 1e-6),
    ),
    "loud bit limits p": (lambda: bits(*flips(0.4, *[1e-4] * 8), p_ref=1e-4), (1e-4, 1e-5)),
    "post-selected": (
        lambda: bits(HELD, *flips(*[1e-3] * 5), HELD, hold="idle", postselect=[0, 3]),
        (1e-3, 1e-5),
    ),
}
"""For each name, what builds the system, and values of p."""


def real_rate(system, decoder, p):
    """Per kept shot, by enumeration."""
    chance = system.column_probabilities(p)
    every = np.arange(2**system.columns)[:, None] >> np.arange(system.columns) & 1
    fired = every @ system.checks.to_sparse().toarray()[system.postselected].T % 2
    failing, kept = failing_patterns(system, decoder), every[~fired.any(axis=1)]
    above, below = (np.where(x, chance, 1 - chance).prod(axis=1).sum() for x in (failing, kept))
    return float(above / below)

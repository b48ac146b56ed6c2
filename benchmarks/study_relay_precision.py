"""Failure rates of Relay in 16 bits and in float32, on the same syndromes.

Usage: study_relay_precision.py [SYSTEM WEIGHT FAILURES]. All the cases take a quarter of an hour.
"""

import math
import sys

import numpy as np

from _measure import show
from failfast.core._hashing import stream
from failfast.decoders._relay import Relay
from failfast.decoders._verdicts import judge
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight

CASES = [
    ("bb6-circuit", 5, 300),
    ("bb6-circuit", 8, 1000),
    ("bb6-circuit", 18, 2000),
    ("bb12-circuit", 80, 400),
]


def compare(name, weight, failures):
    """Sample until each precision has failed this often."""
    system = load_system(name)
    decoders = [Relay(system, precision=precision) for precision in ("int16", "float32")]
    rng = stream(0, name, weight)
    counts, unlike, shots = np.zeros(2, dtype=int), 0, 0
    while counts.min() < failures:
        faults = draw_weight(system, weight, 50 + shots // 50, rng)
        failed = np.array([judge(system, decoder, faults).failed for decoder in decoders])
        counts += failed.sum(axis=1)
        unlike += (failed[0] != failed[1]).sum()
        shots += len(faults)
    ratio = counts[0] / counts[1]
    # Only the shots on which the two differ add to the variance of the log of a paired ratio.
    spread = math.exp(1.96 * math.sqrt(unlike / counts.prod()))
    detail = (
        f"95% interval {ratio / spread:.3f} to {ratio * spread:.3f}; "
        f"{counts[0]} against {counts[1]} of {shots} fail"
    )
    show(f"Relay failures in 16 bits, {name}, weight {weight}", ratio, "float32", detail)


if __name__ == "__main__":
    for name, weight, failures in [sys.argv[1:]] if sys.argv[1:] else CASES:
        compare(name, int(weight), int(failures))

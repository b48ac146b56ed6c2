"""Building and running a decoder costs in proportion to the number of codes side by side."""

import time
import tracemalloc

import numpy as np
import scipy.sparse

from failfast import System
from failfast.decoders import DecoderSpec, judge
from failfast.system import FaultSets

CODES = {
    "repetition": np.eye(4, 5) + np.eye(4, 5, 1),
    "Steane": np.arange(1, 8) >> np.arange(3)[:, None] & 1,
}
RUNS = [("repetition", None), ("Steane", None), ("Steane", "relay"), ("Steane", "bplsd")]
COUNTS = (2_500, 10_000)


def measure(code: str, name: str | None, count: int) -> list[float]:
    """Core-seconds to build and to decode 200 shots, and Python's peak of megabytes in building."""
    copies, bits = scipy.sparse.eye_array(count), CODES[code].shape[1]
    checks, action = (scipy.sparse.kron(copies, m, "csc") for m in (CODES[code], [[1] * bits]))
    system = System.from_matrices(checks, action=action)
    tracemalloc.start()
    start = time.process_time()
    decoder = DecoderSpec(name).build(system)
    built, memory = time.process_time(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    faults = np.random.default_rng(0).integers(system.columns, size=(200, 10))
    judge(system, decoder, FaultSets.from_rows(faults))
    return [built - start, time.process_time() - built, memory / 1e6]


if __name__ == "__main__":
    print(f"From {COUNTS[0]:,} to {COUNTS[1]:,} codes. A ratio of 4 is linear.")
    for code, name in RUNS:
        measure(code, name, 10)
        small, large = (measure(code, name, count) for count in COUNTS)
        labels = ("s to build", "s to decode", "MB")
        cells = (
            f"{b:.2f} {x} (x{b / a:.1f})" for a, b, x in zip(small, large, labels, strict=True)
        )
        print(f"{code}, {name or 'default'}: {', '.join(cells)}")

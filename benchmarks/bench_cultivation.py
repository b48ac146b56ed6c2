"""The distance-5 magic state cultivation circuit, with S in place of T, and nothing decoded.

    python benchmarks/bench_cultivation.py CIRCUIT

CIRCUIT is the ungrown circuit at p = 1e-3 from the generator of
github.com/Strilanc/magic-state-cultivation, commit 871e68f. Its `assets/stats.csv` has a row for
it, with 50 errors and 856,037,097,464 discards in 1e12 shots.
"""

import sys

import failfast
from _measure import analyzed

if __name__ == "__main__":
    if not sys.argv[1:]:
        print(f"Skipped, as no circuit was given.\n\n{__doc__}")
    else:
        rate, _ = analyzed(sys.argv[1], "--postselect", "all", "--precision", 0.1)
        print(f"discard rate {rate['discard_rate']}")
        published = failfast.Estimate.from_counts(50, 10**12 - 856_037_097_464)
        print(f"its authors' samples: {published}")

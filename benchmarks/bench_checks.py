"""What the search for weak spots adds to `analyze` on systems that have none.

python benchmarks/bench_checks.py [SYSTEM...]
"""

import sys

import failfast
from _measure import show

for name in sys.argv[1:] or ("rs7-circuit", "rs15-circuit", "bb6-bitflip", "bb6-circuit"):
    seconds = failfast.analyze(name, 1e-3, workers=1, progress=False).core_seconds
    checks, rest = seconds["weak_spots"], sum(seconds.values()) - seconds["weak_spots"]
    show(
        f"{name}: the search",
        checks / rest,
        "the rest",
        f"{checks:.1f} and {rest:.0f} core-seconds",
    )

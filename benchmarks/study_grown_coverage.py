"""How often the interval from grown sets holds the rate of two rounds of bb6-circuit under BP-LSD.

python benchmarks/study_grown_coverage.py [RUNS]

The truth is the decoder's own: on every set of up to two faults, and on random sets of more.
"""

import sys

import failfast
from _coverage import study
from failfast.tasks import SerialRunner

FAILURES = {3: 500, 4: 400, 5: 200, 6: 100, 7: 50, 8: 20}
"""For each sampled weight. Heavier shots carry under a thousandth of the rate."""

code = failfast.load_system("bb6-circuit", rounds=2)
runs = int(sys.argv[1]) if sys.argv[1:] else 100
study(SerialRunner(code, failfast.BpLsd(code)), 3e-4, FAILURES, runs)

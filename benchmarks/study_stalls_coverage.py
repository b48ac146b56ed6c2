"""How often the interval of the method for stalls holds the rate of bb6-circuit under Relay.

python benchmarks/study_stalls_coverage.py [RUNS]

The truth is the full decoder's: on every set of up to two faults, and on random sets of more. The
runs have the shortcut that stops most shots at Relay's first solution.
"""

import sys

import failfast
from _coverage import study
from failfast.tasks import SerialRunner

FAILURES = {3: 150, 4: 400, 5: 400, 6: 200, 7: 100, 8: 50, 9: 50, 10: 50}
"""For each sampled weight. Heavier shots carry under a thousandth of the rate."""

code = failfast.load_system("bb6-circuit")
runs = int(sys.argv[1]) if sys.argv[1:] else 100
study(SerialRunner(code, failfast.Relay(code)), 3e-4, FAILURES, runs, stalls=True)

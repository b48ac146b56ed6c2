"""How often the interval of the method for stalls holds the rate of bb6-circuit under Relay.

python benchmarks/study_stalls_coverage.py [RUNS]

The truth is the full decoder's: on every set of up to two faults, and on random sets of more. The
runs have the shortcut that stops most shots at Relay's first solution.
"""

import sys

import numpy as np
from scipy.stats import binom

import failfast
from failfast.importance._api import run_importance
from failfast.sampling._enumerate import enumerate_weight
from failfast.tasks import SerialRunner

P, PRECISION = 3e-4, 0.5
FAILURES = {3: 150, 4: 400, 5: 400, 6: 200, 7: 100, 8: 50, 9: 50, 10: 50}
"""For each sampled weight. Heavier shots carry under a thousandth of the rate."""


def truth_of(runner):
    """The rate and its standard error."""
    system = runner.system
    points = [enumerate_weight(runner, weight, 5e-5) for weight in (1, 2)]
    for weight, failures in FAILURES.items():
        points += failfast.sample_weights(
            system, runner.decoder, [weight], shots=10**9, max_errors=failures
        ).points
    chances = binom.pmf(
        [each.weight for each in points], system.faults, system.fault_probability(P)
    )
    terms = chances * [each.errors / each.shots for each in points]
    print(*(f"{each.weight}: {each.errors} / {each.shots}" for each in points), sep="; ")
    return terms.sum(), np.linalg.norm(terms[2:] / np.sqrt([each.errors for each in points[2:]]))


def study(runner, runs):
    parts = []
    for seed in range(runs):
        parts += run_importance(runner, [P], PRECISION, None, None, seed, stalls=True).parts
        print(seed, parts[-1].rate, parts[-1].is_floor, file=sys.stderr, flush=True)
    truth, error = truth_of(runner)
    print(f"truth {truth:.4g} ± {error / truth:.1%}")
    for name, is_floor in (("estimates", False), ("marked as floors", True)):
        if rates := [part.rate for part in parts if part.is_floor == is_floor]:
            values = np.array([rate.value for rate in rates]) / truth
            print(
                f"{len(rates)} {name}: {sum(rate.low <= truth <= rate.high for rate in rates)} "
                f"hold it; value / truth = {values.mean():.3f} ± "
                f"{values.std() / len(rates) ** 0.5:.3f}; "
                f"median high / low = {np.median([rate.high / rate.low for rate in rates]):.2f}"
            )


if __name__ == "__main__":
    code = failfast.load_system("bb6-circuit")
    study(SerialRunner(code, failfast.Relay(code)), int(sys.argv[1]) if sys.argv[1:] else 100)

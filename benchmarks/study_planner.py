"""The planner against the paper's sampling strategies: rt12-bitflip with 10^4 shots.

    python benchmarks/study_planner.py [REPEATS [CACHE]]

The figure is the median of the paper's maximum deviation; 1 is perfect. As in the paper, the onset
weight is known and all shots cost the same. The planner pays for its pilot out of the 10^4 shots,
whereas the paper's strategies are told the true spectrum for nothing.
"""

import sys

import numpy as np

from _spectra import CACHE, RT12, measured_counts
from failfast.readers._load import load_system
from failfast.sampling._settings import SamplingSettings
from failfast.sampling._strategies import Reference, Simulation, paper_strategy
from failfast.spectrum._ansatz import fit_ansatz
from failfast.spectrum._api import fit
from failfast.spectrum._observations import Observations

SHOTS = 10_000


def deviations(truth, counts):
    """With the paper's fit (six parameters, χ²), and with the default one."""
    papers = fit_ansatz(Observations.of(counts), 6, truth.onset, objective="chi2").curve
    ours = fit(counts, onset_weight=truth.onset)
    return [truth.max_deviation(curve.log_spectrum) for curve in (papers, ours)]


def report(name, truth, samples):
    table = np.array([deviations(truth, counts) for counts in samples])
    medians = np.median(np.random.default_rng(0).choice(table, (500, len(table))), axis=1)
    cells = map("{:9.3f} ± {:.3f}".format, np.median(table, axis=0), medians.std(axis=0))
    print(f"{name:48}", *cells, flush=True)


def study(subject, repeats, cache, seed=2024):
    truth = Reference.through(measured_counts(subject, cache))
    source, system = Simulation(truth, np.random.default_rng(seed)), load_system(subject.system)
    print(f"{'':48} {'χ², 6 parameters':>17} {'spline':>17}")
    settings = SamplingSettings(shots=SHOTS, onset_weight=truth.onset)
    report("planner", truth, (source.planned(system, settings) for _ in range(repeats)))
    strategies = [(above, 2, True) for above in range(4)] + [(1, 1, False), (2, 1, True)]
    for above, step, equal in strategies:
        weights = range(truth.onset + above, truth.onset + above + 7 * step, step)
        quotas = paper_strategy(truth, SHOTS, weights=weights, equal_failures=equal)
        name = f"weights {weights[0]}, {weights[1]}, ... {weights[-1]}"
        name += ", equal failures" if equal else ", equal shots"
        report(name, truth, (source.take(quotas) for _ in range(repeats)))


if __name__ == "__main__":
    study(RT12, int(sys.argv[1]) if sys.argv[1:] else 100, [*sys.argv[2:], CACHE][0])

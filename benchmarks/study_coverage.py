"""How often does the fit's 95% interval hold the true rate, when the lowest weights are withheld?

    python benchmarks/study_coverage.py [REPEATS [CACHE]]

Each repeat has about 100 failures at each of up to ten log-spaced weights. The lightest is either
two above the onset ("near") or where 1% of shots fail, and at least twice the onset ("far").
Measuring the three spectra takes three minutes, once; the repeats take about five.
"""

import sys

import numpy as np

from _spectra import CACHE, RT12, FigureData, measured_counts
from failfast.sampling._shots import Quota
from failfast.sampling._strategies import Reference, Simulation
from failfast.spectrum._api import fit

SUBJECTS = (
    RT12,
    FigureData("bb6-bitflip", "bposd", 3, 4, 3000, 1_000_000),
    FigureData("rs6-circuit", "matching", 2, 3, 10_000, 10_000_000),
)
RATES = (1e-3, 1e-4, 1e-5)


def quotas(truth, reach, failures):
    fractions = np.exp(truth.table)
    lightest = truth.onset + 2
    if reach == "far":
        lightest = max(np.argmax(fractions >= 0.01), 2 * truth.onset)
    heaviest = max(np.argmax(fractions >= 0.9 * fractions.max()), lightest + 4)
    weights = np.unique(np.geomspace(lightest, heaviest, 10).round().astype(int)).tolist()
    return [Quota(weight=w, shots=round(failures / fractions[w]), shot_seconds=1) for w in weights]


def coverage(truth, plan, onset_weight, repeats, seed):
    """At each rate: the share of intervals that hold the truth, and the medians of the interval's
    width and of the estimate, as ratios."""
    source = Simulation(truth, np.random.default_rng(seed))
    fits = (fit(source.take(plan), onset_weight=onset_weight) for _ in range(repeats))
    rates = np.array([[[*vars(each.rate(p)).values()] for p in RATES] for each in fits])
    value, low, high = rates.transpose(2, 0, 1) / [truth.rate(p) for p in RATES]
    held = ((low <= 1) & (high >= 1)).mean(axis=0)
    return zip(held, np.median(high / low, axis=0), np.median(value, axis=0), strict=True)


def study(systems, repeats, cache, failures=100, seed=2024):
    print("At p =", ", ".join(map(str, RATES)), ": coverage, median high/low, median value/truth")
    for subject in systems:
        truth = Reference.through(measured_counts(subject, cache))
        print(f"{subject}, onset {truth.onset}")
        for reach in ("near", "far"):
            plan = quotas(truth, reach, failures)
            for onset_weight in (truth.onset, None):
                results = coverage(truth, plan, onset_weight, repeats, seed)
                cells = "".join("  | {:6.1%} {:8.3g} {:7.2g}".format(*row) for row in results)
                known = "given" if onset_weight else "unknown"
                print(f"  from w = {plan[0].weight:2}, onset {known:7}{cells}", flush=True)


if __name__ == "__main__":
    study(SUBJECTS, int(sys.argv[1]) if sys.argv[1:] else 200, [*sys.argv[2:], CACHE][0])

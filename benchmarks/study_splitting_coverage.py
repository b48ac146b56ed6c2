"""How often splitting's 95% interval holds the exact rate at p = 1e-5.

    python benchmarks/study_splitting_coverage.py [RUNS [DECODES_A_CHAIN]]

The truth is a sum over all sets of up to a few columns, each of them decoded. What it leaves out
is at most the probability of more columns than that, so the truth is bracketed rigorously, and an
interval counts as holding it only if it holds the whole bracket.
"""

import itertools
import sys

import numpy as np

from failfast.analysis._split import split
from failfast.decoders._spec import DecoderSpec
from failfast.decoders._verdicts import judge
from failfast.readers._load import load_system
from failfast.splitting._settings import SplittingSettings
from failfast.system._faults import FaultSets

P = 1e-5
ENUMERATED = {"ut3x5-bitflip": 3, "rt6-bitflip": 4, "rs4-circuit": 3}
"""For each system, the most columns in a set."""


def bracket(system, decoder, most):
    odd = system.column_probabilities(P)
    odds, total = odd / (1 - odd), 0.0
    for weight in range(1, most + 1):
        sets = np.array(list(itertools.combinations(range(system.columns), weight)))
        failed = judge(system, decoder, FaultSets.from_rows(sets)).failed
        total += odds[sets[failed]].prod(axis=1).sum()
    low = total * np.prod(1 - odd)
    return low, low + odd.sum() ** (most + 1) / np.prod(np.arange(1.0, most + 2))


def study(name, runs, decodes):
    system = load_system(name)
    decoder = DecoderSpec.parse(None, []).resolve(system).build(system)
    low, high = bracket(system, decoder, ENUMERATED[name])
    settings = SplittingSettings(max_decodes=decodes)
    results = [split(system, decoder, p=P, settings=settings, seed=seed) for seed in range(runs)]
    rates = [result.rate(P) for result in results]
    ratios = np.array([rate.value for rate in rates]) / low
    print(
        f"{name}: truth {low:.5g} to {high:.5g}; "
        f"held in {sum(rate.low <= low and high <= rate.high for rate in rates)} of {runs} runs; "
        f"estimate / truth = {ratios.mean():.3f} ± {ratios.std() / np.sqrt(runs):.3f}; "
        f"median high / low = {np.median([rate.high / rate.low for rate in rates]):.2f}; "
        f"{sum(result.converged for result in results)} converged",
        flush=True,
    )


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 100
    for name in ENUMERATED:
        study(name, runs, int(sys.argv[2]) if sys.argv[2:] else 2000)

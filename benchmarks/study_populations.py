"""How often the intervals of populations hold, on circuits too large to enumerate.

    python benchmarks/study_populations.py [RUNS [COLOUR_CODE P]]

Each run is one `split` as `analyze` sets it, with 16 starts. The truth is from walks or from 4,000
direct failures. COLOUR_CODE is a circuit for Chromobius, and P an error rate that can be sampled.
"""

import sys
from dataclasses import replace

import numpy as np

import failfast
from _measure import timed

SETTINGS = failfast.SplittingSettings(seeds=16, targets_only=True)


def sampled(system, decoder, p):
    (point,) = failfast.sample_rates(system, decoder, [p], shots=10**10, max_errors=4000).by_rate
    return point.errors / point.shots


def cases(colour_code):
    system = failfast.load_system("rs13-circuit")
    decoder = failfast.Matching(system)
    truth = failfast.sample_failures(system, decoder, p=1e-3, precision=0.02).rate(1e-3).value
    yield "matching at distance 13", system, decoder, 1e-3, SETTINGS, truth
    system = failfast.load_system("rs7-circuit", decoding="xyz")
    decoder, guided = failfast.CorrelatedMatching(system), replace(SETTINGS, guide="matching")
    truth = sampled(system, decoder, 2e-3)
    yield "correlated matching, guided by matching", system, decoder, 2e-3, guided, truth
    if colour_code:
        system, p = failfast.load_system(colour_code[0], decoding="xyz"), float(colour_code[1])
        decoder = failfast.SinterDecoder(system, "chromobius:sinter_decoders")
        yield "Chromobius", system, decoder, p, SETTINGS, sampled(system, decoder, p)


def main(runs="100", *colour_code):
    for name, system, decoder, p, settings, truth in cases(colour_code):
        found = [
            timed(failfast.split, system, decoder, p=p, settings=settings, seed=seed)
            for seed in range(int(runs))
        ]
        rates = [result.own_rate(p) for result, _ in found]
        ratios = np.array([rate.value / truth for rate in rates])
        print(
            f"{name}: {sum(rate.low <= truth <= rate.high for rate in rates)} of {runs} intervals "
            f"hold {truth:.3g}, and {sum(result.converged for result, _ in found)} runs converged. "
            f"They average {ratios.mean():.3f} ± {ratios.std() / len(ratios) ** 0.5:.3f} of it, "
            f"reach {np.median([rate.high / rate.value - 1 for rate in rates]):.0%} above their "
            f"values, and take {np.mean([seconds for _, seconds in found]):.0f} core-seconds.",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

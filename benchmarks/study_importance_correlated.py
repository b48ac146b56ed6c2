"""Importance sampling under correlated matching, beside direct sampling where that is in reach.

python benchmarks/study_importance_correlated.py [DISTANCE...]
"""

import sys

import failfast
from _measure import peak_megabytes, timed

CASES = {7: (2.5e-3, 0.2, 1_200_000), 9: (2.5e-3, 0.2, 1_200_000), 17: (1e-3, 0.3, 0)}
"""For each distance: the error rate, the precision, and the direct shots."""


def estimate(distance, p, precision):
    system = failfast.load_system(f"rs{distance}-circuit", decoding="xyz")
    decoder = failfast.CorrelatedMatching(system)
    return system, decoder, failfast.sample_failures(system, decoder, p=p, precision=precision)


for distance in map(int, sys.argv[1:] or CASES):
    p, precision, shots = CASES[distance]
    (system, decoder, result), seconds = timed(estimate, distance, p, precision)
    (part,) = result.parts
    print(
        f"rs{distance} at {p:g}: {part.rate} in {seconds:.0f} s, {result.decodes} calls and "
        f"{peak_megabytes():.0f} MB; covered {part.covered}, a share of {part.covered_share} from "
        f"{len(part.drawn.visits)} chains with a memory of {part.drawn.visits.memory:.2f}",
        *result.problems,
        flush=True,
    )
    if shots:
        counts, seconds = timed(failfast.sample_rates, system, decoder, [p], shots=shots)
        (point,) = counts.points
        print(f"  direct: {point.estimate} from {point.errors} failures in {seconds:.0f} s")

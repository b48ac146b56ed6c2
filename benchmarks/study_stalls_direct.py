"""The method for stalls against plain shots of the gross code, at a rate where both can be run.

python benchmarks/study_stalls_direct.py [FAILURES]

A plain shot is first decoded up to Relay's first solution. The full decoder then takes every shot
that fails so far, and a random share of the others, whose failures count for all of them.
"""

import sys

import numpy as np

import failfast
from _measure import timed
from failfast.decoders import hasty, judge, pace_of
from failfast.importance._interval import gamma_interval
from failfast.sampling import draw_rate
from failfast.system import FaultSets

P, BATCH, AUDITED = 2e-3, 100_000, 1 / 16


def plain_shots(system, decoder, failures):
    """The shots, and for each failure the number that it stands for and whether it is a stall."""
    quick, shots, found = hasty(decoder, pace_of(decoder).longest), 0, []
    while len(found) < failures:
        rng = np.random.default_rng([2026, shots])
        faults = draw_rate(system, P, BATCH, rng)
        suspect = judge(system, quick, faults).failed
        chosen = np.flatnonzero(suspect | (rng.random(BATCH) < AUDITED))
        full = judge(system, decoder, FaultSets.from_lists([faults[each] for each in chosen]))
        counts = np.where(suspect[chosen], 1, 1 / AUDITED)
        found += zip(counts[full.failed], full.invalid[full.failed], strict=True)
        shots += BATCH
        print(shots, len(found), sum(count for count, _ in found), file=sys.stderr, flush=True)
    return shots, *np.transpose(found)


if __name__ == "__main__":
    system = failfast.load_system("bb12-circuit")
    decoder = failfast.Relay(system)
    (shots, counts, stalls), seconds = timed(
        plain_shots, system, decoder, int(sys.argv[1]) if sys.argv[1:] else 100
    )
    rate = gamma_interval(*np.array([counts.sum(), np.linalg.norm(counts), counts.max()]) / shots)
    print(
        f"direct: {rate} from {len(counts)} failures in {shots} shots and {seconds:.0f} core-s; "
        f"{stalls.sum():.0f} are stalls, and {(counts > 1).sum()} had a right first solution",
        flush=True,
    )
    result, seconds = timed(failfast.sample_failures, system, decoder, p=P, precision=0.5)
    print(f"stalls: {result.rate(P)} in {seconds:.0f} core-s", *result.problems)

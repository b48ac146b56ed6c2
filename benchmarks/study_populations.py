"""How often the intervals of splitting hold, on circuits too large to enumerate.

    python benchmarks/study_populations.py RUNS matching
    python benchmarks/study_populations.py RUNS guided
    python benchmarks/study_populations.py RUNS chromobius COLOUR_CODE P

Each run is `analyze` to a precision of 0.3, with every technique but splitting switched off, and
a search for weak spots too short to list the failures. The truth is from walks, or from 2,000
direct failures. P must be high enough for those.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import sinter

import failfast
from _measure import timed
from failfast.cluster import local_settings
from failfast.decoders import DecoderSpec
from failfast.study._budget import Budget
from failfast.study._loading import Wanted, wanted_decoder
from failfast.study._run import Run

PRECISION = 0.3
ALONE = dict.fromkeys(("sampling", "minweight", "importance"), False) | {"precision": PRECISION}
ALONE["weak_spots"] = {"effort": 2}


def sampled(system, decoder, p):
    (point,) = failfast.sample_rates(system, decoder, [p], shots=10**10, max_errors=2000).by_rate
    return point.errors / point.shots


def matching():
    """PyMatching as a plug-in, of which only the answers are known."""
    system, p = failfast.load_system("rs13-circuit", decoding="css"), 1e-3
    truth = failfast.sample_failures(system, failfast.Matching(system), p=p, precision=0.02).rate(p)
    decoder = failfast.SinterDecoder(system, sinter.BUILT_IN_DECODERS["pymatching"])
    return system, decoder, p, truth.value, {}


def guided():
    system, p = failfast.load_system("rs7-circuit", decoding="xyz"), 2.5e-3
    decoder = failfast.CorrelatedMatching(system)
    return system, decoder, p, sampled(system, decoder, p), {"splitting": {"guide": "matching"}}


def chromobius(file, p):
    system, p = failfast.load_system(file, decoding="xyz"), float(p)
    decoder = DecoderSpec("chromobius").build(system)
    return system, decoder, p, sampled(system, decoder, p), {}


def answer(system, decoder, p, keys):
    wanted = Wanted(system=system, decoder=wanted_decoder(decoder, {}), keys=keys | {"rates": [p]})
    settings = replace(local_settings(1, None), backend="inline")
    run = Run(out=None, settings=settings, budget=Budget(None), progress=False)
    return run.analyze([wanted]).results[0].answer(p)


def main(runs, case, *arguments):
    system, decoder, p, truth, keys = {f.__name__: f for f in (matching, guided, chromobius)}[case](
        *arguments
    )
    found = []
    for seed in range(int(runs)):
        found.append(timed(answer, system, decoder, p, ALONE | keys | {"seed": seed}))
        print(f"{seed}: {found[-1][0]} against {truth:.3g}, in {found[-1][1]:.0f} s", flush=True)
    answers, seconds = zip(*found, strict=True)
    ratios = np.array([each.value / truth for each in answers])
    narrow = (max(x.high / x.value, x.value / x.low) <= 1 + PRECISION for x in answers)
    print(
        f"{sum(each.low <= truth <= each.high for each in answers)} of {runs} intervals hold "
        f"{truth:.3g}, and {sum(narrow)} reach the precision. They average {ratios.mean():.3f} ± "
        f"{ratios.std() / len(ratios) ** 0.5:.3f} of it, and take {np.mean(seconds):.0f} "
        f"core-seconds. {dict(Counter(each.kind for each in answers))}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

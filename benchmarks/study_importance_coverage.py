"""How often the 95% interval of importance sampling holds the truth, or the mean of all runs.

python benchmarks/study_importance_coverage.py [RUNS [CASE...]]
"""

import sys

import numpy as np

import failfast

CASES = {
    "toric": ("rt8-bitflip", {}, failfast.Matching, 3e-3, 0.2),
    "postselected": ("rs3-circuit", {"decoding": "xyz", "postselect": "all"}, None, 1e-3, 0.2),
    "rs11": ("rs11-circuit", {}, failfast.Matching, 1e-3, 0.2),
    "correlated": ("rs3-circuit", {"decoding": "xyz"}, failfast.CorrelatedMatching, 1e-3, 0.3),
}
"""The system and its options, the decoder, the error rate and the precision."""
DIRECT_SHOTS = 20_000_000
"""Where the draws are not complete, the runs could share a bias, so the truth is sampled."""


def study(name, runs):
    source, options, kind, p, precision = CASES[name]
    system = failfast.load_system(source, **options)
    decoder = (kind or failfast.Matching)(system)
    results = []
    for seed in range(runs):
        results.append(
            failfast.sample_failures(system, decoder, p=p, precision=precision, seed=seed)
        )
        print(name, seed, results[-1].rate(p), file=sys.stderr, flush=True)
    rates = [result.rate(p) for result in results]
    values = np.array([rate.value for rate in rates])
    truth, whence = values.mean(), "the mean of the runs"
    if not results[0].complete:
        (point,) = failfast.sample_rates(system, decoder, [p], shots=DIRECT_SHOTS).points
        truth, whence = point.estimate.value, f"{point.errors} failures in direct samples"
    print(
        f"{name}: truth {truth:.4g} from {whence}; "
        f"held in {sum(rate.low <= truth <= rate.high for rate in rates)} of {runs} runs; "
        f"estimate / truth = {values.mean() / truth:.3f} ± {values.std() / truth / runs**0.5:.3f}; "
        f"median high / low = {np.median([rate.high / rate.low for rate in rates]):.2f}; "
        f"{sum(bool(result.problems) for result in results)} with a problem",
        flush=True,
    )


if __name__ == "__main__":
    for case in sys.argv[2:] or CASES:
        study(case, int(sys.argv[1]) if sys.argv[1:] else 200)

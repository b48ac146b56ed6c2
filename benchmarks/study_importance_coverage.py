"""How often the 95% interval of importance sampling holds the mean of all runs.

python benchmarks/study_importance_coverage.py [RUNS [CASE...]]
"""

import sys

import numpy as np

import failfast

CASES = {
    "toric": ("rt8-bitflip", {}, failfast.Matching, 3e-3, 0.2),
    "postselected": ("rs3-circuit", {"decoding": "xyz", "postselect": "all"}, None, 1e-3, 0.2),
    "rs11": ("rs11-circuit", {}, failfast.Matching, 1e-3, 0.2),
}
"""The system and its options, the decoder, the error rate and the precision."""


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
    truth = values.mean()
    print(
        f"{name}: truth {truth:.4g} from the mean of the runs; "
        f"held in {sum(rate.low <= truth <= rate.high for rate in rates)} of {runs} runs; "
        f"median high / low = {np.median([rate.high / rate.low for rate in rates]):.2f}; "
        f"{sum(bool(result.problems) for result in results)} with a problem",
        flush=True,
    )


if __name__ == "__main__":
    for case in sys.argv[2:] or CASES:
        study(case, int(sys.argv[1]) if sys.argv[1:] else 200)

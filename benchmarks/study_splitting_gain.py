"""Decoder calls for the same variance of ln P: the default moves against the paper's flip chain.

    python benchmarks/study_splitting_gain.py SYSTEM P RUNS CASE...

A case is RUNS independent chains, the draws of their starts included: `mixed:DECODES` with the
default moves, `flip:T_INIT` with the paper's rule for extending chains, or `fixed:T` for flip
chains that are never extended. The gain is the ratio of variance times calls, with a bootstrap
interval over the runs.
"""

import sys

import numpy as np

from _measure import show, timed
from failfast.decoders._spec import DecoderSpec
from failfast.readers._load import load_system
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._plan import plan_splitting
from failfast.splitting._settings import SplittingSettings
from failfast.splitting._stages import run_starts
from failfast.tasks._runners import SerialRunner


def settings_of(case):
    moves, effort = case.split(":")
    if moves == "mixed":
        return SplittingSettings(max_decodes=int(float(effort)))
    rule = {"flip": {}, "fixed": {"tolerance": 1e9}}[moves]
    return SplittingSettings(moves="flip", chain_length=int(float(effort)), **rule)


def costs(runner, p, runs, case):
    """Variance times calls: of the runs, then of bootstrap resamples of them."""
    plan = plan_splitting(runner, settings_of(case), (p,), seed=1)
    chains, seconds = timed(run_starts, runner, plan, 1, range(runs), [0])
    result = estimate_splitting(plan, chains)
    calls, logs = (result.decodes - plan.decodes) / runs, result.log_rates(p)
    print(
        f"{case:14} {calls:9.0f} calls a run, {seconds / runs:5.2f} s; ln P = {logs.mean():.2f} "
        f"with variance {logs.var(ddof=1):.3f}; mean P = {result.rate(p)}",
        flush=True,
    )
    resamples = np.random.default_rng(0).choice(logs, (4000, runs))
    return calls * logs.var(ddof=1), calls * resamples.var(axis=1, ddof=1)


def compare(name, p, runs, cases):
    system = load_system(name)
    runner = SerialRunner(system, DecoderSpec.parse(None, []).resolve(system).build(system))
    measured = {case: costs(runner, p, runs, case) for case in cases}
    for flip in (case for case in cases if not case.startswith("mixed")):
        for mixed in (case for case in cases if case.startswith("mixed")):
            (slow, slows), (fast, fasts) = measured[flip], measured[mixed]
            low, high = np.quantile(slows / fasts[::-1], [0.025, 0.975])
            what = f"{name}, p = {p:g}: variance x calls of {flip}"
            show(what, slow / fast, mixed, f"95% interval {low:.3g} to {high:.3g}")


if __name__ == "__main__":
    compare(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])

"""Repeated runs of importance sampling on a hypergraph, held against the rate by weights."""

import sys

import numpy as np
from scipy.stats import binom

import failfast
from failfast.importance._api import run_importance
from failfast.sampling._enumerate import enumerate_weight

PRECISION = 0.5


def truth_of(runner, p, failures):
    """The rate and its standard error, from every set of up to two faults, and from so many
    failures at each further weight."""
    system = runner.system
    points = [enumerate_weight(runner, weight, 5e-5) for weight in (1, 2)]
    for weight, count in failures.items():
        points += failfast.sample_weights(
            system, runner.decoder, [weight], shots=10**9, max_errors=count
        ).points
    chances = binom.pmf(
        [each.weight for each in points], system.faults, system.fault_probability(p)
    )
    terms = chances * [each.errors / each.shots for each in points]
    print(*(f"{each.weight}: {each.errors} / {each.shots}" for each in points), sep="; ")
    return terms.sum(), np.linalg.norm(terms[2:] / np.sqrt([each.errors for each in points[2:]]))


def study(runner, p, failures, runs, **options):
    parts = []
    for seed in range(runs):
        parts += run_importance(runner, [p], PRECISION, None, None, seed, **options).parts
        print(seed, parts[-1].rate, parts[-1].is_floor, file=sys.stderr, flush=True)
    truth, error = truth_of(runner, p, failures)
    print(f"truth {truth:.4g} ± {error / truth:.1%}")
    for name, is_floor in (("estimates", False), ("marked as floors", True)):
        if rates := [part.rate for part in parts if part.is_floor == is_floor]:
            values = np.array([rate.value for rate in rates]) / truth
            print(
                f"{len(rates)} {name}: {sum(rate.low <= truth <= rate.high for rate in rates)} "
                f"hold it; value / truth = {values.mean():.3f} ± "
                f"{values.std() / len(rates) ** 0.5:.3f}; "
                f"median high / low = {np.median([rate.high / rate.low for rate in rates]):.2f}"
            )

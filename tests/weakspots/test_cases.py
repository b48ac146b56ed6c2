"""Rates that one rare failure sets: `analyze` gets them, and `split` is right or says so."""

import functools
import math

import pytest

import failfast
import flawed
from _planted import planted
from _trials import trial
from failfast import Estimate

QUIET = {"progress": False, "workers": 1}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(10)]

# The exact rates, to three digits.
SMALL = {
    "burst": (flawed.burst, 1e-5, 1.50e-20),
    "burst, higher p": (flawed.burst, 1e-4, 1.506e-17),
    "cat": (flawed.cat, 1e-3, 1.1e-9),
    "two codes": (flawed.two_codes, 1, 1.2e-11),
    "unequal bits": (flawed.unequal_bits, 0.1, 6.81e-23),
    "two logicals": (flawed.two_logicals, 0.1, 5.10e-16),
}
# From independent samplers, each with its relative standard error.
LARGE = {
    "surface burst": ("cases/surface_burst.stim", 1e-5, 1.04e-11, 0.01),
    "surface burst, higher p": ("cases/surface_burst.stim", 1e-4, 3.05e-9, 0.01),
    "surface rare burst": ("cases/surface_rare_burst.stim", 1e-5, 2.54e-16, 0.02),
    "rs14": ("rs14-circuit", 1e-7, 2.33e-37, 0.03),
}
loaded = functools.cache(failfast.load_system)


def assert_right(rate: Estimate, truth, error=0.002):
    """Within 3.5 standard errors, so that none of these hundreds of runs fails by chance."""
    side = rate.high if truth > rate.value else rate.low
    assert abs(math.log(rate.value / truth)) < 3.5 * math.hypot(
        math.log(side / rate.value) / 2, error
    )


def assert_answers(result, truth, error=0.002):
    answer = result.answer()
    assert_right(answer, truth, error)
    assert answer.value == pytest.approx(truth, rel=0.3)
    assert answer.high / answer.low < 1.2**2
    assert answer.verdict in ("confirmed", "unconfirmed", "marginal")


def large(shared, name):
    source, *numbers = LARGE[name]
    return loaded(shared / source if "." in source else source), *numbers


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", SMALL)
def test_small_systems(name, seed):
    build, p, truth = SMALL[name]
    system = build()
    assert_answers(failfast.analyze(system, p, seed=seed, **QUIET), truth)
    chains = failfast.split(system, failfast.Matching(system), p=p, seed=seed)
    assert chains.converged
    assert_right(chains.rate(p), truth)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", LARGE)
def test_analyze_on_surface_codes(shared, name, seed):
    system, p, truth, error = large(shared, name)
    assert_answers(failfast.analyze(system, p, seed=seed, **QUIET), truth, error)


@pytest.mark.parametrize("seed", SLOW_SEEDS)
@pytest.mark.parametrize("name", LARGE)
def test_split_on_surface_codes(shared, name, seed):
    system, p, truth, error = large(shared, name)
    chains = failfast.split(system, failfast.Matching(system), p=p, seed=seed)
    print(name, seed, chains.rate(p), chains.problems)
    if chains.converged:
        assert_right(chains.rate(p), truth, error)


@pytest.mark.parametrize("seed", SLOW_SEEDS)
def test_a_bug_in_the_decoder(seed):
    system, p = loaded("rs10-circuit"), 3e-4
    pairs = flawed.distant_pairs(system, 100)
    decoder, floor = flawed.Buggy(system, pairs), flawed.pairs_floor(system, pairs, p)
    result = failfast.analyze(system, p, decoder=decoder, seed=seed, **QUIET)
    assert result.cleared_weight == 2
    # Heavier sets with the same syndromes fail too, and add a few percent.
    assert floor <= result.answer().low < result.answer().value < 1.2 * floor
    assert floor <= failfast.split(system, decoder, p=p, seed=seed).rate(p).low


@pytest.mark.parametrize("index", [2, 7, 9, 12, 15, 35, 46])
def test_a_slice_of_the_study_of_planted_flaws(index):
    outcome = trial(planted(7, index), seed=7, max_work=120)
    assert outcome.error < 1.3, outcome
    assert_right(outcome.answer, outcome.truth.rate, 1e-6)

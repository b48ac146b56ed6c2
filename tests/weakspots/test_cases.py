"""Rates that one rare failure sets: `analyze` gets them, and `split` is right or says so."""

import functools
import math

import pytest
import stim

import failfast
import flawed
from _planted import planted
from _trials import trial
from failfast import Estimate
from failfast.sampling._timing import Timing

QUIET = {"progress": False, "workers": 1}
MORE_SEEDS = [pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 10)]
SEEDS = [0, *MORE_SEEDS]
SLOW_SEEDS = [pytest.param(0, marks=pytest.mark.slow), *MORE_SEEDS]

# For each p, the exact rate to three digits.
SMALL = {
    "burst": (flawed.burst, {1e-5: 1.50e-20, 1e-4: 1.506e-17}),
    "cat": (flawed.cat, {1e-3: 1.1e-9}),
    "two codes": (flawed.two_codes, {1: 1.2e-11}),
    "unequal bits": (flawed.unequal_bits, {0.1: 5.79e-23}),
    "two logicals": (flawed.two_logicals, {0.1: 5.10e-16}),
}
# From independent samplers, with their relative standard error.
LARGE = {
    "surface burst": ("cases/surface_burst.stim", {1e-5: 1.04e-11, 1e-4: 3.05e-9}, 0.01),
    "surface rare burst": ("cases/surface_rare_burst.stim", {1e-5: 2.54e-16}, 0.02),
    "rs14": ("rs14-circuit", {1e-7: 2.33e-37}, 0.03),
}
loaded = functools.cache(failfast.load_system)


@pytest.fixture(
    params=[*SMALL, *(pytest.param(x, marks=[pytest.mark.slow] * (x == "rs14")) for x in LARGE)]
)
def case(request):
    if request.param in SMALL:
        build, truths = SMALL[request.param]
        return build(), truths, 0.002
    source, truths, error = LARGE[request.param]
    return (
        loaded(request.getfixturevalue("shared") / source if "." in source else source),
        truths,
        error,
    )


@functools.cache
def buggy():
    """Matching on rs10-circuit, but wrong on 100 syndromes of two distant faults."""
    system, p = loaded("rs10-circuit"), 3e-4
    pairs = flawed.distant_pairs(system, 100)
    return system, p, flawed.Buggy(system, pairs), flawed.pairs_floor(system, pairs, p) * (1 - 1e-6)


def assert_right(rate: Estimate, truth, error):
    """Within 3.5 standard errors, so that none of these hundreds of runs fails by chance."""
    own = math.log((rate.high if truth > rate.value else rate.low) / rate.value) / 1.96
    assert abs(math.log(rate.value / truth)) < 3.5 * math.hypot(own, error)


@pytest.mark.parametrize("seed", SEEDS)
def test_analyze_is_right(case, seed):
    system, truths, error = case
    result = failfast.analyze(system, list(truths), seed=seed, **QUIET)
    for p, truth in truths.items():
        answer = result.answer(p)
        assert_right(answer, truth, error)
        assert answer.value == pytest.approx(truth, rel=0.3, abs=0)
        assert answer.high / answer.low < 1.2**2
        assert answer.verdict == "confirmed"


@pytest.mark.parametrize("seed", SLOW_SEEDS)
def test_split_is_right_or_not_converged(case, seed):
    system, truths, error = case
    chains = failfast.split(system, failfast.Matching(system), p=list(truths), seed=seed)
    print(f"\n{system.name} {seed}:", *map(chains.rate, truths), chains.problems)
    for p, truth in truths.items() if chains.converged else ():
        assert_right(chains.rate(p), truth, error)


@pytest.mark.parametrize("name", ["burst", "cat", "two codes", "two logicals"])
def test_even_short_chains_reach_the_weak_spot(name):
    build, truths = SMALL[name]
    system, short = build(), failfast.SplittingSettings(seeds=6, max_decodes=3000)
    chains = failfast.split(system, failfast.Matching(system), p=list(truths), settings=short)
    for p, truth in truths.items():
        assert chains.own_rate(p).value == pytest.approx(truth, rel=0.15, abs=0)


@pytest.mark.parametrize("seed", SLOW_SEEDS)
def test_analyze_finds_a_bug_in_the_decoder(seed):
    system, p, decoder, floor = buggy()
    result = failfast.analyze(system, p, decoder=decoder, seed=seed, **QUIET)
    assert result.cleared_weight == 2
    # Heavier sets with the same syndromes fail too, and add a few percent.
    assert floor <= result.answer().low <= result.answer().value < 1.2 * floor


@pytest.mark.parametrize("seed", SLOW_SEEDS)
def test_split_finds_a_bug_in_the_decoder(seed):
    system, p, decoder, floor = buggy()
    chains = failfast.split(system, decoder, p=p, seed=seed)
    print(f"\nbug {seed}: {chains.rate(p)} over {floor:.3g}", chains.problems)
    assert floor <= chains.rate(p).low
    assert not chains.converged or chains.rate(p).value < 1.3 * floor


@pytest.mark.slow
@pytest.mark.parametrize("index", [pytest.param(3, marks=pytest.mark.slow), 6, 9, 12, 46])
def test_a_slice_of_the_study_of_planted_flaws(index):
    outcome = trial(planted(7, index), seed=7, max_work=120)
    assert outcome.error < 1.3, outcome
    assert_right(outcome.answer, outcome.truth.rate, 1e-6)


@pytest.mark.slow
def test_draws_that_miss_a_bug_in_the_decoder_are_a_floor():
    system, p, decoder, floor = buggy()
    drawn = failfast.sample_failures(system, decoder, p=p, precision=1)
    assert drawn.at(p).covered.high < floor <= drawn.rate(p).low
    assert isinstance(drawn.rate(p), failfast.Floor)


def test_a_flip_that_only_a_post_selected_detector_guards_is_drawn():
    chain = [f"error(0.01) D{i} D{i + 1}" for i in range(7)]
    ends = ["error(0.01) D0 L0", "error(0.01) D7", "error(0.01) D8", "error(0.0001) D8 L0"]
    model = stim.DetectorErrorModel("\n".join(chain + ends))
    system, p = failfast.System.from_dem(model, p_ref=0.01, postselect=[8]), 1e-4
    drawn = failfast.sample_failures(system, failfast.Matching(system), p=p, precision=0.1)
    # Both faults on D8 must occur; the code itself fails 1e-8 times as often.
    assert_right(drawn.rate(p), 1e-4 * 1e-6, 0.01)
    assert not drawn.problems


@pytest.mark.slow
def test_a_failure_that_one_chain_met_by_luck_is_drawn_on_by_all(monkeypatch):
    # At this cost the search cannot afford every set of three faults.
    monkeypatch.setattr(Timing, "cost", failfast.CostModel(fixed=1e-5, slowdown=10))
    truth = planted(7, 12)
    result = failfast.analyze(truth.system, truth.p, decoder=truth.decoder, seed=7, **QUIET)
    assert (result.weak_spots.lightest_weight, result.cleared_weight) == (3, 2)
    assert result.answer().technique == "splitting"
    assert_right(result.answer(), truth.rate, 1e-3)

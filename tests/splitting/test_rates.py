"""Rates and spectra against exhaustive enumeration."""

from dataclasses import replace

import numpy as np
import pytest
import stim
from scipy.linalg import block_diag
from scipy.stats import binom

from exact import exact_rate, exact_spectrum, make_system, repetition
from failfast.analysis._one_call.splitting import split
from failfast.core._errors import InputError
from failfast.decoders._matching import Matching
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._api import sample_rates
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._planning import plan_splitting
from failfast.splitting._settings import MOVES, SplittingSettings
from failfast.splitting._stages import run_starts
from failfast.system import System
from failfast.system._faults import FaultSets
from failfast.tasks._runners import SerialRunner

SYSTEMS = {
    "equal": lambda: load_system("ut3-bitflip"),
    "unequal": lambda: repetition(7, [5, 1, 9, 2, 4, 7, 3], divisor=15.0),
}


def assert_close(estimate, truth, rel):
    """Close, and inside the interval stretched by half, which chance misses once in 200."""
    assert estimate.value == pytest.approx(truth, rel=rel, abs=0)
    assert (estimate.low / estimate.value) ** 1.5 <= truth / estimate.value
    assert truth / estimate.value <= (estimate.high / estimate.value) ** 1.5


@pytest.mark.slow
@pytest.mark.parametrize("moves", MOVES)
@pytest.mark.parametrize("name", SYSTEMS)
def test_rates_and_spectrum_match_enumeration(name, moves):
    system = SYSTEMS[name]()
    decoder = Matching(system)
    start = {"equal": 0.04, "unequal": 0.8}[name]
    settings = SplittingSettings(
        moves=moves, start=start, max_decodes=40_000 if moves == "flip" else 8000, seeds=8
    )
    result = split(system, decoder, p=[1e-5, 3 * start], settings=settings)
    spectrum = exact_spectrum(system, decoder)
    weights = np.arange(len(spectrum))
    rates = np.array([start, 1e-5, 7.7e-4, 3 * start])
    truths = binom.pmf(weights, system.faults, rates[:, None] / system.divisor) @ spectrum
    for p, truth in zip(rates, truths, strict=True):
        assert_close(result.rate(p), truth, rel=0.25)
        ratio = result.rate(p).value / result.rate(start).value
        assert ratio == pytest.approx(truth / truths[0], rel=0.15, abs=0)
    onset = np.flatnonzero(spectrum)[0]
    assert result.lightest_weight == min(result.spectrum) == onset
    for weight in range(onset, onset + 3):
        assert_close(result.spectrum[weight], spectrum[weight], rel=0.25)
    for level in result.levels:
        assert level.bennett_mean == pytest.approx(result.rate(level.p).value, rel=0.15, abs=0)
    assert Event(system, decoder).judge(FaultSets.from_rows(result.lightest)).failed.all()
    assert result.converged
    assert result.overlap
    with pytest.raises(InputError, match="covered p from"):
        result.rate(1e-6)


@pytest.mark.slow
def test_a_population_is_unbiased_even_when_it_does_not_move():
    system = repetition(7)
    decoder = Matching(system)
    runner = SerialRunner(system, decoder)
    plan = plan_splitting(runner, SplittingSettings(start=0.3, max_decodes=200), (0.03,), 0)
    few = tuple(
        replace(step, walkers=min(step.walkers, 4), sweeps=1, turns=0) for step in plan.steps
    )
    chains = run_starts(runner, replace(plan, steps=few), 0, range(400), [0])
    rates = np.exp([chain.log_rates[-1] for chain in chains])
    truth = exact_rate(system, decoder, 0.03)
    assert rates.mean() == pytest.approx(truth, abs=3 * rates.std() / np.sqrt(len(rates)))
    assert rates.mean() == pytest.approx(truth, rel=0.15)


@pytest.mark.slow
def test_a_billion_faults_with_p_as_a_scale_factor():
    copies = np.array([1, 3, 2, 1, 3]) * 10**8
    system = repetition(5, copies, divisor=1e10, p_ref=1.0)
    decoder = Matching(system)
    for moves in MOVES:
        result = split(system, decoder, p=1e-3, settings=SplittingSettings(seeds=6, moves=moves))
        odd = system.column_probabilities(1e-3)
        assert odd == pytest.approx(copies * 1e-13, rel=1e-3)
        assert_close(result.rate(1e-3), exact_rate(system, decoder, 1e-3), rel=0.4)


@pytest.mark.parametrize("moves", MOVES)
def test_post_selection_gives_the_rate_per_kept_shot(moves):
    system = repetition(5, [3, 2, 3, 2, 3], divisor=3.0, postselected=np.array([1]))
    decoder = Matching(system)
    settings = SplittingSettings(seeds=8, moves=moves, start=0.15, max_decodes=8000)
    result = split(system, decoder, p=1e-3, settings=settings)
    assert any("post-selected" in problem for problem in result.problems) == (moves == "flip")
    for p in (1e-3, 0.1):
        first, second = system.column_probabilities(p)[1:3]
        kept = first * second + (1 - first) * (1 - second)
        assert result.discard_rate(p) == pytest.approx(1 - kept, rel=0.01)
        if moves == "mixed" or p == 0.1:  # single flips cannot cross a post-selected detector
            assert_close(result.rate(p), exact_rate(system, decoder, p) / kept, rel=0.35)


def test_failures_of_observables_past_the_64th_count():
    """70 separate repetition codes, of which the last eight are short and dominate."""
    lengths = [5] * 62 + [3] * 8
    codes = [repetition(length) for length in lengths]
    system = make_system(
        block_diag(*(code.checks.to_sparse().toarray() for code in codes)),
        block_diag(*(code.actions.to_sparse().toarray() for code in codes)),
    )
    settings = SplittingSettings(seeds=6, max_decodes=8000)
    result = split(system, Matching(system), p=1e-4, settings=settings)
    assert_close(result.rate(1e-4), sum(binom.sf(n // 2, n, 1e-4) for n in lengths), rel=0.4)
    assert 8 <= result.levels[0].sectors <= 140


@pytest.mark.slow
def test_splitting_upward_after_a_long_way_down_keeps_its_calls():
    # Far down nearly every verdict is remembered, which says nothing of the calls on the way up.
    system = load_system("rs3-circuit")
    decoder = Matching(system)
    settings = SplittingSettings(seeds=24, start=3e-3, max_decodes=4000)
    result = split(system, decoder, p=[8e-3, 1e-6], settings=settings)
    low, high = sample_rates(system, decoder, [3e-3, 8e-3], shots=500_000).by_rate
    rise = result.rate(8e-3).value / result.rate(3e-3).value
    assert rise == pytest.approx(high.errors / low.errors, rel=0.08)
    assert result.converged


def test_a_check_that_fails_at_a_low_target_leaves_the_higher_ones_standing():
    system = load_system("rt4-bitflip")
    runner = SerialRunner(system, Matching(system))
    plan = plan_splitting(runner, SplittingSettings(), (1e-2, 1e-3, 1e-4), 0)
    chains = list(run_starts(runner, plan, 0, range(8), [0]))
    chains[0] = chains[0].with_values(plan.ladder.index(1e-3), heaviest=100)
    result = estimate_splitting(plan, chains)
    assert not result.converged
    assert [result.has_converged_at(p) for p in plan.targets] == [True, False, False]


def test_a_start_under_some_targets_keeps_the_ladders_of_held_noise_apart():
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=3,
        rounds=2,
        before_round_data_depolarization=0.02,
        before_measure_flip_probability=0.01,
    )
    system = System.from_stim(circuit, p_ref=0.02, hold=["measurement"])
    settings = SplittingSettings(seeds=4, start=0.01)
    result = split(system, Matching(system), p=[0.02, 0.1], settings=settings)
    levels = [level.p for level in result.levels]
    assert levels == sorted(set(levels), reverse=True)
    assert result.rate(0.02).high < result.rate(0.1).low

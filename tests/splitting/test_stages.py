"""Budgets, repeatability, the paper's rules, and refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from exact import repetition
from failfast.analysis._one_call.splitting import split
from failfast.core._errors import InputError
from failfast.core._hashing import content_hash
from failfast.decoders._matching import Matching
from failfast.readers._load import load_system
from failfast.splitting._bennett import bennett_chain
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._flip import is_precise
from failfast.splitting._planning import ladder, plan_splitting
from failfast.splitting._settings import MOVES, SplittingSettings
from failfast.splitting._stages import run_chains, run_starts
from failfast.tasks._runners import SerialRunner


class Counting:
    def __init__(self, system):
        self.inner, self.key, self.calls = Matching(system), "counting", 0

    def decode(self, syndromes):
        self.calls += len(syndromes)
        return self.inner.decode(syndromes)


class Resuming(SerialRunner):
    """Checks that each task goes on from its snapshots to the same result."""

    def run(self, tasks, label):
        results = []
        for task in tasks:
            states = list(task.steps(self.system, self.decoder, None))
            for state in states[:: max(len(states) // 3, 1)]:
                *_, last = state, *task.steps(self.system, self.decoder, state)
                assert content_hash(last) == content_hash(states[-1])
            results.append(states[-1])
        return results


@pytest.fixture(scope="module")
def runner():
    system = load_system("rs3-circuit")
    return SerialRunner(system, Matching(system))


@pytest.mark.parametrize("moves", MOVES)
@pytest.mark.parametrize("each", [200, 3000])
def test_decoder_calls_are_counted_and_within_the_limit(runner, moves, each):
    decoder = Counting(runner.system)
    settings = SplittingSettings(seeds=2, repeats=2, moves=moves, max_decodes=each)
    result = split(runner.system, decoder, p=[1e-5, 0.03], settings=settings)
    assert result.decodes == decoder.calls <= 6 * each
    assert not result.converged


@pytest.mark.parametrize("moves", MOVES)
def test_tasks_resume_from_any_snapshot(runner, moves):
    resuming = Resuming(runner.system, runner.decoder)
    settings = SplittingSettings(moves=moves, max_decodes=2000, chain_length=5000)
    plan = plan_splitting(resuming, settings, (1e-4, 0.03), 0)
    assert 0 < plan.origin < len(plan.ladder) - 1
    assert run_chains(resuming, plan, 0, 0, [0])[0].steps[[0, -1]].all()


def test_a_chain_depends_on_nothing_but_its_indices(runner):
    few, many = (SplittingSettings(seeds=n, repeats=n, max_decodes=500) for n in (1, 3))
    plan = plan_splitting(runner, few, (1e-3,), 0)
    assert content_hash(plan) == content_hash(plan_splitting(runner, many, (1e-3,), 0))
    chains = run_starts(runner, plan, 0, range(2), range(2))
    assert content_hash(run_chains(runner, plan, 0, 1, [1])) == content_hash(chains[3:])
    assert len({content_hash(chain.log_mass) for chain in chains}) == 4
    assert chains[0].start == chains[1].start
    shuffled = estimate_splitting(plan, chains[::-1] + chains[:1])
    assert content_hash(shuffled) == content_hash(estimate_splitting(plan, chains))
    alone = estimate_splitting(plan, chains[:1])
    assert (alone.rate(1e-3).low, alone.rate(1e-3).high, alone.converged) == (0, 1, False)


def test_the_ladder_follows_the_papers_rule(runner):
    system = runner.system
    down = ladder(system, 0.1, 1e-4, half_distance=1.5)
    assert down[1] == pytest.approx(0.1 * 2 ** (-1 / math.sqrt(0.1 * 1908 / 15)))
    assert down[-2] / down[-3] == pytest.approx(2 ** (-1 / math.sqrt(1.5)))
    assert (down[-1], ladder(system, 1e-3, 0.02, 1.5)[-1]) == (1e-4, 0.02)


@pytest.fixture(scope="module")
def majority():
    """A plan for a repetition code, with each level's exact probabilities of failing weights."""
    system = repetition(9)
    settings = SplittingSettings(moves="flip", start=0.2, chain_length=100, tolerance=0.05)
    runner = SerialRunner(system, Matching(system))
    plan = plan_splitting(runner, settings, (0.01, 0.4), 0)
    weights = np.arange(10)
    return runner, plan, binom.pmf(weights, 9, np.array(plan.ladder)[:, None]) * (weights > 4)


def test_bennett_ratios_are_exact_for_exact_histograms(majority):
    _, plan, mass = majority
    rates = mass.sum(axis=1)
    found = bennett_chain(plan, mass / rates[:, None])
    assert found == pytest.approx(np.log(rates / rates[plan.origin]), abs=1e-10)


def test_the_precision_rule_matches_its_sample_form(majority):
    _, plan, _ = majority
    level = plan.origin + 1
    samples = np.random.default_rng(0).choice([5, 6, 7], 101)

    def g(other):
        here, there = (binom.pmf(samples, 9, plan.ladder[index]) for index in (level, other))
        return 1 / (1 + here / there)

    both = [g(level - 1), g(level + 1)]
    sigma = max(x.std(ddof=1) / x.mean() for x in both) / math.sqrt(101)
    delta = max(abs(x[:51].mean() / x.mean() - 1) for x in both)
    edge = (sigma + delta) * math.sqrt(len(plan.ladder) - 1 - plan.origin)
    full, half = np.bincount(samples) / 101, np.bincount(samples[:51]) / 51
    assert is_precise(replace(plan, tolerance=edge * 1.0001), level, full, half, 101)
    assert not is_precise(replace(plan, tolerance=edge * 0.9999), level, full, half, 101)


def test_flip_chains_grow_by_doubling_amounts(majority):
    runner, plan, _ = majority
    lengths = {int(n) for chain in run_chains(runner, plan, 0, 0, range(3)) for n in chain.steps}
    assert len(lengths) > 2
    assert lengths <= {100 * (2**k - 1) for k in range(1, 20)}


@pytest.mark.parametrize("moves", MOVES)
@pytest.mark.parametrize("flakiness", [0.2, 0.003])
def test_a_decoder_that_changes_its_mind_is_refused(runner, moves, flakiness):
    rng = np.random.default_rng(0)

    class Flaky(Counting):
        def decode(self, syndromes):
            decoded = super().decode(syndromes)
            wrong = (rng.random((len(syndromes), 1)) < flakiness).astype(np.uint8)
            return replace(decoded, observables=decoded.observables ^ wrong)

    with pytest.raises(InputError, match="not deterministic"):
        split(runner.system, Flaky(runner.system), p=1e-4, settings=SplittingSettings(moves=moves))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moves": "flips"}, "Did you mean 'flip'"),
        ({"seeds": 0}, "seeds must be from 1 to"),
        ({"max_decodes": 5}, "max_decodes must be from"),
        ({"start": math.nan}, "start must be a positive number"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        SplittingSettings(**options)


@pytest.mark.parametrize(
    ("options", "initial", "message"),
    [
        ({"start": 1e-6}, None, "too few to start"),
        ({"start": 9.0}, None, "at most 7.5"),
        ({}, [0], "only flip chains"),
        ({"moves": "flip"}, [0], "does not fail"),
        ({"moves": "flip"}, [55], "no column 55"),
    ],
)
def test_starts_that_cannot_work_are_refused(runner, options, initial, message):
    settings = SplittingSettings(max_decodes=1000, **options)
    with pytest.raises(InputError, match=message):
        split(runner.system, runner.decoder, p=1e-4, settings=settings, initial=initial)

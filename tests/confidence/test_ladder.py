"""The ladder of confidence, against sums over every set of faults."""

import itertools

import numpy as np
import pytest

from failfast import Matching, System
from failfast.confidence._descent import Climber, Descent
from failfast.confidence._moves import Moves
from failfast.confidence._plan import descend, plan_ladders
from failfast.confidence._result import estimate_confidence
from failfast.decoders import cost_of
from failfast.events import Event
from failfast.importance import odd_columns
from failfast.tasks import SerialRunner
from questions import Strip


def curve_of(strip, min_gap, seed, populations=8):
    decoder = Matching(strip.system, min_gap=min_gap)
    runner = SerialRunner(strip.system, decoder)
    plan = plan_ladders(runner, (1.0,), 1, cost_of(decoder, strip.system), seed)
    runs = [descend(runner, plan, seed, index) for index in range(populations)]
    return estimate_confidence(plan, runs).at(1.0)


@pytest.mark.parametrize(("seed", "postselect"), [(0, ()), (1, (0, 1, 2)), (2, (0, 1, 6, 7))])
def test_the_curve_is_that_of_enumeration(seed, postselect):
    strip = Strip.random(seed, postselect=postselect, scale=3)
    curve = curve_of(strip, 20.2, seed, populations=10)
    for cut in (0, 12.5, 20.2):
        rate, kept, undetected = strip.under_a_cut(cut)
        found = curve.rate(cut)
        assert found.low / 1.1 < rate < found.high * 1.1
        assert found.high / found.low < 2.5
        assert 1 - curve.discard_rate(cut) == pytest.approx(kept, abs=0.01)
        assert curve.undetected_share(cut).value == pytest.approx(undetected, abs=0.08)


def test_the_watched_faults_have_their_law_given_silence():
    """The noise is loud enough for several clusters in one shot."""
    strip = Strip.random(3, postselect=range(8), scale=8)
    watched = Climber(Event(strip.system, Matching(strip.system, min_gap=0)), 1.0).watched
    rng, sums = np.random.default_rng(0), np.zeros(strip.system.columns + 1)
    for shots in (watched.draw(2000, rng) for _ in range(10)):
        sums += np.bincount(shots.watched.weights, shots.weights, len(sums)) / 10
    silent = strip.chances * strip.is_silent
    exact = np.bincount(strip.sets.sum(axis=1), silent, len(sums)) / silent.sum()
    assert sums[:9] == pytest.approx(exact[:9], rel=0.12)
    assert exact[8] > 0


def test_moves_keep_the_law_of_the_faults():
    checks = np.array([[1, 1, 0, 0, 1], [0, 1, 1, 0, 1], [0, 0, 1, 1, 1]])
    chances = np.array([0.02, 0.3, 0.1, 0.5, 0.05])
    system = System.from_matrices(checks, action=[[1, 0, 0, 0, 0]], priors=chances)
    moves, rng = Moves(system, 1.0), np.random.default_rng(0)
    sets = moves.fresh(np.ones(10_000), rng)
    for _ in range(12):
        sets, _ = moves.proposed(sets, 0.6, rng)
    counts = np.bincount(odd_columns(sets, 5).columns)
    exact = system.column_probabilities(1.0) * len(sets)
    assert np.all(np.abs(counts - exact) < 3.5 * np.sqrt(exact))


def test_a_descent_resumes_to_the_same_result():
    strip = Strip.random(1, postselect=(0, 1, 2))
    system, decoder = strip.system, Matching(strip.system, min_gap=20)
    plan = plan_ladders(SerialRunner(system, decoder), (1.0,), 1, cost_of(decoder, system), 0)
    task = Descent(p=1.0, levels=plan.ladders[0].levels, draws=500, seed=0, index=0)
    states = list(task.steps(system, decoder, None))
    for state in itertools.islice(states, 2):
        *_, last = task.steps(system, decoder, state)
        assert np.array_equal(last.masses, states[-1].masses)

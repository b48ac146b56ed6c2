import functools
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import failfast
from exact import exact_rate, exact_spectrum, hypergraph
from failfast.decoders import hasty, pace_of
from failfast.events import Event
from failfast.importance._draws import Quota
from failfast.importance._plan import ImportancePlan
from failfast.importance._proposal import Pilot
from failfast.importance._result import estimate_importance
from failfast.importance._shards import run_shard
from failfast.importance.proposals.grown import Grown
from failfast.importance.proposals.grown import _proposal as _grown
from failfast.importance.proposals.grown._additions import Additions
from failfast.sampling import draw_weight
from failfast.system import FaultSets
from failfast.tasks import SerialRunner


@pytest.mark.parametrize("size", [1, 2, 4])
def test_additions_arrive_at_a_set_as_often_as_its_weight_assumes(size):
    additions, trials = Additions(hypergraph(0), 0.02, np.array([3, 7])), 200_000
    table, rng = np.zeros((trials, 0), dtype=np.int64), np.random.default_rng(size)
    for _ in range(size):
        table = additions.draw(table, rng)[1]
    rows = np.column_stack([np.sort(table[:, :-1], axis=1), table[:, -1]])
    common = [each for each in Counter(map(tuple, rows.tolist())).items() if each[1] >= 30][:300]
    seen, sets = np.array([count for _, count in common]), np.array([row for row, _ in common])
    expected = trials * np.array([additions.arrivals(row)[-1] for row in sets])
    expected *= additions.chances[sets].prod(axis=1)
    assert seen.sum() == pytest.approx(expected.sum(), rel=0.02)
    assert np.mean((seen - expected) ** 2 / expected) < 1 + 4 * (2 / len(seen)) ** 0.5


@pytest.fixture
def _quick(monkeypatch):
    """A small system has few sets, so each is weighed once; and its pilot can be short."""
    arrivals = Additions.arrivals
    known = functools.cache(lambda self, row: arrivals(self, np.array(row)))
    monkeypatch.setattr(
        Additions,
        "arrivals",
        lambda self, row: known(self, tuple(sorted(row)))[np.argsort(np.argsort(row))],
    )
    monkeypatch.setattr(_grown, "PILOT_SETS", 500)
    monkeypatch.setattr(_grown, "_FOLLOWED", 0.7)


def tuned(system, decoder, p, listed):
    event, cores = Event(system, decoder), FaultSets.from_lists(listed)
    rng = np.random.default_rng(0)
    return Grown.tune(Pilot(event=event, p=p, draws=0, rng=rng, kept=None, prepared=cores))


def grown(system, decoder, p, listed, trees):
    tuning = tuned(system, decoder, p, listed)
    tuning = replace(tuning, trial_seconds=1e-5, rest_share=0.5, rest_seconds=0.1 / trees)
    plan, quota = ImportancePlan(tunings=(tuning,)), Quota(work=0.2, seed=0, index=0)
    (part,) = estimate_importance(
        plan, [run_shard(SerialRunner(system, decoder), plan, quota)]
    ).parts
    return part


def assert_is_near(rate, exact, within):
    """Within 3.5 standard errors, which are small."""
    assert abs(rate.value - exact) < 1.8 * (rate.value - rate.low) < 1.8 * within * exact


@pytest.mark.slow
@pytest.mark.usefixtures("_quick")
@pytest.mark.parametrize(
    ("seed", "listed", "trees"),
    [pytest.param(2, slice(1), 150_000, marks=pytest.mark.slow), (3, slice(30), 32_000)],
)
def test_the_cores_and_the_trees_add_up_to_the_exact_rate(seed, listed, trees):
    system, p = hypergraph(seed), 0.01
    decoder = failfast.BpLsd(system, iterations=2)
    part = grown(system, decoder, p, list(itertools.combinations(range(13), 2))[listed], trees)
    assert not part.is_floor
    assert_is_near(part.rate, exact_rate(system, decoder, p), 0.06)
    copies, q = system.faults, system.fault_probability(p)
    fraction = exact_spectrum(system, decoder)[3]
    triples = fraction * copies * (copies - 1) * (copies - 2) / 6 * q**3 * (1 - q) ** (copies - 3)
    assert_is_near(part.by_weight()[3], triples, 0.12)


def test_the_hasty_copy_is_the_decoder_until_its_patience_ends():
    system = failfast.load_system("bb6-circuit", rounds=2)
    decoder = failfast.BpLsd(system)
    pace, shots = pace_of(decoder), draw_weight(system, 12, 300, np.random.default_rng(0))
    event = Event(system, decoder)
    copy, own = event.judge(shots, hasty(decoder, pace.longest)), event.judge(shots)
    assert own.failed.sum() > 20
    assert np.array_equal(copy.residual, own.residual)
    stopped = event.judge(shots, hasty(decoder, pace.leg + 20))
    assert stopped.invalid.tolist() == (copy.iterations > pace.leg + 20).tolist()
    assert event.judge(shots, hasty(decoder, 3)).iterations.max() == 3


def test_sets_are_grown_only_where_all_failures_can_be_reached():
    system = hypergraph(2)
    assert _grown.can_grow(system, failfast.BpLsd(system), 0.01)
    assert not _grown.can_grow(system, failfast.BpLsd(system), 0.2)
    assert not _grown.can_grow(system, failfast.Relay(system), 0.01)
    selecting = hypergraph(2, postselected=np.array([4]))
    assert not _grown.can_grow(selecting, failfast.BpLsd(selecting), 0.01)


@pytest.mark.exhaustive
def test_analyze_turns_to_grown_sets_and_agrees_with_samples():
    system, p = failfast.load_system("bb6-circuit", rounds=2), 2e-4
    result = failfast.analyze(system, decoder="bplsd", p=p, precision=0.3, progress=False)
    assert result.answer().technique == "importance"
    assert result.importance.at(p).tuning.method == "grown"
    draws, decoder = result.importance.at(p), failfast.BpLsd(system)
    (point,) = failfast.sample_weights(system, decoder, [3], shots=10**7, max_errors=100).points
    chance = failfast.core.log_binomial(system.faults, system.fault_probability(p), np.array([3]))
    sampled = point.estimate.scaled(float(np.exp(chance[0])))
    assert draws.by_weight()[3].low < sampled.high
    assert sampled.low < draws.by_weight()[3].high < 2 * sampled.high

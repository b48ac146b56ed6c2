from dataclasses import replace

import numpy as np
import pytest

from brute_force import rows
from failfast.core._errors import InputError
from failfast.core._hashing import content_hash
from failfast.decoders._relay import Relay
from failfast.minweight import _search
from failfast.minweight._api import estimate_coverage, find_logicals
from failfast.minweight._findings import Findings
from failfast.minweight._problem import problem_of
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._stages import merge_logicals, onset_stage, plan_search, search_batch
from failfast.minweight._symmetry import closure
from failfast.minweight._time import time_translations
from failfast.readers._load import load_system
from failfast.store._codec import decode, encode
from failfast.tasks._runners import SerialRunner


@pytest.fixture(scope="module")
def system():
    return load_system("bb6-circuit")


@pytest.fixture(scope="module")
def truth(system):
    return find_logicals(system)


@pytest.fixture
def small_quotas(monkeypatch):
    """Leaves the last levels of a small system to the batches, in many shares."""
    for name, steps in (("_PILOT_STEPS", 10**4), ("_PROBE_STEPS", 10**5), ("_SHARE_STEPS", 10**4)):
        monkeypatch.setattr(f"failfast.minweight._plan.{name}", steps)
    monkeypatch.setattr("failfast.minweight._plan._TOP_STEPS", 1)
    monkeypatch.setattr("failfast.minweight._stages._MOST_WALKS", 3)
    monkeypatch.setattr("failfast.minweight._stages._FIRST_TRIALS", 8)


def all_stages(runner, settings):
    plan = plan_search(runner, settings, 0)
    batches = [search_batch(runner, plan, settings, 0, k) for k in range(settings.batches)]
    return plan, batches, merge_logicals(runner, plan, batches)


@pytest.mark.usefixtures("small_quotas")
def test_only_all_batches_together_are_complete(system, truth):
    runner = SerialRunner(system, None)
    plan, batches, merged = all_stages(runner, MinweightSettings(batches=3))
    assert plan.parts[0].level.shares > 20
    assert (merged.complete, merged.compressed, merged.expanded) == (True, 1524, truth.expanded)
    for some in ([], batches[:2], [batches[0], batches[1], batches[1]]):
        partial = merge_logicals(runner, plan, some)
        assert not partial.complete
        assert partial.distance_low <= 6 <= partial.distance_high


@pytest.mark.usefixtures("small_quotas")
def test_a_share_that_runs_out_of_steps_proves_nothing(system):
    runner, settings = SerialRunner(system, None), MinweightSettings(batches=1, trials=5)
    plan = plan_search(runner, settings, 0)
    (part,) = plan.parts
    plan = replace(plan, parts=(replace(part, level=replace(part.level, shares=1, steps=10)),))
    merged = merge_logicals(runner, plan, [search_batch(runner, plan, settings, 0, 0)])
    assert (merged.complete, merged.distance_low) == (False, part.findings.cleared + 1)


@pytest.mark.usefixtures("small_quotas")
def test_the_random_search_alone_gives_a_marked_bound(system, truth):
    runner, settings = SerialRunner(system, None), MinweightSettings(effort=1e-5, trials=120)
    merged = all_stages(runner, settings)[2]
    assert (merged.complete, merged.distance_high) == (False, 6)
    assert rows(merged.parts[0].listed.lightest) <= rows(truth.parts[0].listed.lightest)
    curve = merged.search
    assert curve.distinct[-1] < curve.with_symmetry[-1] <= merged.compressed
    assert merged.compressed > 1000
    assert curve.hit_at[-1] <= curve.trials
    onset = onset_stage(runner, merged, MinweightSettings(decodes=0), 0)
    assert (onset.kind, onset.complete) == ("lower bound", False)
    assert onset.fails <= 382503744
    assert "may begin as early" in onset.notes[0]


@pytest.mark.parametrize("method", _search._METHODS)
def test_each_method_finds_a_lightest_logical(method):
    problem, rng = problem_of(load_system("bb6-bitflip")), np.random.default_rng(0)
    found = [method(problem, rng) for _ in range(25)]
    assert min(len(each) for each in found if problem.are_logicals(each[None])[0]) == 6


def test_time_translations_propose_only_true_logicals(system, truth):
    lightest = truth.parts[0].listed.lightest
    moved = closure(problem_of(system), lightest[700:701], time_translations(system), 10**6)
    assert len(moved) >= 5
    assert rows(moved) <= rows(lightest)


def test_coverage_estimates_the_share_that_is_known():
    system = load_system("bb6-bitflip")
    found = find_logicals(system)
    assert estimate_coverage(system, found, trials=60).value == 1
    half = Findings.of([found.parts[0].listed.lightest[::2]])
    found = replace(found, parts=(replace(found.parts[0], listed=half),))
    coverage = estimate_coverage(system, found, trials=250)
    assert 0.3 < coverage.low < 0.5 < coverage.high < 0.7


class ResumingRunner(SerialRunner):
    """Checks that each task, stored and resumed from each stored snapshot, ends the same."""

    def run(self, tasks, label):
        results = []
        for task in map(stored, tasks):
            states = list(task.steps(self.system, self.decoder, None))
            for state in (states[0], states[len(states) // 2], states[-1]):
                rest = [state, *task.steps(self.system, self.decoder, stored(state))]
                assert content_hash(rest[-1]) == content_hash(states[-1])
            results.append(states[-1])
        return results


def stored(value):
    return decode(type(value), *encode(value))


@pytest.mark.usefixtures("small_quotas")
@pytest.mark.parametrize(("name", "effort"), [("bb6-circuit", 20), ("rs5-circuit", 1e-3)])
def test_tasks_resume_and_results_can_be_stored(name, effort):
    system = load_system(name)
    runner = ResumingRunner(system, Relay(system))
    settings = MinweightSettings(effort=effort, trials=10, always_search=True, decodes=100)
    plan, batches, merged = all_stages(runner, settings)
    for value in (plan, *batches, merged, onset_stage(runner, merged, settings, 0)):
        assert content_hash(stored(value)) == content_hash(value)


@pytest.mark.parametrize(
    "bad", [{"batches": 0}, {"effort": 0}, {"precision": 1}, {"trials": -1}, {"decodes": -1}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        MinweightSettings(**bad)

"""The table of proposals, and what it takes to add one."""

import pytest

import failfast
from exact import exact_rate, hypergraph, repetition
from example_proposal import Louder
from failfast.core import content_hash
from failfast.importance import ImportancePlan, ImportanceSettings, _plan
from failfast.importance._table import PROPOSALS
from failfast.store._codec import decode, encode
from failfast.tasks import Declined, SerialRunner


def plan_for(system, decoder, p, **settings):
    runner = SerialRunner(system, decoder)
    return _plan.plan_importance(runner, [p], ImportanceSettings(**settings), 0, 100)


def test_analyze_uses_a_proposal_that_is_one_file_and_one_line(monkeypatch):
    monkeypatch.setattr(_plan, "PROPOSALS", ((Louder,), *PROPOSALS))
    system, p = repetition(5), 3e-3
    decoder = failfast.Matching(system)
    result = failfast.analyze(system, p, decoder=decoder, precision=0.05, workers=1, progress=False)
    rate, exact = result.importance.rate(p), exact_rate(system, decoder, p)
    assert result.importance.at(p).tuning.method == "louder"
    assert rate.low < exact < rate.high < 1.05 * rate.value
    assert result.answer().verdict == "confirmed"
    assert "importance sampling" in " ".join(result.answer().reasons).lower()


def test_a_proposal_is_read_back_as_its_own_class(monkeypatch):
    monkeypatch.setattr(_plan, "PROPOSALS", ((Louder,), *PROPOSALS))
    small, large = repetition(5), repetition(21)
    tunings = [plan_for(x, failfast.Matching(x), 1e-3).tunings[0] for x in (small, large)]
    plan = ImportancePlan(tunings=tuple(tunings))
    tree, pools = encode(plan)
    read = decode(ImportancePlan, tree, pools)
    assert [each.method for each in read.tunings] == ["louder", "walks"]
    assert content_hash(read) == content_hash(plan)
    tree["tunings"][0]["is a"] = "ImportancePlan"
    with pytest.raises(KeyError):
        decode(ImportancePlan, tree, pools)


def test_any_proposal_can_be_left_out_of_the_table(monkeypatch):
    system = repetition(7)
    decoder = failfast.Matching(system)
    monkeypatch.setattr(_plan, "PROPOSALS", PROPOSALS[1:])
    assert plan_for(system, decoder, 1e-3, effort=0.05).tunings[0].method == "cores"
    monkeypatch.setattr(_plan, "PROPOSALS", ())
    with pytest.raises(Declined, match="no proposal suits it"):
        plan_for(system, decoder, 1e-3)


def test_a_small_effort_says_what_a_better_proposal_would_take():
    system = hypergraph(3)
    (tuning,) = plan_for(system, failfast.BpLsd(system), 0.01, effort=0.05).tunings
    (effort,) = tuning.larger_efforts
    (better,) = plan_for(system, failfast.BpLsd(system), 0.01, effort=effort).tunings
    assert (tuning.gives_estimates, better.gives_estimates) == (False, True)
    assert better.larger_efforts == ()

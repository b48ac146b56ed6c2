"""In the command, in `analyze`, and in a study with its store and its report."""

from dataclasses import replace

import pytest

import failfast
from failfast.analysis._controller.collect import collect
from failfast.analysis._evidence import evidence_at
from failfast.core._hashing import content_hash
from failfast.importance._draws import Draw
from failfast.importance._plan import plan_importance
from failfast.importance._settings import ImportanceSettings
from failfast.importance.proposals.walks._chains import Chains, RunChains
from failfast.study._merge import merge_studies
from failfast.study._outputs import write_outputs, write_store
from failfast.tasks._runners import SerialRunner
from studies import run_here, tiny_study

ALONE = {"sampling": False, "minweight": False, "splitting": False}
SHORT = {"importance": {"shards": 2, "effort": 0.05}}


def test_the_command_prints_its_contract(cli):
    found = cli("importance", "rt4-bitflip", "--p", 1e-3, "--p", 1e-5, "--json").json
    assert found["complete"]
    assert found["decodes"] > 0
    for row, p in zip(found["rates"], (1e-3, 1e-5), strict=True):
        assert row["p"] == p
        assert row["rate"] / 1.1 < row["low"] < row["rate"] < row["high"] < row["rate"] * 1.1
    assert "upper bound" in cli("importance", "rt4-bitflip").out
    assert cli("importance", "rt4-bitflip", "--precision", -1).code == 2


@pytest.mark.slow
def test_workers_do_not_change_the_numbers(cli):
    arguments = ("importance", "rs5-circuit", "--precision", 0.01, "--json")
    assert cli(*arguments).json == cli(*arguments, "--workers", 2).json


def test_tasks_resume_from_any_snapshot():
    system = failfast.load_system("rs3-circuit", decoding="xyz")
    decoder = failfast.CorrelatedMatching(system)
    plan = plan_importance(SerialRunner(system, decoder), [1e-3], ImportanceSettings(), 0, 50)
    task = Draw(source=plan.tunings[0], batches=3, trials=200, seed=0, labels=())
    starts = list(task.steps(system, decoder, None))[-1].tally.sample
    chains = RunChains(chains=Chains.of(1e-3, 2, 160, 1), starts=starts, seed=0, labels=())
    for each in (task, chains):
        first, *_, last = each.steps(system, decoder, None)
        *_, again = each.steps(system, decoder, first)
        assert content_hash(again) == content_hash(last)


def test_analyze_prefers_it_and_it_confirms_itself():
    result = failfast.analyze("rt8-bitflip", p=1e-6, precision=0.03, workers=1, progress=False)
    answer = result.answer()
    assert (answer.technique, answer.verdict) == ("importance", "confirmed")
    assert answer.high / answer.value <= 1.03
    assert "no failure can lie outside" in " ".join(answer.reasons)
    assert result.splitting is None


def test_shards_are_stored_tabled_and_pooled(tmp_path):
    studies = [
        run_here(tiny_study(tmp_path / str(seed), seed=seed, **ALONE, **SHORT)) for seed in (0, 1)
    ]
    first, second = (collect(study, study.cases[0]) for study in studies)
    (merged,) = merge_studies([*studies, studies[0]])
    hits = [each.importance.at(1e-4).drawn.tally.hits for each in (first, second, merged)]
    assert hits[0] + hits[1] == hits[2]

    write_store(studies[0].path(), [first])
    stored = failfast.open_results(studies[0].folder)["rt4-bitflip"]
    assert stored.answer(1e-4) == first.answer(1e-4)
    kept, drawn = (each.importance.failures(1e-4) for each in (stored, first))
    assert content_hash(kept.faults) == content_hash(drawn.faults)
    table = stored.table("importance")
    assert list(table["rate"]) == [first.importance.rate(p).value for p in table["p"]]

    part = first.importance.at(1e-4)
    partial = replace(part, tuning=replace(part.tuning, complete=False))
    floored = replace(first.findings, importance=replace(first.importance, parts=(partial,)))
    found = [(each.technique, each.is_floor) for each in evidence_at(floored, 1e-4)]
    assert found == [("importance", True), ("known failures", True)]


@pytest.mark.slow
def test_a_run_ends_with_a_report_where_splitting_cannot_start(shared, tmp_path):
    entry = {"source": str(shared / "circuits" / "cultivation_d5.stim"), "postselect": "all"}
    keys = ALONE | {"splitting": {"seeds": 2, "max_decodes": 200}, "importance": {"effort": 1}}
    study = run_here(tiny_study(tmp_path, systems=[entry], rates=[1e-3], **keys))
    result = collect(study, study.cases[0])
    assert "There is no splitting" in result.notes[0]
    assert result.answer().value == pytest.approx(3.15e-10, rel=0.25, abs=0)
    write_outputs(study.path(), [result])
    assert "No failure can lie outside" in study.path("report.html").read_text()

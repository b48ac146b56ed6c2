"""`analyze`, from Python and as a command."""

import math
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import stim

import failfast
from exact import failing_patterns, repetition
from failfast.analysis import collect
from failfast.analysis._fit import technique
from failfast.study._config import make_study
from plugins import Lookup
from studies import INLINE, environment, run, run_here

QUIET = {"progress": False, "workers": 1}
MODEL = "".join(f"error({0.01 + k / 1000}) D{k} D{k + 1}\n" for k in range(9))
MODEL += "error(0.01) D0 L0\nerror(0.02) D9\n"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "chain.dem"
    path.write_text(MODEL)
    return path


@pytest.fixture(scope="module")
def first(model):
    return failfast.analyze(model, [3, 0.01], precision=0.1, **QUIET)


def numbers(result):
    return [
        (a.value, a.low, a.high, a.technique, a.verdict) for a in map(result.answer, result.rates)
    ]


def test_the_answer_has_the_precision_and_holds_the_exact_rate(first):
    for p in first.rates:
        answer = first.answer(p)
        chances = first.system.column_probabilities(p)
        failing = failing_patterns(first.system, failfast.Matching(first.system))
        exact = np.where(failing, chances, 1 - chances).prod(axis=1).sum()
        # Three standard errors, since one seed in twenty misses its 95% interval.
        assert abs(math.log(answer.value / exact)) < 1.5 * math.log(answer.high / answer.value)
        assert answer.value / 1.1 <= answer.low < answer.high <= answer.value * 1.1
    assert (first.shortfall, first.unfinished) == ("", ())
    assert first.decodes > first.counts.shots
    with pytest.raises(failfast.InputError, match="say at which p"):
        first.answer()


@pytest.mark.slow
def test_neither_the_workers_nor_the_form_of_the_system_change_a_number(model, first):
    system = failfast.load_system(model)
    others = [
        failfast.analyze(
            stim.DetectorErrorModel(MODEL), [3, 0.01], precision=0.1, progress=False, workers=2
        ),
        failfast.analyze(
            system, [0.01, 3], precision=0.1, decoder=failfast.Matching(system), **QUIET
        ),
    ]
    assert [(numbers(each), each.decodes) for each in others] == [
        (numbers(first), first.decodes)
    ] * 2


def test_the_workflows_jobs_give_the_same_numbers(model, first, tmp_path):
    config = {
        "systems": [str(model)],
        "rates": [3, 0.01],
        "precision": 0.1,
        "output": str(tmp_path),
    }
    study = run_here(make_study(config | INLINE))
    result = collect(study, study.cases[0])
    assert (numbers(result), result.decodes) == (numbers(first), first.decodes)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_snakemake_gives_the_same_numbers_and_prints_them(model, first, tmp_path, workers):
    options = ["--p", 3, "--p", 0.01, "--precision", 0.1, "--workers", workers]
    output = run(tmp_path, "failfast", "run", model, *options)
    assert numbers(failfast.open_results(tmp_path / "results")["chain"]) == numbers(first)
    assert f"{first.answer(0.01).value:.2e}" in output
    assert output.endswith("results/report.html\n")


@pytest.mark.slow
def test_a_second_call_resumes_and_repairs(model, first, tmp_path, cli):
    def written():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("work/**/*.zip")}

    study = make_study({"systems": [str(model)], "rates": [3, 0.01], "precision": 0.5} | INLINE)
    run_here(replace(study, folder=str(tmp_path)), ["system", "plan", "shard", "weak_spots"])
    damaged = next(tmp_path.glob("work/shard/*/0.zip"))
    damaged.write_bytes(damaged.read_bytes()[:-50])
    before = {path: time for path, time in written().items() if path != damaged}
    options = ["--p", 3, "--p", 0.01, "--precision", 0.1, "--workers", 1, "--out", tmp_path]
    (system,) = cli("analyze", model, *options, "--json").json["systems"]
    assert before.items() < written().items()
    keys = ("rate", "low", "high", "technique", "verdict")
    assert [tuple(row[key] for key in keys) for row in system["rates"]] == numbers(first)
    assert (system["decodes"], system["cleared_weight"]) == (first.decodes, first.cleared_weight)
    assert numbers(failfast.open_results(tmp_path)["chain"]) == numbers(first)
    assert "chain" in (tmp_path / "report.html").read_text()
    assert cli("status", tmp_path, "--json").json["finished"]


def test_a_limit_stops_the_rounds_and_says_what_the_precision_would_cost():
    short = failfast.analyze("rs5-circuit", precision=1e-4, max_work=4, **QUIET)
    assert "not reached within max_work, 4 modelled" in short.shortfall
    assert float(short.shortfall.split()[-1].rstrip(".")) > 100
    assert math.isfinite(short.answer().high)


@pytest.mark.parametrize(
    ("max_work", "kind", "words"),
    [(0.1, "lower bound", "take up to"), (6, "upper bound", "take at least")],
)
def test_a_cost_that_follows_from_a_bound_is_called_a_bound(tmp_path, max_work, kind, words):
    config = {"systems": ["ut6-bitflip"], "rates": [1e-5], "precision": 0.5, "max_work": max_work}
    config |= dict.fromkeys(("fit", "splitting", "importance"), False)
    config |= {"weak_spots": {"effort": 0.1}}
    study = run_here(make_study(config | INLINE | {"output": str(tmp_path)}))
    result = collect(study, study.cases[0])
    assert result.answer().kind == kind
    assert "above the quoted value" not in " ".join(result.answer().reasons)
    assert words in result.shortfall


def test_a_budget_gives_the_answer_so_far():
    result = failfast.analyze("rs5-circuit", precision=1e-5, budget=0.5, progress=False, workers=2)
    assert result.unfinished
    assert "budget of 0.5 seconds ran out" in result.shortfall


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_ctrl_c_gives_the_answer_so_far(workers):
    command = [
        sys.executable,
        "-m",
        "failfast",
        "analyze",
        "rs5-circuit",
        "--precision",
        "1e-4",
    ]
    with subprocess.Popen(
        [*command, "--workers", str(workers)],
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test runner in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "rs5-circuit at p" in line)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (0, False)
    assert "It was interrupted. The precision would take about" in out


@pytest.mark.slow
def test_a_decoder_of_the_users_own_is_the_one_that_is_measured():
    class NeverFlips:
        key = "never flips"

        def decode(self, syndromes):
            return failfast.Decoded(observables=syndromes[:, :1] * 0, valid=syndromes[:, 0] >= 0)

    system = repetition(5)
    result = failfast.analyze(system, 1e-4, decoder=NeverFlips(), progress=False, workers=2)
    assert result.answer().value == pytest.approx(1e-4, rel=0.01)
    assert result.decoder == "never flips"
    plugged = failfast.analyze(system, 1e-4, decoder=Lookup(), **QUIET)
    assert plugged.answer().value == pytest.approx(1e-11, rel=0.01)


def test_a_notebook_shows_the_table_and_the_figure(first):
    html = first._repr_html_()
    assert html.count("<table>") == html.count('src="data:image/png') == 1
    assert first.answer(3).verdict in html


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--precision", "0"], "precision must be a positive number"),
        (["--precision", "nan"], "precision must be a positive number"),
        (["--budget", "-1"], "budget must be a positive number"),
        (["--max-work", "0"], "max_work must be a positive number"),
        (["--p", "9"], "at most 0.5"),
        (["--decoder", "matchng"], "Did you mean 'matching'"),
    ],
)
def test_bad_input_names_its_cause(cli, options, cause):
    outcome = cli("analyze", "rt4-bitflip", *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.slow
def test_a_fit_that_contradicts_a_measured_rate_is_sampled_anew(tmp_path, monkeypatch):
    """The pilot's fit is made to read far too high, as an extrapolation can."""
    evidence = technique.fit_evidence

    def misled(fit, p):
        found, shots = evidence(fit, p), fit.counts.shots
        pilot.append(shots)
        return (
            replace(found, rate=failfast.Estimate(1e-9, 5e-10, 2e-9))
            if shots == pilot[0]
            else found
        )

    pilot = []
    monkeypatch.setattr(technique, "fit_evidence", misled)
    config = {"systems": ["ut8-bitflip"], "rates": [1e-4], "precision": 0.5, "importance": False}
    config |= {"sampling": {"effort": 0.02}, "minweight": False}
    study = run_here(make_study(config | INLINE | {"output": str(tmp_path)}))
    result = collect(study, study.cases[0])
    exact = 16 * math.comb(8, 4) / 2 * 1e-4**4  # Half of the halves of the straight loops.
    assert result.counts.shots > 4 * pilot[0]
    assert result.answer().verdict != "disagree"
    assert result.answer().low < exact < result.answer().high < 2 * exact

"""A budget ends the call whatever is running, and a decoder's misbehaviour is named."""

import json
import multiprocessing
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil
import pytest

import failfast
import troublesome
from exact import exact_rate, repetition
from failfast.analysis import STAGES
from failfast.minweight import MINWEIGHT
from failfast.study import _follower, _loading, _run
from studies import environment, wait_for

SYSTEM = "ut3-bitflip"
hang = troublesome.TROUBLES["hangs"]


def plug_in(name):
    return "--decoder", "troublesome:decoders", "--decoder-option", f"name={name}"


def marked(mark):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            found += [process] * (process.environ().get("MARK") == mark)
    return found


def command(*words, **variables):
    """As a user runs it. It must end in good time, and leave no process behind."""
    mark = uuid.uuid4().hex
    done = subprocess.run(
        [sys.executable, "-m", "failfast", *map(str, words)],
        env=environment(MARK=mark, **variables),
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert marked(mark) == []
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture(autouse=True)
def no_child_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before


@pytest.mark.slow
def test_a_slow_decoder_gives_samples_within_the_budget():
    done = command("analyze", SYSTEM, "--p", 0.3, *plug_in("slow"), "--budget", 20, "--json")
    (system,) = json.loads(done.stdout)["systems"]
    code = failfast.load_system(SYSTEM)
    exact = exact_rate(code, failfast.SinterDecoder(code, "plugins:lookup"), 0.3)
    (rate,) = system["rates"]
    assert (done.returncode, system["finished"]) == (0, False)
    assert "budget of 20 seconds ran out" in system["shortfall"]
    assert system["decodes"] >= 10
    # The number of shots follows the clock, so the interval gets some room.
    assert 0 < 0.6 * rate["low"] < exact < 1.4 * rate["high"]


@pytest.mark.slow
@pytest.mark.parametrize(("when", "keeps"), [("called", False), ("built", True)])
def test_a_budget_ends_a_decoder_that_hangs(tmp_path, when, keeps):
    options = ("--budget", 12, "--workers", 1, "--json", *(("--out", tmp_path) * keeps))
    done = command("analyze", SYSTEM, *plug_in(f"hangs-{when}"), *options)
    (system,) = json.loads(done.stdout)["systems"]
    assert (done.returncode, system["rates"][0]["rate"]) == (1, None)
    assert "it hangs" in done.stderr.splitlines()[-1]


def test_a_budget_ends_loading(monkeypatch):
    monkeypatch.setattr(_loading.Wanted, "load", lambda self: hang())
    with pytest.raises(failfast.FailfastError, match=f"no time to load {SYSTEM}"):
        failfast.analyze(SYSTEM, budget=0.1, progress=False)


class Endless:
    def steps(self, system, decoder, resume):
        yield hang()


@pytest.mark.slow
def test_a_task_that_never_yields_does_not_cost_the_other_techniques_their_answer(monkeypatch):
    stage = MINWEIGHT.stages[0]
    monkeypatch.setitem(vars(stage), "run", lambda _, inputs: inputs.runner.run([Endless()], ""))
    monkeypatch.setattr("failfast.cluster._worker.content_hash", lambda task: str(id(task)))
    system = repetition(7)
    # The fit of what there is at the end does not return either.
    monkeypatch.setitem(vars(STAGES["fit"]), "run", lambda *_: hang())
    result = failfast.analyze(system, 1e-5, budget=15, workers=1, progress=False)
    exact = exact_rate(system, failfast.Matching(system), 1e-5)
    assert result.answer().value == pytest.approx(exact, rel=0.1, abs=0)
    assert result.logicals is None
    assert "budget of 15 seconds ran out" in result.shortfall


@pytest.mark.slow
def test_a_budget_ends_the_gathering_and_the_report(monkeypatch, tmp_path):
    monkeypatch.setattr(_follower.Follower, "gather", lambda self, send: hang())
    stopped = failfast.analyze(SYSTEM, 0.1, precision=1e-9, decoder=troublesome.Slow(), budget=5)
    assert stopped.direct.shots > 0
    monkeypatch.setattr(_run, "write_report", lambda *_: hang())
    with pytest.warns(UserWarning, match="ran out while writing the report"):
        failfast.analyze(repetition(3), 0.01, budget=8, out=tmp_path, progress=False)
    assert len(failfast.open_results(tmp_path)) == 1


def test_a_budget_that_is_not_used_up_changes_no_number():
    free, bound = (failfast.analyze(repetition(5), 0.05, budget=b) for b in (None, 600))
    assert (free.answer(), free.decodes) == (bound.answer(), bound.decodes)


@pytest.mark.parametrize("words", [("analyze",), ("sample", "--weight", 2, "--shots", 50)])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("crashes-called", "Segmentation fault"),
        ("crashes-built", "Segmentation fault"),
        ("quits-called", "exit"),
        ("vanishes-called", "exited with code 0"),
        ("vanishes-built", "exited with code 0"),
        pytest.param("hangs-called", "hung", marks=pytest.mark.slow),
    ],
)
def test_a_decoder_that_ends_its_process_is_named(cli, words, name, cause):
    patience = ("--decoder-timeout", 1) if "hangs" in name else ()
    outcome = cli(*words, SYSTEM, *plug_in(name), "--workers", 1, "--json", *patience)
    assert (outcome.code > 0, outcome.out) == (True, "")
    assert cause in (last := outcome.err.splitlines()[-1])
    assert "decoder" in last


@pytest.mark.parametrize("workers", [1, 2])
def test_a_decoder_object_that_exits_does_not_end_the_caller(workers):
    class Quits:
        key = "quits"

        def decode(self, syndromes):
            sys.exit(0)

    with pytest.raises(failfast.DecoderError, match=r"sys\.exit\(0\)"):
        failfast.analyze(SYSTEM, decoder=Quits(), workers=workers, progress=False)


def test_a_decoder_that_crashes_does_not_cost_another_its_answer(cli, monkeypatch):
    monkeypatch.setattr(
        troublesome, "bad", lambda: troublesome.Troubled("vanishes", "built"), raising=False
    )
    outcome = cli("analyze", SYSTEM, "--decoder", "troublesome:bad", "--decoder", "matching")
    assert (outcome.code, f"{SYSTEM}-matching" in outcome.out) == (1, True)
    assert f"Error: {SYSTEM}-troublesome:bad" in outcome.err


@pytest.mark.parametrize(
    "words",
    [
        ("sample", "--weight", 2, "--shots", 50),
        pytest.param(("analyze",), marks=pytest.mark.slow),
        pytest.param(("run", "--scale", 0.001), marks=pytest.mark.slow),
    ],
)
def test_a_plug_in_that_prints_does_not_break_json(words, tmp_path):
    out = ("--out", tmp_path) * (words[0] != "sample")
    options = (*plug_in("prints-always"), "--json", *out)
    done = command(*words, SYSTEM, *options, TROUBLE_ON_IMPORT="prints")
    assert (done.returncode, "chatter" in done.stderr) == (0, True)
    assert json.loads(done.stdout)


@pytest.mark.slow
def test_a_command_that_is_killed_leaves_no_process():
    mark, words = uuid.uuid4().hex, ("failfast", "analyze", SYSTEM, *plug_in("hangs-called"))
    with subprocess.Popen([*words, "--workers", "1"], env=environment(MARK=mark)) as process:
        try:  # The command, its worker, and the worker's process for the decoder.
            wait_for(lambda: len(marked(mark)) >= 3, 100)
            time.sleep(1)
        finally:
            process.kill()
    wait_for(lambda: not marked(mark), 30)


def _rate(size):
    return failfast.analyze(repetition(size), 1e-3, workers=1, progress=False).answer().value


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_analyze_runs_in_a_worker_of_the_users_own_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(_rate, (3,)) == pytest.approx(3e-6, rel=0.05)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("analyze", SYSTEM, "--seed", 1, "--seed=2"), "--seed takes one value"),
        (("sample", SYSTEM, "--decoder", "relay", "--decoder", "matching"), "--decoder takes one"),
        (("run", SYSTEM, "--out", "a", "--out", "b"), "--out takes one value"),
        (("split", SYSTEM, "--screen", "--no-screen"), "contradicts"),
        (("analyze", SYSTEM, "--workers", 100_000), "too many"),
        (("run", SYSTEM, "--workers", 100_000), "too many"),
        (("analyze", SYSTEM, "--decoder-timeout", 0), "decoder_timeout must be positive"),
        (("analyze", "rs3..999-circuit"), "limit"),
    ],
)
def test_contradictions_and_absurd_settings_are_refused(cli, words, cause):
    outcome = cli(*words)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_an_option_may_be_given_the_same_value_twice(cli):
    assert cli("info", "rs3-circuit", "--rounds", 2, "--rounds=02", "--json").json["rounds"] == 2


@pytest.mark.slow
def test_each_system_is_analysed_under_each_decoder(cli):
    both = cli("analyze", SYSTEM, "--decoder", "lookup", "--decoder", "matching", "--json").json
    (alone,) = cli("analyze", SYSTEM, "--decoder", "matching", "--json").json["systems"]
    assert [each["name"] for each in both["systems"]] == [f"{SYSTEM}-lookup", f"{SYSTEM}-matching"]
    assert both["systems"][0]["decoder"].startswith("lookup")
    assert both["systems"][1]["rates"] == alone["rates"]

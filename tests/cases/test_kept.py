"""What an output folder keeps: nothing that is stale, and all that it held or that was found."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import failfast
from exact import repetition
from failfast.study import _cases, _digests, _run
from failfast.study._config import make_study
from plugins import Lookup
from studies import INLINE, TINY, run

QUIET = {"progress": False, "workers": 1}
MODEL = "error(0.01) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1\n"
EXACT = 3 * 0.01**2 - 2 * 0.01**3


@pytest.fixture
def no_report(monkeypatch):
    """It takes most of the time."""
    monkeypatch.setattr(_run, "write_report", lambda *_: None)


@pytest.fixture
def model(tmp_path):
    (tmp_path / "three.dem").write_text(MODEL)
    return tmp_path / "three.dem"


def files_of(folder):
    return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in folder.rglob("*") if p.is_file()}


class Tunable:
    def __init__(self):
        self.settings = SimpleNamespace(corrects=True)

    def compile_decoder_for_dem(self, *, dem):
        compiled = Lookup().compile_decoder_for_dem(dem=dem)
        compiled.table *= np.uint8(self.settings.corrects)
        return compiled


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_jobs_are_reused_only_for_a_decoder_that_has_not_changed(model, tmp_path):
    def rate():
        result = failfast.analyze(model, decoder=decoder, out=tmp_path / "out", progress=False)
        return result.answer().value

    decoder = Tunable()
    assert rate() == pytest.approx(EXACT, rel=0.05)
    before = files_of(tmp_path / "out/work")
    assert rate() == pytest.approx(EXACT, rel=0.05)
    assert files_of(tmp_path / "out/work") == before
    decoder.settings.corrects = False
    assert rate() == pytest.approx(0.01, rel=0.05)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_decoder_of_which_nothing_is_known_is_run_again_to_the_same_numbers(
    model, tmp_path, monkeypatch
):
    monkeypatch.setattr(_digests, "fingerprint", lambda *_: None)
    given = ("plugins:lookup", "plugins:lookup", Lookup())
    results = [failfast.analyze(model, decoder=d, out=tmp_path / "out", **QUIET) for d in given]
    assert len(list(tmp_path.glob("out/work/plan/*.zip"))) == 3
    assert len({(str(each.answer()), each.decodes) for each in results}) == 1


def test_the_workflow_names_new_jobs_after_an_edit_that_a_plug_in_only_imports(
    tmp_path, monkeypatch
):
    def case():
        return make_study(TINY | INLINE | {"decoder": "outer:decoder"}).cases[0]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("outer.py").write_text("import inner\ndef decoder():\n    return inner.Mine()\n")
    source = "from plugins import Lookup\nclass Mine(Lookup):\n    def before(self, _): return {}\n"
    Path("inner.py").write_text(source.format(1))
    first, same = case(), case()
    Path("inner.py").write_text(source.format(22))
    edited = case()
    assert first.keys == same.keys
    assert {stage for stage in first.keys if first.keys[stage] != edited.keys[stage]} >= {
        *("shard", "chain", "onset", "weak_spots")
    }
    assert first.keys["logicals"] == edited.keys["logicals"]
    assert first.streams == edited.streams


def test_no_job_of_another_version_of_failfast_is_reused(monkeypatch):
    (ours,) = make_study(TINY).cases
    monkeypatch.setattr(_cases, "code_digest", lambda: "another")
    (theirs,) = make_study(TINY).cases
    assert not {*ours.keys.values()} & {*theirs.keys.values()}
    assert ours.streams == theirs.streams


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_second_call_keeps_the_first_system(cli, model, tmp_path):
    (namesake := tmp_path / "other/three.dem").parent.mkdir()
    namesake.write_text(MODEL.replace("0.01", "0.1"))
    for source in (model, "ut3-bitflip", namesake, "ut3-bitflip"):
        assert cli("analyze", source, "--out", tmp_path / "out", "--workers", 1).code == 0
    stored = failfast.open_results(tmp_path / "out")
    rates = sorted(each.answer().value for name, each in stored.items() if "three" in name)
    assert rates == pytest.approx([EXACT, 0.028], rel=0.05)
    assert len(stored) == 3
    assert cli("clean", tmp_path / "out").code == 0
    status = cli("status", tmp_path / "out", "--json").json
    assert (len(status["systems"]), status["finished"]) == (3, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("error", "code"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 0)]
)
def test_a_report_that_fails_loses_neither_the_answer_nor_the_store(
    cli, model, tmp_path, monkeypatch, error, code
):
    def fail(*_):
        raise error

    monkeypatch.setattr(_run, "write_report", fail)
    monkeypatch.setattr(_run, "_write_csv", fail)
    options = ("--out", tmp_path / "a", "--sinter-csv", tmp_path / "a.csv", "--json")
    outcome = cli("analyze", model, *options)
    (rate,) = json.loads(outcome.out)["systems"][0]["rates"]
    assert outcome.code == code
    assert rate["rate"] == failfast.open_results(tmp_path / "a")["three"].answer().value
    with pytest.warns(UserWarning, match="No space left|interrupted"):
        result = failfast.analyze(model, out=tmp_path / "a", **QUIET)
    assert result.answer().value == rate["rate"] == pytest.approx(EXACT, rel=0.05)


@pytest.mark.parametrize("command", ["analyze", "run"])
@pytest.mark.parametrize(
    "name", ["study.json", "report.html", "logs/snakemake.log", "work", "checkpoints/run-1/model"]
)
def test_a_users_file_in_the_folder_is_refused_before_any_work(cli, tmp_path, command, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text('{"mine": 1}')
    before = files_of(tmp_path)
    outcome = cli(command, "ut3-bitflip", "--out", tmp_path)
    assert (outcome.code, files_of(tmp_path)) == (2, before)
    assert name.removesuffix("/model") in outcome.err
    assert "Decoder" not in outcome.err


def test_a_file_of_samples_is_not_overwritten_by_the_rates(cli, tmp_path):
    (samples := tmp_path / "stats.csv").write_text("shots,errors\n1000,3\n")
    outcome = cli("analyze", "ut3-bitflip", "--sinter-csv", samples)
    assert (outcome.code, outcome.out) == (2, "")
    assert samples.read_text() == "shots,errors\n1000,3\n"


@pytest.mark.parametrize("version", [1, 2])
def test_the_folder_of_an_old_release_is_refused_with_one_message(cli, tmp_path, version):
    (tmp_path / "work/shard").mkdir(parents=True)
    (tmp_path / "work/shard/0.zip").write_text("old")
    (tmp_path / "study.json").write_text(json.dumps({"failfast_format": version, "study": {}}))
    before = files_of(tmp_path)
    calls = [(name, "ut3-bitflip", "--out") for name in ("analyze", "run")]
    outcomes = [cli(*words, tmp_path) for words in (*calls, ("status",), ("clean",))]
    ((code, message),) = {(each.code, each.err) for each in outcomes}
    assert (code, "older release" in message) == (2, True)
    with pytest.raises(failfast.StoreError, match="older release"):
        make_study(TINY | {"output": str(tmp_path)})
    with pytest.raises(failfast.StoreError, match="older release"):
        failfast.analyze(repetition(3), out=tmp_path)
    assert files_of(tmp_path) == before


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_the_workflow_takes_awkward_names_and_keeps_an_earlier_system(model, tmp_path):
    out, names = "-my {out}'s", ["a{x}.dem", '-it\'s "b" {.dem']
    for name in names:
        (tmp_path / name).write_text(MODEL)
    failfast.analyze(model, out=tmp_path / out, **QUIET)
    options = ("--precision", 0.5, "--workers", 1, f"--out={out}")
    output = run(tmp_path, "failfast", "run", *options, "--", *names)
    stored = failfast.open_results(tmp_path / out)
    assert set(stored) == {"three", *(name.removesuffix(".dem") for name in names)}
    assert stored["a{x}"].answer().value == pytest.approx(EXACT, rel=0.05)
    assert "three" not in output

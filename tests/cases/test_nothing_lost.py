"""No command drops a result from a store, or overwrites a file that failfast did not write."""

import itertools
import math
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
import sinter

import failfast
from exact import repetition
from failfast import Counts, InputError, Point, Result, open_results
from failfast.analysis import Findings
from failfast.core import write_output
from failfast.study import check_outputs, results_in, write_report, write_store
from studies import tiny_study

QUICK = ("--workers", "1", "--precision", "1")
MINE = "what the user wrote\n"


def sampled(name="chain", length=3, rates=(0.01,), errors=400, **about):
    """A result of direct samples alone."""
    system = repetition(length, [1] * length)
    points = tuple(Point(p=p, shots=10**6, errors=errors) for p in rates)
    direct = Counts(faults=system.faults, observables=1, points=points)
    about = {"decoder": "matching(prior=0.001)", "seeds": (0,), "decodes": 100} | about
    return Result.of(Findings(system=system, rates=rates, direct=direct), name=name, **about)


def errors_by_name(folder):
    results = open_results(folder).values()
    return {each.name: round(each.answer(each.rates[0]).value * 1e6) for each in results}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.slow
def test_a_second_analysis_keeps_the_first_in_the_store_and_the_report(cli, tmp_path):
    assert not cli("analyze", "rt4-bitflip", "--out", tmp_path, *QUICK).code
    first = contents(tmp_path / "results.zarr/rt4-bitflip")
    rows = (tmp_path / "tables/answer.csv").read_text()
    assert not cli("analyze", "ut3-bitflip", "--out", tmp_path, *QUICK).code
    assert list(open_results(tmp_path)) == ["rt4-bitflip", "ut3-bitflip"]
    assert contents(tmp_path / "results.zarr/rt4-bitflip") == first
    assert (tmp_path / "tables/answer.csv").read_text().startswith(rows)
    page = (tmp_path / "report.html").read_text()
    assert 'id="system-rt4-bitflip"' in page
    assert 'id="system-ut3-bitflip"' in page


@pytest.mark.parametrize(
    ("change", "label"),
    [
        ({"decoder": "relay(legs=3)"}, "matching"),
        ({"decoder": "matching(prior=0.1)"}, "other decoder settings"),
        ({"rates": (0.02,)}, "p=0.01"),
        ({"seeds": (1,)}, "seed 0"),
        ({"decodes": 99}, "more work"),
        ({"length": 5}, f"system {repetition(3, [1] * 3).key[:6]}"),
    ],
)
def test_an_earlier_result_of_the_same_name_stays_and_says_how_it_differs(tmp_path, change, label):
    write_store(tmp_path, [sampled()])
    write_store(tmp_path, [sampled(errors=500, **change)])
    assert errors_by_name(tmp_path) == {f"chain (earlier: {label})": 400, "chain": 500}


def test_only_the_same_analysis_carried_further_replaces_a_result(tmp_path):
    write_store(tmp_path, [sampled(), sampled("other", errors=1)])
    write_store(tmp_path, [sampled(errors=500, decoder="relay()")])
    for _ in range(2):
        write_store(tmp_path, [sampled(errors=600, rates=(0.01, 0.02), decodes=200)])
    assert errors_by_name(tmp_path) == {"other": 1, "chain (earlier: relay)": 500, "chain": 600}


@pytest.mark.parametrize("names", [("a.b", "a-b", "A B"), ("x" * 90 + "1", "x" * 90 + "2") * 2])
def test_names_that_make_the_same_file_name_lose_nothing(tmp_path, names):
    for errors, name in enumerate(names, 1):
        write_store(tmp_path, [sampled(name, errors=errors, seeds=(errors,))])
    assert list(errors_by_name(tmp_path).values()) == list(range(1, len(names) + 1))


def test_reporting_again_from_a_store_adds_no_copies(tmp_path):
    for result in sampled(), sampled(errors=500, decoder="relay()"):
        write_store(tmp_path, [result])
        write_store(tmp_path / "snapshot", results_in([tmp_path]))
        assert errors_by_name(tmp_path / "snapshot") == errors_by_name(tmp_path)


def test_a_rate_that_falls_with_the_rounds_is_stored_and_tabled_with_none_per_round(tmp_path):
    def member(rounds, errors):
        result = sampled(f"r={rounds}", errors=errors, metadata={"d": 3, "r": rounds})
        found = replace(result.findings, system=replace(result.system, rounds=rounds))
        return Result.of(found, name=result.name, decoder=result.decoder, metadata=result.metadata)

    for name, later in ("memory", 8000), ("stability", 40):
        write_store(tmp_path / name, [member(3, 4000), member(6, later)])
        write_report(tmp_path / name, deadline=0)
        for result in open_results(tmp_path / name).values():
            rates = [result.per_round(result.answer()).value, *result.table("rates")["per_round"]]
            assert [math.isnan(rate) for rate in rates] == [name == "stability"] * 2
        assert ("Per round" in (tmp_path / name / "report.html").read_text()) == (name == "memory")


def test_a_family_and_sinters_table_take_the_latest_result_at_each_p(tmp_path):
    def member(d, errors, rates):
        return sampled(f"d={d}", d, rates, errors, metadata={"d": d})

    write_store(tmp_path, [member(3, 4000, (0.01, 0.02)), member(5, 400, (0.01, 0.02))])
    write_store(tmp_path, [member(3, 8000, (0.01,))])
    results = open_results(tmp_path)
    found = {family.p: family.suppression.value for family in failfast.families(results)}
    assert found == {0.01: pytest.approx(20), 0.02: pytest.approx(10)}
    failfast.write_sinter_csv(results, tmp_path / "ours.csv")
    assert len((tmp_path / "ours.csv").read_text().splitlines()) == 1 + 4


@pytest.mark.slow
def test_a_crash_at_any_step_of_a_write_loses_nothing(tmp_path):
    write_store(tmp_path / "start", [sampled(), sampled("other", errors=1)])
    before = errors_by_name(tmp_path / "start")
    after = {"chain (earlier: seed 0)": 400, "other": 1, "chain": 500}
    script = f"""if True:
        import os, sys, pickle
        from pathlib import Path
        from failfast.study import results_in, write_store
        folder, steps, result = Path(sys.argv[1]), [], pickle.load(sys.stdin.buffer)
        def crash(event, arguments):
            if event in ("os.rename", "shutil.rmtree", "shutil.copytree"):
                if {str(tmp_path)!r} in str(arguments[0]) and "partial" not in str(arguments[0]):
                    steps.append(event)
                    if len(steps) == int(folder.name):
                        os._exit(9)
        sys.addaudithook(crash)
        write_store(folder, [result])
    """
    seen = []
    for step in itertools.count(1):
        folder = shutil.copytree(tmp_path / "start", tmp_path / str(step))
        new = pickle.dumps(sampled(errors=500, seeds=(1,)))
        code = subprocess.run([sys.executable, "-c", script, folder], input=new, check=False)
        seen.append(((folder / "results.zarr/.next").exists(), errors_by_name(folder)))
        assert seen[-1][1] in (before, after)
        write_store(folder, [sampled("third", errors=3)])
        assert errors_by_name(folder) == seen[-1][1] | {"third": 3}
        if not code.returncode:
            break
        assert code.returncode == 9
    assert (False, before) in seen
    assert seen.count((True, after)) > 3
    assert seen[-1] == (False, after)


def test_writers_and_readers_at_once_lose_nothing(tmp_path):
    results = [sampled(f"chain{k}", errors=k) for k in range(1, 7)]

    def write_and_read(result):
        write_store(tmp_path, [result])
        assert result.name in open_results(tmp_path)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(write_and_read, results))
    assert errors_by_name(tmp_path) == {f"chain{k}": k for k in range(1, 7)}


def test_what_a_user_has_put_in_the_store_stays(tmp_path):
    write_store(tmp_path, [sampled()])
    notes = [tmp_path / "results.zarr" / name for name in ("notes.txt", "mine/notes.txt")]
    for path in notes:
        path.parent.mkdir(exist_ok=True)
        path.write_text(MINE)
    write_store(tmp_path, [sampled("other")])
    with pytest.raises(InputError, match=r"did not write .*mine"):
        write_store(tmp_path, [sampled("mine")])
    assert [path.read_text() for path in notes] == [MINE] * 2


def test_a_write_touches_only_the_entries_that_change(tmp_path):
    write_store(tmp_path, [sampled(), sampled("other")])
    before = (entry := tmp_path / "results.zarr/other").stat()
    write_store(tmp_path, [sampled(rates=(0.01, 0.02), errors=500), sampled("third")])
    assert (entry.stat().st_ino, entry.stat().st_ctime_ns) == (before.st_ino, before.st_ctime_ns)
    assert errors_by_name(tmp_path) == {"other": 400, "chain": 500, "third": 400}
    assert {path.name for path in entry.parent.iterdir()} == {
        "zarr.json",
        "chain",
        "other",
        "third",
    }


def real_samples(path):
    stats = sinter.TaskStats(strong_id="a", decoder="pymatching", json_metadata={}, shots=9)
    with path.open("a") as file:
        file.write(f"{sinter.CSV_HEADER}\n" * (not file.tell()) + stats.to_csv_line() + "\n")
    return path.read_text()


def test_sinters_own_samples_are_not_overwritten(cli, tmp_path):
    samples = real_samples(path := tmp_path / "stats.csv")
    with pytest.raises(InputError, match=r"stats\.csv would be overwritten"):
        failfast.write_sinter_csv([sampled()], path)
    refused = cli("analyze", "rt4-bitflip", "--sinter-csv", path, *QUICK)
    assert (refused.code, refused.out) == (2, "")
    assert path.read_text() == samples


def test_our_own_file_is_replaced_until_someone_adds_to_it(tmp_path):
    for errors in (400, 500):
        failfast.write_sinter_csv([sampled(errors=errors)], path := tmp_path / "ours.csv")
    (stats,) = sinter.read_stats_from_csv_files(path)
    assert stats.errors / stats.shots == pytest.approx(5e-4, rel=1e-3)
    samples = real_samples(path)
    with pytest.raises(InputError, match="would be overwritten"):
        failfast.write_sinter_csv([sampled()], path)
    assert path.read_text() == samples


@pytest.mark.parametrize(
    "file",
    [
        *("report.html", "report-errors.txt", "tables/answer.tex", "tables", "results.zarr"),
        *("figures/rates-rt4-bitflip.pdf", "figures/comparison.png", "results.zarr/zarr.json"),
    ],
)
def test_a_users_file_in_the_output_folder_is_refused_before_any_work(cli, tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("{}")
    for command in "analyze", "run":
        refused = cli(command, "rt4-bitflip", "--out", tmp_path, *QUICK)
        assert refused.code == 2
        assert file.removesuffix("/zarr.json") in refused.err
        assert contents(tmp_path) == {tmp_path / file: b"{}"}


def test_a_users_other_files_stand_beside_the_report(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/mine.csv").write_text(MINE)
    check_outputs(tmp_path, ["chain"])
    write_store(tmp_path, [sampled()])
    write_report(tmp_path, deadline=0)
    assert (tmp_path / "tables/mine.csv").read_text() == MINE


@pytest.mark.parametrize(
    ("arguments", "file"),
    [
        ("report {source} --out {out}", "report.html"),
        ("draw {source}/tables/rates.csv", "../source/tables/rates.csv"),
        ("sensitivity rs3-circuit --p 1e-3 --out {out}", "sensitivity.png"),
        ("sensitivity rs3-circuit --p 1e-3 --save-failures {out}", "faults.txt"),
        ("sample rt4-bitflip --weight 2 --shots 100 --out {out}/counts.csv", "counts.csv"),
        ("init {out}", "Snakefile"),
    ],
)
def test_no_other_command_overwrites_a_users_file(cli, tmp_path, monkeypatch, arguments, file):
    source, out = tmp_path / "source", tmp_path / "out"
    write_store(source, [sampled()])
    if arguments.startswith("draw"):
        tiny_study(source).write(tmp_path / "frozen.json")
        monkeypatch.setenv("FAILFAST_STUDY", str(tmp_path / "frozen.json"))
    for folder in out, source / "tables":
        folder.mkdir()
    (out / file).write_text(MINE)
    refused = cli(*arguments.format(source=source, out=out).split())
    assert refused.code == 2
    assert Path(file).name in refused.err
    assert (out / file).read_text() == MINE


def test_links_empty_files_and_devices_are_written_as_a_user_expects(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "link").symlink_to(tmp_path / "empty")
    write_output(tmp_path / "link", "ours")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "empty").read_text() == "ours"
    reader, writer = os.pipe()
    write_output(f"/dev/fd/{writer}", "ours")
    assert os.read(reader, 9) == b"ours"
    os.close(reader), os.close(writer)


@pytest.mark.slow
def test_the_workflow_keeps_earlier_systems_even_when_its_job_fails(cli, tmp_path):
    write_store(tmp_path, [sampled()])
    config = tmp_path / "config.yaml"
    config.write_text(
        f"output: {tmp_path}\nsystems: [rt4-bitflip]\nrates: [0.01]\n"
        "splitting: off\nimportance: off\nminweight: off\n"
        "sampling: {shots: 200, shards: 1}\n"
    )
    blocked = tmp_path / ".results.zarr.new"
    blocked.write_text("a file in the way")
    assert cli("run", "--config", config, "--workers", 1).code == 1
    assert errors_by_name(tmp_path) == {"chain": 400}
    blocked.unlink()
    assert not cli("run", "--config", config, "--workers", 1).code
    assert list(open_results(tmp_path)) == ["chain", "rt4-bitflip"]
    assert (tmp_path / "figures/rates-chain.png").exists()
    assert 'id="system-chain"' in (tmp_path / "report.html").read_text()

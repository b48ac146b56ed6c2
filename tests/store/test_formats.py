"""A store of each format opens whole, with the numbers that it was written with."""

import csv
import dataclasses
import json
import math
import pickle
import shutil
import sys

import pandas
import pytest
import xarray

import failfast
from conclusions import FORMATS, conclusions, examples
from failfast.records import TABLES
from failfast.store import FORMAT
from failfast.store._provenance import FIELDS
from failfast.study import results_in, write_store

OLD = ("1", "2", "2-stalls")
TECHNIQUES = ("sampling", "spectrum", "minweight", "importance", "weakspots", "splitting")


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name in (*OLD, str(FORMAT)):
        shutil.unpack_archive(FORMATS / f"{name}.zip", folder / name)
    return folder


def assert_same(found, expected, where=""):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), where
        for key in expected:
            assert_same(found[key], expected[key], f"{where}/{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}/{index}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-11, abs=0), where
    else:
        assert found == expected, where


@pytest.mark.parametrize("name", [*OLD, str(FORMAT)])
def test_every_conclusion_is_as_it_was_and_no_technique_runs(unpacked, name):
    called = set()
    failfast.open_results, failfast.Result  # noqa: B018  Imports run module code.
    sys.setprofile(lambda frame, *_: called.add(frame.f_globals.get("__name__", "")))
    try:
        found = {n: conclusions(r) for n, r in failfast.open_results(unpacked / name).items()}
    finally:
        sys.setprofile(None)
    expected = json.loads((FORMATS / f"{name}.json").read_text())
    assert_same(found, expected)
    ours = {module.removeprefix("failfast.") for module in called if module.startswith("failfast.")}
    assert "records._views" in ours
    assert not {module for module in ours if module.startswith(TECHNIQUES)}
    assert {m for m in ours if m.startswith("analysis")} == {
        f"analysis.{module}" for module in ("_result", "_tables.stored", "_answer")
    }


@pytest.mark.parametrize("name", ["1", "2"])
def test_the_rates_are_those_of_the_table_that_was_written_with_the_run(unpacked, name):
    results = failfast.open_results(unpacked / name)
    with (unpacked / name / "tables/rates.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["technique"] in ("fit", "splitting")]
    assert {row["system"] for row in rows} == set(results)
    for row in rows:
        rate = getattr(results[row["system"]], row["technique"]).rate(float(row["p"]))
        assert dataclasses.astuple(rate) == tuple(float(row[x]) for x in ("rate", "low", "high"))


@pytest.mark.slow
@pytest.mark.parametrize("name", OLD)
def test_an_old_store_alone_gives_a_report_and_a_new_store(unpacked, name, cli, tmp_path):
    store = shutil.copytree(unpacked / name / "results.zarr", tmp_path / "results.zarr")
    before = {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}
    done = cli("report", store)
    assert (done.code, done.err) == (0, "")
    old, new = failfast.open_results(store), failfast.open_results(tmp_path / "snapshot")
    assert {n: conclusions(r) for n, r in new.items()} == {n: conclusions(old[n]) for n in old}
    assert "An earlier release stored" in (tmp_path / "snapshot/report.html").read_text()
    assert ",agree," not in (tmp_path / "snapshot/tables/answer.csv").read_text()
    refused = cli("report", tmp_path, "--out", tmp_path)
    assert refused.code == 2
    assert "never written over" in refused.err
    assert before == {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_an_old_run_with_its_job_files_is_reported_from_its_store(unpacked):
    assert [each.name for each in results_in([unpacked / "1"])] == ["rs3-circuit", "bb6-bitflip"]


def test_a_p_that_an_old_store_does_not_hold_is_refused(unpacked):
    result = failfast.open_results(unpacked / "1")["rs3-circuit"]
    for ask in result.answer, result.fit.rate, result.splitting.rate:
        with pytest.raises(failfast.InputError, match=r"not at 1e-05: analyze the system again"):
            ask(1e-5)
    with pytest.raises(AttributeError, match="keeps what was concluded"):
        result.fit.posterior  # noqa: B018


def test_xarray_reads_the_tables_from_a_few_dozen_files(unpacked):
    store = unpacked / str(FORMAT) / "results.zarr"
    tree = xarray.open_datatree(store, engine="zarr", consolidated=False)
    for name, result in failfast.open_results(store).items():
        assert tree[name].attrs["system_hash"] == result.system.key
        assert sum(path.is_file() for path in (store / name).rglob("*")) <= 40
        for table in set(TABLES) & set(tree[name]):
            frame = pandas.DataFrame(tree[name][table].attrs)
            own = pandas.DataFrame({title: c.tolist() for title, c in result.table(table).items()})
            assert frame.to_csv() == own.to_csv()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("answer/zarr.json", b"0.0001", b"0.0002"),
        ("rates/zarr.json", None, None),
        ("record/int64/c/0", None, None),
        ("zarr.json", b"{", b""),
    ],
)
def test_damage_is_refused_by_name(unpacked, tmp_path, file, old, new):
    store = shutil.copytree(unpacked / str(FORMAT) / "results.zarr", tmp_path / "results.zarr")
    path = store / "rs3-circuit" / file
    path.write_bytes(path.read_bytes().replace(old, new, 1)) if old else path.unlink()
    with pytest.raises(failfast.StoreError, match=r"results\.zarr is damaged"):
        failfast.open_results(tmp_path)


def test_no_field_is_left_out_of_the_store_by_oversight():
    derived = {failfast.Result: {"tables", "superseded", "versions"}}
    for kind, stored in FIELDS.items():
        own = {field.name for field in dataclasses.fields(kind)}
        assert own == set(stored) | derived.get(kind, set())


@pytest.fixture(scope="module")
def fresh_and_opened(tmp_path_factory):
    folder, fresh = tmp_path_factory.mktemp("fresh"), list(examples())
    write_store(folder, fresh)
    return list(zip(fresh, failfast.open_results(folder).values(), strict=True))


@pytest.mark.slow
def test_an_opened_result_concludes_what_the_fresh_one_did(fresh_and_opened):
    for fresh, opened in fresh_and_opened:
        assert_same(conclusions(pickle.loads(pickle.dumps(opened))), conclusions(fresh))
        assert (opened.counts, opened.direct) == (fresh.counts, fresh.direct)
        assert opened.system.held == fresh.system.held


@pytest.mark.slow
def test_between_its_points_a_stored_curve_holds_the_fresh_interval(fresh_and_opened):
    fresh, opened = fresh_and_opened[0]
    for part, rates in ("fit", (1.3e-7, 1e-5, 3.3e-4, 4e-3)), ("splitting", (1.7e-4, 7e-4)):
        for p in rates:
            own, read = (getattr(each, part).rate(p) for each in (fresh, opened))
            assert read.value == pytest.approx(own.value, rel=2e-3, abs=0)
            assert math.isclose(read.low, own.low, rel_tol=0.03)
            assert math.isclose(read.high, own.high, rel_tol=0.03)
    assert opened.onset.rate(2e-6) == pytest.approx(fresh.onset.rate(2e-6), rel=1e-3, abs=0)
    assert opened.answer(1e-5).verdict == "unconfirmed"
    assert opened.answer(1e-5).value == pytest.approx(fresh.answer(1e-5).value, rel=0.05, abs=0)
    assert failfast.fit(opened.counts).rate(1e-3) == failfast.fit(fresh.counts).rate(1e-3)

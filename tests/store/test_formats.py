"""A run in each released format opens whole. Never rewrite one: add the next beside it."""

import csv
import shutil
from pathlib import Path

import pytest
import xarray

import failfast
from failfast.analysis._collect import collect
from failfast.analysis._jobs import compute
from failfast.store._format import FORMAT
from failfast.study._study import Study
from failfast.tasks._runners import SerialRunner


@pytest.fixture(params=range(1, FORMAT + 1))
def run(request, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "formats" / f"{request.param}.zip", tmp_path)
    return tmp_path


def assert_as_tabled(results, run, *, own=False):
    """Against the table that was written with the run."""
    with (run / "tables/rates.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["technique"] in ("fit", "splitting")]
    assert {row["system"] for row in rows} == set(results)
    for row in rows:
        found, p = getattr(results[row["system"]], row["technique"]), float(row["p"])
        rate = found.own_rate(p) if own and row["technique"] == "splitting" else found.rate(p)
        tabled = [float(row[name]) for name in ("rate", "low", "high")]
        assert [rate.value, rate.low, rate.high] == pytest.approx(tabled, rel=1e-9, abs=0)
    assert results["rs3-circuit"].onset.fails == 188732
    assert results["bb6-bitflip"].logicals.compressed == 84


def test_the_results_open(run):
    results = failfast.open_results(run)
    assert_as_tabled(results, run)
    tree = xarray.open_datatree(run / "results.zarr", engine="zarr", consolidated=False)
    for name, result in results.items():
        assert tree[name].attrs["system_hash"] == result.system.key


def test_every_shard_is_found_and_can_be_built_upon(run):
    study = Study.open(run)
    assert all(study.job_file(job).exists() for job in study.jobs())
    # Format 1 tabled splitting as the chains gave it. Gathered again, it is raised to its floors.
    own = study.provenance(study.jobs()[0])["failfast_format"] == 1
    assert_as_tabled({case.name: collect(study, case) for case in study.cases}, run, own=own)
    for case in (case for case in study.cases if not case.goal):
        runner = SerialRunner(system := case.system.load(), case.decoder.build(system))
        for stage in ("shard", "counts", "batch", "logicals", "chain", "rates"):
            assert compute(study, case.jobs(stage)[0], runner)[0]

"""Jobs, status and merging, without Snakemake."""

import json
import shutil

import pytest
import xarray

import failfast
from exact import exact_rate
from failfast.analysis._controller.case import Job
from failfast.analysis._controller.collect import collect
from failfast.store._format import FORMAT
from failfast.study._claims import claim
from failfast.study._jobs import run_job
from failfast.study._merge import merge_studies
from failfast.study._outputs import write_store
from studies import run_here, tiny_study

pytestmark = pytest.mark.xdist_group("jobs")

SAMPLING_ONLY = {"minweight": False, "splitting": False}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = run_here(tiny_study(tmp_path_factory.mktemp("finished")))
    write_store(study.path(), [result_of(study)])
    return study


@pytest.fixture
def copy(finished, tmp_path):
    shutil.copytree(finished.folder, tmp_path / "copy")
    return tiny_study(tmp_path / "copy")


def result_of(study):
    return collect(study, study.cases[0])


def job_of(study, stage, *position):
    return Job(study.cases[0], stage, position)


@pytest.mark.slow
def test_all_three_techniques_agree_with_enumeration(finished):
    result = failfast.open_results(finished.folder)["rt4-bitflip"]
    for p in result.rates:
        truth = exact_rate(result.system, failfast.Matching(result.system), p)
        assert result.fit.rate(p).value == pytest.approx(truth, rel=0.01)
        assert result.splitting.rate(p).low < truth < result.splitting.rate(p).high
        assert result.onset.rate(p) <= truth
    assert result.logicals.compressed == 4 + 4 * 6
    assert result.onset.rate(1e-4) == pytest.approx(truth, rel=0.01)


def test_xarray_opens_the_results_with_their_provenance(finished):
    result = result_of(finished)
    tree = xarray.open_datatree(finished.path("results.zarr"), engine="zarr", consolidated=False)
    group = tree["rt4-bitflip"]
    assert tree.attrs["failfast_format"] == FORMAT
    assert {"failfast-qec", "stim", "pymatching"} <= tree.attrs["versions"].keys()
    assert group.attrs["system_hash"] == result.system.key
    assert group.attrs["decoder"].startswith("matching(prior=")
    assert group.attrs["seeds"] == [0]
    assert group.attrs["core_seconds"]["shard"] > 0
    points = result.counts.points + result.counts.enumerated
    assert sum(group["samples"].attrs["errors"]) == sum(point.errors for point in points)


def test_a_newer_store_is_refused_by_name(copy):
    store = copy.path("results.zarr")
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["failfast_format"] += 1
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(failfast.StoreError, match=rf"results\.zarr has format {FORMAT + 1}"):
        failfast.open_results(store)


@pytest.mark.parametrize("damage", ["truncated", "duplicated"])
def test_a_bad_shard_is_named_and_a_rerun_repairs_it_alone(finished, copy, damage):
    good, bad = (copy.job_file(job_of(copy, "shard", index)) for index in (0, 1))
    copy.scratch(job_of(copy, "shard", 1)).with_suffix(".zip").unlink()
    bad.write_bytes(good.read_bytes()[: -50 if damage == "truncated" else None])
    copy.job_file(job_of(copy, "counts")).unlink()
    written = good.stat().st_mtime_ns
    with pytest.raises(failfast.StoreError, match=f"{bad} is damaged.*Run again"):
        run_here(copy)
    with pytest.raises(failfast.StoreError, match=f"{bad} was damaged.*Run again"):
        run_job(copy, job_of(copy, "counts"))
    assert result_of(run_here(copy)).counts == result_of(finished).counts
    assert good.stat().st_mtime_ns == written


def test_a_shard_that_snakemake_deleted_is_not_sampled_again(copy):
    job = job_of(copy, "shard", 1)
    before = copy.job_file(job).read_bytes()
    copy.job_file(job).unlink()
    run_job(copy, job, workers=1)
    assert copy.job_file(job).read_bytes() == before  # The bytes include its processor time.


@pytest.mark.slow
def test_status_and_report_of_an_unfinished_run(cli, copy):
    running, failed = job_of(copy, "shard", 1), job_of(copy, "rates")
    for job in (running, failed, job_of(copy, "counts"), job_of(copy, "fit")):
        copy.job_file(job).unlink()
    copy.job_file(job_of(copy, "chain", 1, 0)).unlink()
    with pytest.raises(failfast.StoreError):
        run_job(copy, failed, workers=1)
    with claim(copy.scratch(running)):
        status = cli("status", copy.folder, "--json").json
    (system,) = status["systems"]
    stages = {
        row["stage"]: (row["done"], row["running"], row["failed"]) for row in system["stages"]
    }
    assert (stages["shard"], stages["rates"], stages["batch"]) == ((1, 1, 0), (0, 0, 1), (2, 0, 0))
    assert not status["finished"]
    assert status["core_hours"] * 3600 == pytest.approx(
        sum(row["core_seconds"] for row in system["stages"])
    )
    assert "1-0.zip" in status["failures"][0]["cause"]
    assert {row["technique"] for row in system["estimates"]} == {"fit", "splitting"}
    assert "Unfinished" in cli("status", copy.folder).out

    assert cli("report", copy.folder).code == 0
    assert "1 of 2 jobs are done" in copy.path("snapshot", "report.html").read_text()


def test_a_rate_between_the_others_keeps_the_samples_and_the_chains(finished, copy):
    lost = [job_of(copy, "plan"), job_of(copy, "ladder")]
    for job in lost:
        copy.job_file(job).unlink()
        copy.scratch(job).with_suffix(".zip").unlink()
    finer = tiny_study(copy.folder, rates=[1e-2, 1e-3, 1e-4])
    assert {job.name for job in finer.jobs() if not finer.has(job)} == {job.name for job in lost}
    result = result_of(run_here(finer))
    for job in lost:
        assert finer.provenance(job)["checksum"] == finished.provenance(job)["checksum"]
    truth = exact_rate(result.system, failfast.Matching(result.system), 1e-3)
    assert result.rates == (1e-2, 1e-3, 1e-4)
    assert result.fit.rate(1e-3).value == pytest.approx(truth, rel=0.02)
    assert result.splitting.rate(1e-3).low < truth < result.splitting.rate(1e-3).high

    wider = tiny_study(copy.folder, rates=[1e-2, 1e-4, 1e-5])
    assert not any(map(wider.has, wider.cases[0].jobs("shard", "chain")))


def test_clean_frees_finished_checkpoints_and_nothing_that_is_needed(cli, copy):
    def files():
        return {p: p.read_bytes() for p in copy.path().rglob("*") if p.is_file()}

    done, deleted, damaged = (
        job_of(copy, "shard", 0),
        job_of(copy, "shard", 1),
        job_of(copy, "plan"),
    )
    for job in (done, deleted):
        copy.scratch(job).mkdir()
        (copy.scratch(job) / "task.zip").write_bytes(bytes(1000))
    copy.job_file(deleted).unlink()
    copy.job_file(damaged).write_bytes(b"")
    before = files()
    with claim(run := copy.path("checkpoints", "run-1")):
        assert "still going" in cli("clean", copy.folder).err
    shutil.rmtree(run)
    foreseen = cli("clean", copy.folder, "--dry-run", "--json").json
    assert files() == before
    assert cli("clean", copy.folder, "--json").json == foreseen
    needed = {copy.scratch(job).with_suffix(".zip") for job in (deleted, damaged)}
    needed.add(copy.scratch(deleted) / "task.zip")
    kept = {p: data for p, data in before.items() if "checkpoints" not in p.parts or p in needed}
    assert files() == kept
    assert foreseen["files"] == len(before) - len(kept)


def test_merging_counts_a_shared_shard_once(finished, copy):
    larger = tiny_study(copy.folder, sampling={"shards": 3}, splitting={"seeds": 3})
    expected = result_of(run_here(larger))
    (merged,) = merge_studies([finished, larger, finished])
    assert merged.counts == expected.counts != result_of(finished).counts
    assert merged.splitting.chains == 3
    assert merged.splitting.rate(1e-4) == expected.splitting.rate(1e-4)


def test_merging_pools_other_seeds_but_no_other_prior(finished, tmp_path):
    reseeded = run_here(tiny_study(tmp_path / "a", seed=1, **SAMPLING_ONLY))
    other = run_here(tiny_study(tmp_path / "b", decoder_options={"prior": 0.1}, **SAMPLING_ONLY))
    pooled, apart = merge_studies([finished, reseeded, other])
    assert pooled.counts == result_of(finished).counts + result_of(reseeded).counts
    assert pooled.seeds == (0, 1)
    assert apart.counts == result_of(other).counts
    assert apart.name != pooled.name


def test_a_file_that_changes_during_a_run_is_refused(tmp_path):
    (tmp_path / "a.dem").write_text("error(0.1) D0 L0")
    study = tiny_study(tmp_path, systems=[str(tmp_path / "a.dem")])
    (tmp_path / "a.dem").write_text("error(0.2) D0 L0")
    with pytest.raises(failfast.InputError, match="changed after the run began"):
        run_here(study)


def test_a_decoder_that_an_upgrade_changed_never_joins_old_counts(copy, monkeypatch):
    larger = tiny_study(copy.folder, sampling={"shards": 3}, splitting={"seeds": 3})
    monkeypatch.setattr(failfast.Matching, "key", "matching 2")
    for job in (job_of(larger, "shard", 2), job_of(larger, "chain", 2, 0)):
        with pytest.raises(failfast.StoreError, match="which is now matching 2"):
            run_job(larger, job, workers=1)

"""Events on a real SLURM cluster after which a run must finish, or say why it cannot."""

import os
import re
import shutil
import subprocess

import pytest
import yaml

from slurm_runs import jobs_in, needs_partition, nodes, slurm
from studies import environment

pytestmark = pytest.mark.slurm

SUBMIT_LIMIT = """\
#!/bin/sh
if [ -e "{limit}" ]; then
    echo "sbatch: error: AssocMaxSubmitJobLimit" >&2
    echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" \\
        "(job submit limit, user's size and/or time limits)" >&2
    exit 1
fi
exec {sbatch} "$@"
"""


def on(*quick):
    """Each back end with one worker and with two. All but these are for `make test-slow`."""
    ways = [(backend, workers) for backend in ("job", "jobqueue") for workers in (1, 2)]
    marked = [pytest.param(*way, marks=() if way in quick else pytest.mark.slow) for way in ways]
    return pytest.mark.parametrize(("backend", "workers"), marked)


def workers(*quick):
    marked = [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in (1, 2)]
    return pytest.mark.parametrize("workers", marked)


def with_jobqueue_yaml(run, **settings):
    (run.folder / "dask").mkdir()
    (run.folder / "dask/jobqueue.yaml").write_text(
        yaml.safe_dump({"jobqueue": {"slurm": settings}})
    )
    return {"DASK_CONFIG": str(run.folder / "dask")}


def time_limit_of_next_job(run, after):
    run.wait_for(lambda: after not in jobs_in(run.folder, "RUNNING,COMPLETING"))
    (limit,) = run.wait_for(lambda: jobs_in(run.folder, "RUNNING,PENDING", "%l"))
    return limit


@on(("jobqueue", 2))
def test_a_job_that_reaches_its_time_limit_is_replaced(gated, backend, workers):
    run = gated(backend, workers=workers, minutes=1).start()
    limit = time_limit_of_next_job(run, run.held_job())
    run.ends_undisturbed()
    assert run.ledger.timed_out >= 1
    assert limit != "1:00" or backend == "jobqueue"


@on(("job", 1))
def test_a_retry_keeps_within_the_time_limit_of_the_partition(gated, backend, workers):
    needs_partition("short")
    run = gated(backend, workers=workers, partition="short").start()
    assert time_limit_of_next_job(run, run.held_job()) == "1:00"
    run.ends_undisturbed()
    assert run.ledger.timed_out >= 1


@on(("job", 1), ("job", 2))
def test_a_preempted_job_is_replaced(gated, backend, workers):
    needs_partition("low")
    node = f"--nodelist={nodes()[-1]}"
    run = gated(backend, workers=workers, partition="low", directives=[node]).start()
    job = run.held_job()
    slurm("sbatch", "--partition=high", node, "--exclusive", "-o", os.devnull, "--wrap=true")
    run.open_gate_after(job)
    run.ends_undisturbed()
    assert run.ledger.preempted >= 1


@on(("jobqueue", 2))
def test_a_queued_job_shows_its_reason_and_is_replaced_if_cancelled(gated, cli, backend, workers):
    run = gated(backend, workers=workers)
    config = run.folder / "config/config.yaml"
    config.write_text(config.read_text().replace("directives:", "directives:\n  - --hold"))
    run.start().wait_for(lambda: run.ledger and "JobHeldUser" in str(run.ledger.jobs))
    assert "Now pending: 1 (JobHeldUser)" in cli("status", run.folder / "results").out
    slurm("scancel", first := run.ledger.jobs[0]["id"])
    (second,) = run.wait_for(lambda: set(jobs_in(run.folder, "PENDING")) - {first})
    slurm("scontrol", "release", second)
    run.ends_undisturbed()
    assert (run.ledger.submitted, run.ledger.cancelled) == (2, 1)


@on(("job", 1))
def test_a_job_that_slurm_holds_is_replaced(gated, backend, workers):
    run = gated(backend, workers=workers).start()
    slurm("scontrol", "requeuehold", "State=SpecialExit", job := run.held_job())
    run.open_gate_after(job)
    run.ends_undisturbed()
    assert job not in jobs_in(run.folder, "PENDING,SPECIAL_EXIT,REQUEUE_HOLD")
    assert run.ledger.submitted == 2


@on(("job", 1), ("jobqueue", 2))
def test_a_wrong_partition_is_named(gated, backend, workers):
    run = gated(backend, workers=workers, partition="nowhere").start()
    run.stops_with("sbatch refused", "invalid partition", "--partition=nowhere")


@workers(1)
def test_a_pool_job_that_cannot_reach_the_scheduler_names_the_interface(gated, workers):
    if subprocess.run(["sh", "-c", "unshare --net true"], check=False).returncode:
        pytest.skip("cannot give a job a network of its own")
    run = gated("jobqueue", workers=workers)
    prologue = ['[ -n "$APART" ] || APART=1 exec unshare --net bash "$0"']
    run.start(**with_jobqueue_yaml(run, **{"job-script-prologue": prologue}))
    run.stops_with("cannot reach the pool's scheduler", "set interface under execution")


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["interface", "worker_interface"])
def test_an_interface_that_does_not_exist_is_named(gated, setting):
    run = gated("jobqueue", **{"interface": "lo", setting: "nosuch0"}).start()
    run.stops_with("'nosuch0'", setting.removeprefix("w"), "no such interface")


@pytest.mark.slow
def test_a_job_that_would_stay_pending_for_good_is_named(gated):
    needs_partition("short")
    run = gated("job", partition="short", directives=["--time=5"]).start()
    run.stops_with("will never start", "PartitionTimeLimit", "--time=5")


@pytest.mark.parametrize(
    ("backend", "workers", "end"),
    [
        ("job", 1, "finished"),
        pytest.param("job", 2, "finished", marks=pytest.mark.slow),
        pytest.param("job", 1, "cancelled", marks=pytest.mark.slow),
        ("job", 2, "cancelled"),
        pytest.param("jobqueue", 1, "cancelled", marks=pytest.mark.slow),
        pytest.param("jobqueue", 2, "cancelled", marks=pytest.mark.slow),
    ],
)
def test_a_job_that_slurm_forgets_between_two_polls(gated, backend, workers, end):
    if not re.search(r"MinJobAge += 10 ", slurm("scontrol", "show", "config")):
        pytest.skip("the cluster remembers its jobs for longer than 10 s")
    run = gated(backend, workers=workers).start()
    job = run.held_job()
    with run.not_looking():
        if end == "finished":
            run.open_gate()
        else:
            slurm("scancel", job)
        run.wait_for(lambda: job not in jobs_in(run.folder, "all"))
    run.ends_undisturbed()
    assert run.ledger.cancelled == (end == "cancelled")


@on(("jobqueue", 1))
def test_a_worker_is_not_paused_for_its_memory_and_a_retry_gets_more(gated, backend, workers):
    run = gated(backend, workers=workers, memory_mb=20)
    first = 20 * workers + 700 * (backend == "job")
    run.start(NEEDED_MB=str(first + 1)).held_job()
    assert f"{2 * first}M" in jobs_in(run.folder, "RUNNING", "%m")
    run.ends_undisturbed()


@on(("job", 2))
def test_a_submit_limit_is_waited_out(gated, cli, backend, workers):
    run = gated(backend, workers=workers)
    (limit := run.folder / "limit").touch()
    (sbatch := run.folder / "bin/sbatch").parent.mkdir()
    sbatch.write_text(SUBMIT_LIMIT.format(limit=limit, sbatch=shutil.which("sbatch")))
    sbatch.chmod(0o755)
    run.start(PATH=f"{sbatch.parent}{os.pathsep}{environment()['PATH']}")
    run.wait_for(lambda: run.ledger and run.ledger.refused >= 4)
    status = cli("status", run.folder / "results", "--json").json["slurm"]
    assert "AssocMaxSubmitJobLimit" in status["trouble"]
    limit.unlink()
    run.ends_undisturbed()
    assert run.ledger.submitted == 1


def test_the_sites_options_join_those_of_the_users_jobqueue_yaml(gated):
    run = gated("jobqueue", interface="lo", worker_interface="lo", account="ours")
    own = {"job-extra-directives": ["--comment='from the user'"], "account": "theirs"}
    own["job-script-prologue"] = [f"touch {run.folder / 'prologue'}"]
    job = run.start(**with_jobqueue_yaml(run, **own)).held_job()
    shown = slurm("squeue", "--noheader", f"--jobs={job}", "--format=%k|%a|%x")
    assert shown.startswith("from the user|ours|")
    assert shown.endswith(nodes()[-1]) or len(nodes()) == 1
    assert (run.folder / "prologue").exists()
    run.ends_undisturbed()

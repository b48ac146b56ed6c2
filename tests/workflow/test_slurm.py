"""Runs on a real SLURM cluster: their numbers, their checkpoints, and who may talk to them."""

import asyncio
import ipaddress
import os
import shlex
import shutil
import signal
import stat
import time
from contextlib import suppress

import psutil
import pytest
import yaml
from distributed import Security
from distributed.core import connect, send_recv

from failfast.analysis._controller.collect import collect
from failfast.cluster._tls import make_keys, security
from failfast.study._config import make_study
from failfast.study._environment import STUDY_VARIABLE
from failfast.study._status import slurm_ledger
from failfast.study._study import STUDY_FILE, Study
from slurm_runs import COMMANDS, jobs_in, nodes, slurm, write_study
from studies import INLINE, TESTS, TINY, finish, run, run_here, start, wait_for

pytestmark = pytest.mark.slurm


def checksums(study):
    return {job.name: study.provenance(job)["checksum"] for job in study.jobs()}


@pytest.mark.parametrize("backend", COMMANDS)
def test_a_whole_study_gives_the_local_numbers_in_few_slurm_jobs(tmp_path, backend):
    """Its decoder lies in the study's folder, and uses multiprocessing."""
    small = {"systems": ["ut3-bitflip"], "decoder": "mine:parallel"}
    folder = write_study(tmp_path / "study", TINY | small | {"execution": {"workers": 2}})
    shutil.copy(TESTS / "plugins.py", folder / "mine.py")
    run(folder, *COMMANDS[backend], "--", "results")
    study = Study.open(folder / "results")
    run(folder, "snakemake", "--cores", 1, "--config", "output=here", "--", "results")
    assert checksums(study) == checksums(Study.open(folder / "here"))
    # A slow controller lets a pack run dry, but the first jobs of the techniques go together.
    assert 1 <= slurm_ledger(study).submitted < 11
    wait_for(lambda: not jobs_in(folder, "RUNNING,PENDING"), 120)


@pytest.mark.slow
@pytest.mark.parametrize("backend", COMMANDS)
def test_rounds_run_with_the_controller_as_a_batch_job(tmp_path, backend):
    config = {"systems": ["rt4-bitflip"], "rates": [1e-2], "precision": 0.02}
    execution = {"execution": {"directives": [f"--nodelist={nodes()[0]}"]}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config | execution))
    profile = "slurm" if backend == "job" else backend
    command = ("failfast", "run", "--config", "config.yaml", "--profile", profile, "--submit")
    assert "The controller is SLURM job" in run(tmp_path, *command)
    wait_for(lambda: not jobs_in(tmp_path, "RUNNING,PENDING"))
    assert (tmp_path / "results/report.html").exists()
    local = run_here(make_study(config | INLINE | {"output": str(tmp_path / "here")}))
    study = Study.open(tmp_path / "results")
    assert slurm_ledger(study).submitted >= 1
    assert [job.name for job in study.jobs()] == [job.name for job in local.jobs()]
    answers = (str(collect(each, each.cases[0]).answer(1e-2)) for each in (study, local))
    assert len(set(answers)) == 1


@pytest.mark.parametrize("backend", COMMANDS)
def test_a_cancelled_job_saves_its_checkpoint(gated, backend):
    chain = gated(backend, "chain", checkpoint_seconds=1e6).start()
    slurm("scancel", job := chain.held_job())
    chain.open_gate_after(job)
    assert chain.ends_undisturbed() < 0.4
    assert chain.ledger.cancelled == 1


@pytest.mark.slow
@pytest.mark.parametrize("backend", COMMANDS)
def test_the_warning_signal_reaches_the_task(gated, backend):
    chain = gated(backend, "chain", checkpoint_seconds=1e6)
    late = (gate := chain.folder / "gate").read_text()
    gate.write_text("1")
    job = chain.start().held_job()
    slurm("scancel", "--batch", "--signal=URG", job)
    # Nothing shows that the signal has been passed on, but it takes no longer than this.
    time.sleep(5)
    (chain.folder / "held").unlink()
    gate.write_text(late)
    chain.wait_for(lambda: list(chain.folder.glob("results/checkpoints/chain/*/*/*.zip")))
    assert jobs_in(chain.folder, "RUNNING") == [job]
    assert chain.ends_undisturbed() == 0


@pytest.mark.slow
@pytest.mark.parametrize("backend", COMMANDS)
def test_a_requeued_job_goes_on(gated, backend):
    chain = gated(backend, "chain", checkpoint_seconds=1e6).start()
    slurm("scontrol", "requeue", job := chain.held_job())
    chain.wait_for(lambda: chain.ledger.requeued)
    chain.open_gate()
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
    assert chain.ends_undisturbed() < 0.4


@pytest.mark.parametrize("backend", ["job", pytest.param("jobqueue", marks=pytest.mark.slow)])
def test_a_killed_controller_leaves_nothing_waiting(gated, backend):
    chain = gated(backend, "chain").start()
    chain.held_job()
    chain.controller.kill()
    finish(chain.controller, code=-9)
    chain.open_gate()
    wait_for(lambda: not jobs_in(chain.folder, "RUNNING,PENDING,COMPLETING"))
    assert chain.start().ends_undisturbed() < 0.4


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "sent"), [("job", "SIGINT"), ("jobqueue", "SIGTERM")])
def test_an_interrupted_controller_cancels_its_jobs(gated, backend, sent):
    chain = gated(backend, "chain").start()
    chain.held_job()
    chain.controller.send_signal(signal.Signals[sent])
    finish(chain.controller, code=1)
    wait_for(lambda: not jobs_in(chain.folder, "RUNNING,PENDING,COMPLETING"))
    chain.open_gate()
    assert chain.start().ends_undisturbed() < 0.4


def test_a_shard_that_is_started_twice(gated):
    shard = gated("job")
    results = shard.folder / "results"
    (job,) = Study.open(results).cases[0].jobs("shard")
    command = shlex.join(["failfast", "stage", "job", *job.name.split("/", 1)])
    variables = shard.variables | {STUDY_VARIABLE: os.fspath(results / STUDY_FILE)}
    apart = [f"--nodelist={nodes()[0]}"]
    twins = [
        start(shard.folder, "sbatch", *apart, "--wait", "--wrap", command, **variables)
        for _ in "ab"
    ]
    wait_for(lambda: (shard.folder / "held").exists())
    shard.open_gate()
    for twin in twins:
        finish(twin)
    assert shard.redone() == 0


def listening(held):
    """The addresses on which any process of a run listens, in SLURM jobs or beside them."""
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(held.folder) and "failfast" in process.cmdline():
                sockets = process.net_connections("all")
                found |= {each.laddr for each in sockets if each.laddr and not each.raddr}
    return found


@pytest.mark.parametrize("backend", COMMANDS)
def test_dask_refuses_a_client_without_its_key(gated, tmp_path, backend):
    (scratch := tmp_path / "tmp").mkdir()
    held = gated(backend, workers=2).start(TMPDIR=str(scratch))
    held.held_job()
    (folder,) = (path.parent for path in tmp_path.rglob("key.pem"))
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    make_keys(tmp_path)
    # This stranger knows the run's certificate, so it is the run that has to turn it away.
    stranger = security(tmp_path)
    stranger.tls_ca_file = str(folder / "certificate.pem")
    scheduler_and_worker = listening(held)
    assert len(scheduler_and_worker) == 2
    for host, port in scheduler_and_worker:
        assert ipaddress.ip_address(host).is_loopback
        assert identity(f"tls://{host}:{port}", security(folder), 60) in ("Scheduler", "Worker")
        for address, keys in (("tls", stranger), ("tcp", Security())):
            with pytest.raises(OSError, match=r"(?i)closed|timed out|reset"):
                identity(f"{address}://{host}:{port}", keys, 2)
    held.ends_undisturbed()
    wait_for(lambda: not folder.exists(), 60)


def identity(address, keys, seconds):
    async def ask():
        comm = await connect(address, timeout=seconds, **keys.get_connection_args("client"))
        try:
            return (await send_recv(comm, op="identity"))["type"]
        finally:
            comm.abort()

    return asyncio.run(ask())

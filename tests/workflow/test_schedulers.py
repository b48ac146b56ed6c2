"""Other schedulers than SLURM, as commands that run each job's script on this machine."""

import os
import re

import dask.config
import pytest
import yaml

from failfast import InputError
from failfast.cluster._others import OtherScheduler
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import Ask
from failfast.study._bundle import init_study
from failfast.study._config import overlay
from failfast.study._status import slurm_ledger
from failfast.study._study import Study
from studies import TINY, environment, run, run_here, tiny_study, wait_for

ANSWERS = {
    "pbs": "$$.server",
    "lsf": "Job <$$> is submitted to default queue <normal>.",
    "sge": "Your job $$ (failfast-worker) has been submitted",
}
SUBMIT = """\
#!/bin/bash
cd "$(dirname "$0")"
echo "$*" >>options
for script; do :; done
cat "${{script:--}}" >$$.sh
# A job inherits nothing but the machine's choice of BLAS kernels, which decides a fit's last bits.
clean=(env -i PATH="$PATH" $(env | grep -E '^OPENBLAS_(CORETYPE|L2_SIZE)='))
[ -e lose ] && rm lose || {{
    "${{clean[@]}}" PBS_JOBID=$$.server LSB_JOBID=$$ JOB_ID=$$ setsid bash $$.sh >$$.out 2>&1 &
    echo $! >$$.pid
}}
echo "{answer}"
"""
QSTAT = """\
#!/bin/bash
cd "$(dirname "$0")"
for file in *.pid; do
    if [ -s "$file" ] && grep -qs . "/proc/$(cat "$file")/cmdline"; then
        echo "${file%.pid}.server worker me 0 R batch"
    fi
done
"""
QDEL = '#!/bin/bash\ncd "$(dirname "$0")"\nfor job; do kill "$(cat "$job.pid")"; done\n'
LISTINGS = {
    "pbs": """Job id  Name  User  Time Use S Queue
------  ----  ----  -------- - -----
11.server  failfast-worker  me  00:00:01 R batch
12.server  failfast-worker  me  0 Q batch
13.server  failfast-worker  me  00:00:09 C batch""",
    "lsf": """JOBID USER STAT QUEUE FROM_HOST EXEC_HOST JOB_NAME SUBMIT_TIME
11 me RUN normal login node1 *st-worker Jan 1 08:00
12 me PEND normal login *st-worker Jan 1 08:00
13 me EXIT normal login node1 *st-worker Jan 1 08:00""",
    "sge": """job-ID prior name user state submit/start at queue slots
-----------------------------------------------------------
  11 0.5 failfast-w me r 01/01/2027 08:00:00 all.q@node1 1
  12 0.0 failfast-w me qw 01/01/2027 08:00:00 1
  13 0.0 failfast-w me Eqw 01/01/2027 08:00:00 1""",
}
HEADS = {
    "pbs": ["-q big", "-A ours", "-l select=1:ncpus=4:mem=8000MB", "-l walltime=01:30:00"],
    "lsf": ["-q big", '-P "ours"', "-n 4", "-M 8389", "-W 01:30"],
    "sge": ["-q big", "-P ours", "-l h_rt=01:30:00"],
}
MARKS = {"pbs": "#PBS", "lsf": "#BSUB", "sge": "#$"}
SMALL = {"systems": ["ut3-bitflip"], "minweight": False, "splitting": False, "importance": False}


def commands(folder, scheduler, lister=QSTAT):
    """Returns a PATH that has them."""
    folder.mkdir()
    submit = SUBMIT.format(answer=ANSWERS[scheduler])
    texts = {"qsub": submit, "bsub": submit, "qstat": lister, "bjobs": lister, "qdel": QDEL}
    for name, text in texts.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{environment()['PATH']}"


@pytest.mark.parametrize("scheduler", ANSWERS)
def test_the_job_scripts_and_the_states(tmp_path, monkeypatch, scheduler):
    lister = f"#!/bin/sh\ncat <<E\n{LISTINGS[scheduler]}\nE\n"
    monkeypatch.setenv("PATH", commands(tmp_path / "bin", scheduler, lister))
    monkeypatch.setenv("FAILFAST_STUDY", "a study's file")
    monkeypatch.chdir(tmp_path)
    settings = ExecutionSettings(
        scheduler=scheduler, partition="big", account="ours", directives=("-pe smp 4",)
    )
    other, ask = OtherScheduler(settings), Ask(cpus=4, memory_mb=8000, minutes=90, options=())
    body = '#!/bin/bash\necho "$FAILFAST_BATCH_JOB $FAILFAST_STUDY $PWD"\n'
    own = {"job-extra-directives": ["-from jobqueue.yaml"], "lsf-units": "mb"}
    with dask.config.set({f"jobqueue.{scheduler}.{key}": value for key, value in own.items()}):
        number = other.submit(ask, body, "failfast-worker", tmp_path / "worker %j.log")
    shebang, *lines = (tmp_path / f"bin/{number}.sh").read_text().splitlines()
    head = lines[: next(index for index, line in enumerate(lines) if not line.startswith("#"))]
    wanted = [*HEADS[scheduler], "-pe smp 4", "-from jobqueue.yaml"]
    assert shebang == "#!/bin/bash"
    assert {f"{MARKS[scheduler]} {words}" for words in wanted} <= set(head)
    log = tmp_path / f"worker {number}.log"
    wait_for(lambda: log.exists() and log.read_text(), 30)
    assert log.read_text() == f"{number} a study's file {tmp_path}\n"
    last = "REQUEUE_HOLD" if scheduler == "sge" else "FAILED"
    states = {number: seen.state for number, seen in other.look("", ()).items()}
    assert states == {"11": "RUNNING", "12": "PENDING", "13": last}


def test_a_setting_of_slurm_is_refused_under_another_scheduler():
    with pytest.raises(InputError, match="qos is for SLURM"):
        ExecutionSettings(scheduler="pbs", qos="debug")


def assert_local_numbers(folder, config):
    study = Study.open(folder / "results")
    local = run_here(tiny_study(folder / "here", **config))
    sums = [{job.name: s.provenance(job)["checksum"] for job in s.jobs()} for s in (study, local)]
    assert sums[0] == sums[1]
    return study


def write(folder, config, execution):
    init_study(folder)
    whole = overlay(TINY, config) | {"execution": execution}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(whole))
    return folder


@pytest.mark.slow
def test_a_study_runs_through_the_generic_executor(tmp_path):
    goal = {"source": "rt4-bitflip", "precision": 0.3, "rates": [0.05]}
    config = SMALL | {"systems": ["ut3-bitflip", goal], "sampling": {"shards": 1}}
    folder, path = write(tmp_path / "study", config, {}), commands(tmp_path / "bin", "pbs")
    options = ("--profile", "profiles/generic", "--seconds-between-status-checks", 1)
    run(folder, "snakemake", *options, "--", "results", PATH=path)
    assert_local_numbers(folder, config)
    asked = (tmp_path / "bin/options").read_text().splitlines()
    assert all(re.match(r"-l select=1:ncpus=1:mem=\d+mb -l walltime=\d+ ", s) for s in asked)
    assert (folder / "results/results.zarr").is_dir()


@pytest.mark.slow
def test_the_pool_runs_on_pbs_and_replaces_a_job_that_never_started(tmp_path):
    execution = {"scheduler": "pbs", "pool_jobs": 1, "poll_seconds": 1}
    folder, path = write(tmp_path / "study", SMALL, execution), commands(tmp_path / "bin", "pbs")
    (tmp_path / "bin/lose").touch()
    run(folder, "snakemake", "--profile", "profiles/jobqueue", "--", "results", PATH=path)
    ledger = slurm_ledger(assert_local_numbers(folder, SMALL))
    assert (ledger.submitted, ledger.cancelled) == (2, 1)

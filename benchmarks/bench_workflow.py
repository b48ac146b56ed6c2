"""The start of the command and of a job, the DAG and the merge at two sizes, and two workers.

The last figure is wall time, so it needs two idle cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from _measure import show
from failfast.cli._main import main as failfast_main
from failfast.cluster._forks import Fork
from failfast.cluster._service import Request
from failfast.core._counts import Counts
from failfast.store._job_files import read_job_file, write_job_file
from failfast.study._bundle import snakefile
from failfast.study._config import make_study
from failfast.study._environment import STUDY_VARIABLE
from failfast.study._jobs import run_job
from failfast.study._services import preload
from failfast.study._study import STUDY_FILE

SAMPLING_ONLY = {"minweight": False, "splitting": False, "importance": False}
# A child's peak memory starts at its parent's, so a small process stands between them.
WATCH = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)
"""


def measure(*arguments, **variables):
    """Wall seconds, core-seconds and peak megabytes of one Python command."""
    start = time.perf_counter()
    command = [sys.executable, "-c", WATCH, sys.executable, *map(str, arguments)]
    output = subprocess.check_output(command, env=os.environ | variables, text=True)
    status, seconds, megabytes = map(float, output.split())
    assert not status, arguments
    return time.perf_counter() - start, seconds, megabytes


def prepared(config, *stages):
    study = make_study(config | {"execution": {"backend": "inline"}})
    for stage in stages:
        run_job(study, study.cases[0].jobs(stage)[0], workers=1)
    study = make_study(config)
    study.write(study.path(STUDY_FILE))
    return study


def measure_job(study, stage, workers=1):
    name = study.cases[0].jobs(stage)[0].name.split("/", 1)
    arguments = ("-m", "failfast", "stage", "job", *name, "--workers", workers)
    return measure(*arguments, **{STUDY_VARIABLE: str(study.path(STUDY_FILE))})


def two_workers(folder):
    sampling = {"shards": 1, "shots": 100_000, "weights": [12], "rates": []}
    walls = []
    for workers in (1, 2):
        config = {"systems": ["bb6-circuit"], "sampling": sampling, "output": f"{folder}/{workers}"}
        study = prepared(config | SAMPLING_ONLY, "system", "plan")
        walls.append(measure_job(study, "shard", workers)[0])
    detail = f"{walls[0]:.0f} s and {walls[1]:.0f} s, start-up included"
    show("a sample job on two workers", walls[0] / walls[1], "one worker", detail)


def job_start(folder):
    """Shards with next to no work, in a new Python each and as the workflow starts them."""
    sampling = {"shards": 11, "shots": 1000, "weights": [3], "rates": []}
    config = {"systems": ["rt4-bitflip"], "sampling": sampling, "output": f"{folder}/start"}
    study = prepared(config | SAMPLING_ONLY, "system", "plan")
    anew, jobs = measure_job(study, "shard")[1], study.cases[0].jobs("shard")[1:]
    os.environ[STUDY_VARIABLE] = str(study.path(STUDY_FILE))
    preload()
    before = os.times()
    for job in jobs:
        arguments = ("stage", "job", *job.name.split("/", 1))
        fork = Fork(failfast_main, Request(number=0, arguments=arguments, log=os.devnull))
        fork.process.join()
        assert fork.reply().error is None
    forked = (sum(os.times()[:4]) - sum(before[:4])) / len(jobs)
    detail = f"{forked:.2f} and {anew:.2f} core-seconds"
    show("a job with next to no work, time", forked / anew, "in a new Python", detail)


def dag_and_merge(folder, shards):
    sampling = {"shards": shards, "shots": 1000}
    config = {"systems": ["rt6-bitflip"], "sampling": sampling, "output": f"{folder}/many"}
    path = Path(folder, "config.yaml")
    path.write_text(yaml.safe_dump(config | SAMPLING_ONLY | {"output": f"{folder}/unrun"}))
    where = ("--snakefile", snakefile(), "--directory", folder, "--configfile", path)
    _, dag, _ = measure("-m", "snakemake", *where, "--dry-run", "--quiet", "all")

    # Merging costs the same whatever the counts, so one shard's stand in for all.
    study = prepared(config | SAMPLING_ONLY, "system", "plan", "shard")
    first, *others = study.cases[0].jobs("shard")
    counts = read_job_file(study.job_file(first), Counts)
    for job in others:
        if not study.job_file(job).exists():
            write_job_file(study.job_file(job), counts, {"job": job.name})
    return dag, *measure_job(study, "counts")[1:]


def starts(folder):
    help_, bare = (
        min(measure(*arguments)[1] for _ in range(5))
        for arguments in (("-m", "failfast", "--help"), ("-c", ""))
    )
    show("failfast --help, time", help_ / bare, "an empty Python", f"{help_:.2f} s")
    job_start(folder)


def scaling(folder, shards):
    small, large = dag_and_merge(folder, shards), dag_and_merge(folder, 10 * shards)
    figures = (("building the DAG, time", "s"), ("merge, time", "s"), ("merge, memory", "MB"))
    for (what, unit), few, many in zip(figures, small, large, strict=True):
        detail = f"{few:.3g} {unit} and {many:.3g} {unit}"
        show(f"{10 * shards:,} shards: {what}", many / few, f"{shards:,} shards", detail)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=1000, help="in the smaller study")
    parser.add_argument("--busy", action="store_true", help="leave out what needs idle cores")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        starts(folder)
        scaling(folder, options.shards)
        if not options.busy:
            two_workers(folder)


if __name__ == "__main__":
    main()

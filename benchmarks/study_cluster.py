"""The figures of docs/cluster.md that depend on the machine.

`allocation` runs the default config on SLURM, and compares the core-seconds of its jobs with those
that SLURM gave it. It needs a core for each that SLURM hands out. `sizing` needs no cluster.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from failfast.analysis._case import Job
from failfast.analysis._techniques import STAGES
from failfast.study._bundle import init_study
from failfast.study._config import make_study
from failfast.study._jobs import run_job
from failfast.study._study import Study

PROFILES = {"job": "slurm", "jobqueue": "profiles/jobqueue"}
EFFORT, CHAIN_CALLS, HALF_HOUR, WORKERS = 5, 16_000, 1800, 8
SYSTEMS = {"rs6-circuit": "matching", "bb6-circuit": "relay", "bb12-circuit": "relay"}
WITH_CHAIN = ("rs6-circuit", "bb6-circuit")


def allocations(folder):
    """For each SLURM job of the folder that squeue remembers: its core-seconds, and if it runs."""
    command = ["squeue", "--me", "--noheader", "--states=all", "--format=%i|%C|%M|%T|%Z"]
    rows = (line.split("|") for line in subprocess.check_output(command, text=True).splitlines())
    return {
        job: (int(cpus) * seconds(elapsed), state in ("RUNNING", "COMPLETING"))
        for job, cpus, elapsed, state, where in rows
        if where == str(folder)
    }


def seconds(elapsed):
    days, _, clock = elapsed.rpartition("-")
    parts = reversed(clock.split(":"))
    return 86400 * int(days or 0) + sum(60**place * int(n) for place, n in enumerate(parts))


def allocation(folder, backend):
    init_study(folder)
    command = [sys.executable, "-m", "snakemake", "--profile", PROFILES[backend], "--quiet", "all"]
    controller, seen = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL), {}
    while controller.poll() is None or any(running for _, running in seen.values()):
        time.sleep(2)
        seen = {job: (spent, False) for job, (spent, _) in seen.items()} | allocations(folder)
    assert controller.returncode == 0
    study = Study.open(folder / "results")
    costly = [job for job in study.jobs() if STAGES[job.stage].is_costly]
    useful = sum(study.provenance(job)["core_seconds"] for job in costly)
    given = sum(spent for spent, _ in seen.values())
    print(
        f"{backend}: {len(costly)} jobs in {len(seen)} SLURM jobs used {useful:.0f} of {given} "
        f"allocated core-seconds, or {useful / given:.0%}"
    )


def sizing(folder, system, decoder):
    splitting = system in WITH_CHAIN and {"seeds": 1, "repeats": 1, "max_decodes": CHAIN_CALLS}
    config = {"systems": [system], "decoder": decoder, "output": str(folder), "minweight": False}
    config |= {"sampling": {"shards": 1, "effort": EFFORT}, "splitting": splitting}
    study = make_study(config)
    (case,) = study.cases
    for job in case.jobs("system", "plan", "shard", "ladder", "chain"):
        run_job(study, job)
    unit = study.provenance(Job(case, "shard", (0,)))["core_seconds"] / EFFORT
    row = [f"{system}, {decoder}", f"{unit:.2g}", f"{HALF_HOUR * WORKERS / unit:.2g}"]
    for job in case.jobs("chain"):
        spent, calls = (study.provenance(job)[key] for key in ("core_seconds", "decodes"))
        row += [f"{calls:,} calls in {spent:.2g} s", f"{HALF_HOUR * calls / spent:.2g}"]
    print(" | ".join(row), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["allocation", "sizing"])
    parser.add_argument("--backend", choices=PROFILES, default="job")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=".") as name:
        if options.figure == "allocation":
            allocation(Path(name).absolute(), options.backend)
        else:
            for system, decoder in SYSTEMS.items():
                sizing(Path(name, system), system, decoder)


if __name__ == "__main__":
    main()

"""Cancels, preempts and requeues a run's SLURM jobs at random, and compares its numbers.

It needs a cluster of your own, with a partition `high` that preempts the partition `low`. Each
back end keeps to one node. The decoder sleeps while the disturbances last, so this needs few cores.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import sinter
import yaml

import failfast
from failfast.study._bundle import init_study
from failfast.study._status import slurm_ledger
from failfast.study._study import Study

PROFILES = {"job": ("slurm", "--jobs", "2"), "jobqueue": ("profiles/jobqueue",)}
HERE = ("--executor", "failfast", "--jobs", "unlimited", "--local-cores", "1")
CONFIG = {
    "systems": ["rt4-bitflip"],
    "decoder": "study_soak:decoders",
    "rates": [1e-2, 1e-4],
    "sampling": {"shards": 24, "shots": 100_000},
    "minweight": {"batches": 2},
    "importance": {"shards": 2, "effort": 0.1},
    "splitting": {"seeds": 6, "repeats": 1, "max_decodes": 4000},
}
EXECUTION = {"partition": "low", "workers": 2, "pool_jobs": 2, "pack_minutes": 1, "poll_seconds": 2}
MOST_WORKERS = 4
MEAN_PAUSE = 20.0


class Sleepy:
    """PyMatching, which counts batches and in each sleeps as long as the file `pace` says."""

    def offers(self):
        """If it were timed, its sleep would change the plan, and so the numbers."""
        return failfast.Offers(cost=failfast.CostModel(fixed=5e-7, per_fault=5e-7, slowdown=3.0))

    def compile_decoder_for_dem(self, *, dem):
        self.inner = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, **arguments):
        time.sleep(float(Path("pace").read_text() or 0))
        with Path("batches").open("a") as batches:
            batches.write(".")
        return self.inner.decode_shots_bit_packed(**arguments)


def decoders():
    return {"sleepy": Sleepy()}


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()


def start(folder, execution, pace, *options):
    init_study(folder)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG | {"execution": execution}))
    (folder / "pace").write_text(str(pace))
    command = [sys.executable, "-m", "snakemake", *options, "--", "results"]
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parent.absolute())}
    with (folder / "output").open("w") as log:
        return subprocess.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log)


def finished_numbers(folder, controller):
    assert controller.wait(1800) == 0, (folder / "output").read_text()[-3000:]
    study = Study.open(folder / "results")
    return {str(job): study.provenance(job)["checksum"] for job in study.jobs()}


def disturb(folder, node, dice):
    """What was done, if there was a job to do it to."""
    ledger = (folder / "results/study.json").exists() and slurm_ledger(
        Study.open(folder / "results")
    )
    if not ledger or not ledger.jobs:
        return None
    job = dice.choice(ledger.jobs)
    action = dice.choice(
        ["cancel", "preempt", "requeue"] if job["state"] == "RUNNING" else ["cancel"]
    )
    if action == "cancel":
        slurm("scancel", job["id"])
    elif action == "preempt":
        slurm("sbatch", "-p", "high", "-w", node, "--exclusive", "-o", os.devnull, "--wrap=true")
    else:
        slurm("scontrol", "requeue", job["id"])
        # SLURM would keep it waiting for two minutes.
        time.sleep(5)
        slurm("scontrol", "update", f"JobId={job['id']}", "StartTime=now")
    return action


def soak(folder, backend, node, seconds, pace, dice):
    execution = EXECUTION | {"directives": [f"--nodelist={node}"]}
    controller = start(folder, execution, pace, "--profile", *PROFILES[backend])
    done, end = Counter(), time.monotonic() + seconds
    try:
        while time.monotonic() < end and controller.poll() is None:
            time.sleep(dice.expovariate(1 / MEAN_PAUSE) % (3 * MEAN_PAUSE))
            done.update(filter(None, [disturb(folder, node, dice)]))
        lasted = controller.poll() is None
        (folder / "pace").write_text("0")
        numbers = finished_numbers(folder, controller)
    finally:
        controller.kill()
    assert lasted, "the run ended before the disturbances did"
    return numbers, dict(done), slurm_ledger(Study.open(folder / "results"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    seconds = 60 * options.minutes
    nodes = slurm("sinfo", "--noheader", "--Node", "--partition=low", "--format=%N")
    if len(nodes) < len(PROFILES):
        sys.exit("The soak needs a partition `low` with a node for each back end.")
    with tempfile.TemporaryDirectory(dir=".") as name, ThreadPoolExecutor() as threads:
        calm = Path(name, "calm").absolute()
        expected = finished_numbers(calm, start(calm, {}, 0, *HERE))
        pace = MOST_WORKERS * seconds / (calm / "batches").stat().st_size
        runs = {
            backend: threads.submit(
                soak, calm.with_name(backend), backend, node, seconds, pace, dice
            )
            for backend, node in zip(PROFILES, nodes, strict=False)
            for dice in [random.Random(f"{options.seed} {backend}")]
        }
        for backend, run in runs.items():
            numbers, done, ledger = run.result()
            counts = {key: count for key, count in vars(ledger).items() if type(count) is int}
            print(f"{backend}: did {done}; the run counted {counts}")
            assert numbers == expected, f"{backend} changed a number"
            print(
                f"{backend}: all {len(numbers)} job files hold the undisturbed numbers", flush=True
            )


if __name__ == "__main__":
    main()

"""Runs on a real SLURM cluster, undisturbed and disturbed."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from failfast.analysis._collect import collect
from failfast.study._bundle import init_study
from failfast.study._config import make_study, overlay
from failfast.study._environment import STUDY_VARIABLE
from failfast.study._study import STUDY_FILE, Study
from studies import INLINE, TINY, finish, run, run_here, start, tables, wait_for

pytestmark = pytest.mark.slurm

ON_SLURM = ("snakemake", "--profile", "slurm")
IN_POOL = ("snakemake", "--profile", "profiles/jobqueue")
PACED = {
    "systems": ["ut3-bitflip"],
    "rates": [1e-6],
    "decoder": "plugins:paced",
    "minweight": False,
}
ONE_SHARD = PACED | {
    "sampling": {"shards": 1, "shots": 8_000_000, "weights": [4], "rates": []},
    "splitting": False,
}
ONE_CHAIN = PACED | {"sampling": False, "splitting": {"seeds": 1, "max_decodes": 100_000}}


def write_study(folder, config):
    init_study(folder)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    return folder


def jobs_in(folder, states):
    listed = run(folder, "squeue", "--me", "--noheader", f"--states={states}", "--format=%i %Z")
    return [line.split()[0] for line in listed.splitlines() if str(folder) in line]


def test_every_back_end_gives_the_same_numbers(tmp_path):
    ways = {
        "one": (("snakemake", "--cores", 1), 1),
        "two": (("snakemake", "--cores", 2), 2),
        "on slurm": (ON_SLURM, 2),
        "in pool": (IN_POOL, 1),
    }
    processes = {}
    for name, (command, workers) in ways.items():
        config = TINY | {
            "execution": {"workers": workers, "pool_jobs": 2, "partition": partition()}
        }
        processes[name] = start(write_study(tmp_path / name, config), *command)
    for name, process in processes.items():
        finish(process)
        assert tables(tmp_path / name / "results") == tables(tmp_path / "one/results")
        assert (tmp_path / name / "results/report.html").exists()
    assert len(jobs_in(tmp_path / "on slurm", "COMPLETED")) == 11
    assert jobs_in(tmp_path / "in pool", "all")
    wait_for(lambda: not jobs_in(tmp_path, "RUNNING,PENDING"), 120)


def partition():
    return run(".", "sinfo", "--noheader", "--format=%R").split()[0]


@dataclass
class Disturbed:
    """A study whose one long job sleeps through a known time, and counts what it decodes."""

    folder: Path
    stage: str
    expected: object
    shots: int
    batch: int
    pace: float

    @classmethod
    def prepare(cls, tmp_path, monkeypatch, config, seconds, **execution):
        stage = "shard" if config["sampling"] else "chain"
        calm = make_study(config | INLINE | {"output": str(tmp_path / "calm")})
        folder = write_study(tmp_path / "study", overlay(config, {"execution": execution}))
        ready = make_study(config | INLINE | {"output": str(folder / "results")})
        for study in (calm, ready):
            run_here(study, ("system", "plan", "ladder"))
        with monkeypatch.context() as patch:
            patch.setenv("TALLY", str(tmp_path / "calm.tally"))
            expected = numbers(run_here(calm, (stage,)))
        batches = [int(size) for size in (tmp_path / "calm.tally").read_text().split()]
        return cls(folder, stage, expected, sum(batches), max(batches), seconds / sum(batches))

    @property
    def variables(self):
        return {"TALLY": str(self.folder / "tally"), "PACE": str(self.pace)}

    def start(self, command):
        target = "sample" if self.stage == "shard" else "split"
        return start(self.folder, *command, "--", target, **self.variables)

    def decoded(self):
        tally = self.folder / "tally"
        return sum(map(int, tally.read_text().split())) if tally.exists() else 0

    def wait_until(self, share):
        wait_for(lambda: self.decoded() >= share * self.shots)

    def check(self, redone_seconds):
        """The numbers are those of the calm run, and little more was decoded than in that."""
        assert numbers(Study.open(self.folder / "results")) == self.expected
        assert 0 <= self.decoded() - self.shots <= redone_seconds / self.pace + self.batch


def numbers(study):
    result = collect(study, study.cases[0])
    return result.counts or result.splitting.log_spectra.tolist()


@pytest.mark.parametrize(
    ("config", "command"),
    [(ONE_SHARD, ON_SLURM), (ONE_CHAIN, ON_SLURM), (ONE_SHARD, IN_POOL)],
    ids=["shard", "chain", "pool"],
)
def test_a_cancelled_worker(tmp_path, monkeypatch, config, command):
    study = Disturbed.prepare(tmp_path, monkeypatch, config, 40, checkpoint_seconds=1, pool_jobs=1)
    controller = study.start(command)
    study.wait_until(0.55)
    (job,) = jobs_in(study.folder, "RUNNING")
    run(study.folder, "scancel", job)
    finish(controller)
    assert job in jobs_in(study.folder, "CANCELLED")
    study.check(redone_seconds=1)


@pytest.mark.parametrize("command", [ON_SLURM, IN_POOL], ids=["job", "pool"])
def test_the_warning_signal_saves_a_checkpoint(tmp_path, monkeypatch, command):
    study = Disturbed.prepare(
        tmp_path, monkeypatch, ONE_CHAIN, 30, checkpoint_seconds=1e6, pool_jobs=1
    )
    controller = study.start(command)
    study.wait_until(0.2)
    (job,) = jobs_in(study.folder, "RUNNING")
    run(study.folder, "scancel", "--signal=URG", job)
    study.wait_until(0.7)
    run(study.folder, "scancel", job)
    finish(controller)
    study.check(redone_seconds=1)


def test_a_job_that_hits_its_time_limit(tmp_path, monkeypatch):
    study = Disturbed.prepare(
        tmp_path, monkeypatch, ONE_SHARD, 100, checkpoint_seconds=1, minutes=1
    )
    finish(study.start(ON_SLURM))
    assert len(jobs_in(study.folder, "TIMEOUT")) == 1
    (retry,) = jobs_in(study.folder, "COMPLETED")
    assert run(".", "squeue", "-h", "--states=all", "-j", retry, "--format=%l").strip() == "2:00"
    study.check(redone_seconds=1)


def test_a_killed_controller(tmp_path, monkeypatch):
    study = Disturbed.prepare(tmp_path, monkeypatch, ONE_SHARD, 50, checkpoint_seconds=1)
    controller = study.start(ON_SLURM)
    study.wait_until(0.1)
    controller.kill()
    finish(controller, code=-9)
    finish(study.start(ON_SLURM))
    study.check(redone_seconds=0)


def test_a_shard_that_is_started_twice(tmp_path, monkeypatch):
    study = Disturbed.prepare(tmp_path, monkeypatch, ONE_SHARD, 15)
    results = study.folder / "results"
    (job,) = Study.open(results).cases[0].jobs("shard")
    command = shlex.join(["failfast", "stage", "job", *job.name.split("/", 1)])
    variables = study.variables | {STUDY_VARIABLE: os.fspath(results / STUDY_FILE)}
    twins = [start(study.folder, "sbatch", "--wait", "--wrap", command, **variables) for _ in "ab"]
    for twin in twins:
        finish(twin)
    study.check(redone_seconds=0)

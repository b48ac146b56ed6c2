"""Runs on a real SLURM cluster that stand still at a gate, where a test can disturb them.

`.ci/run` shows the cluster that they expect. A test that needs more than there is skips itself.
"""

import functools
import os
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import psutil
import pytest
import yaml

from failfast.store._job_files import read_provenance
from failfast.study._bundle import init_study
from failfast.study._config import make_study
from failfast.study._environment import STUDY_VARIABLE
from failfast.study._status import slurm_ledger
from failfast.study._study import Study
from studies import INLINE, finish, run, run_here, start, wait_for

COMMANDS = {
    "job": ("snakemake", "--profile", "slurm"),
    "jobqueue": ("snakemake", "--profile", "profiles/jobqueue"),
}
_BASE = {"systems": ["ut3-bitflip"], "rates": [1e-6], "decoder": "gates:gated"}
_OFF = dict.fromkeys(("minweight", "sampling", "splitting", "importance"), False)
CONFIGS = {
    "shard": _BASE | _OFF | {"sampling": {"shards": 1, "shots": 1e6, "weights": [4], "rates": []}},
    "chain": _BASE | _OFF | {"splitting": {"seeds": 1, "max_decodes": 20_000}},
}
"""Each has one job of that stage. The shard has tasks for two workers, and the chain has one."""
_EARLIER = ("system", "cost", "plan", "ladder")


def slurm(*command):
    return run(".", *command).strip()


@functools.cache
def nodes():
    return sorted(set(slurm("sinfo", "--noheader", "--Node", "--format=%N").split()))


def needs_partition(name):
    if name not in slurm("sinfo", "--noheader", "--format=%R").split():
        pytest.skip(f"the cluster has no partition {name}")


def jobs_in(folder, states, field="%i"):
    listed = slurm("squeue", "--me", "--noheader", f"--states={states}", f"--format={field}|%Z")
    return [line.partition("|")[0] for line in listed.splitlines() if f"|{folder}" in line]


def write_study(folder, config):
    """Its jobs keep off the last node, where other tests' jobs are preempted."""
    apart = [f"--exclude={nodes()[-1]}"] if len(nodes()) > 1 else []
    execution = {"poll_seconds": 1, "pool_jobs": 1, "directives": apart} | config["execution"]
    init_study(folder)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config | {"execution": execution}))
    return folder


@functools.cache
def _undisturbed(stage):
    """The checksum of the job's result, and how many syndromes it decodes."""
    with tempfile.TemporaryDirectory() as folder:
        study = run_here(make_study(CONFIGS[stage] | INLINE | {"output": folder}), _EARLIER)
        with mock.patch.dict(os.environ, {"TALLY": f"{folder}/tally", STUDY_VARIABLE: folder}):
            (job,) = run_here(study, (stage,)).cases[0].jobs(stage)
        return study.provenance(job)["checksum"], _sum(Path(folder, "tally"))


def _sum(tally):
    return sum(map(int, tally.read_text().split())) if tally.exists() else 0


@dataclass
class GatedRun:
    """A study with one job left, whose decoder waits at the gate when it is 60% done."""

    folder: Path
    backend: str
    stage: str
    target: str
    controller: object = None

    @classmethod
    def prepare(cls, folder, backend, stage="shard", **execution):
        write_study(folder, CONFIGS[stage] | {"execution": execution})
        ready = make_study(CONFIGS[stage] | INLINE | {"output": str(folder / "results")})
        (job,) = run_here(ready, _EARLIER).cases[0].jobs(stage)
        (folder / "gate").write_text(str(int(0.6 * _undisturbed(stage)[1])))
        return cls(folder, backend, stage, str(ready.job_file(job).relative_to(folder)))

    @property
    def variables(self):
        return {"TALLY": str(self.folder / "tally"), "GATE": str(self.folder / "gate")}

    @property
    def ledger(self):
        return slurm_ledger(Study.open(self.folder / "results"))

    def start(self, **variables):
        # The decoder's code names this file, so its fingerprint would take it for a new input.
        (self.folder / "held").unlink(missing_ok=True)
        command = (*COMMANDS[self.backend], "--", self.target)
        self.controller = start(self.folder, *command, **self.variables, **variables)
        return self

    def wait_for(self, condition):
        """A controller that has ended fails the test at once, with its output."""

        def met():
            value = condition()
            assert value or self.controller.poll() is None, finish(self.controller)
            return value

        return wait_for(met, 300)

    def held_job(self):
        """The SLURM job that has reached the gate."""
        held = self.folder / "held"
        return self.wait_for(lambda: held.exists() and held.read_text())

    def open_gate(self):
        (self.folder / "gate").unlink(missing_ok=True)

    def open_gate_after(self, job):
        self.wait_for(lambda: job not in jobs_in(self.folder, "RUNNING,COMPLETING"))
        self.open_gate()

    @contextmanager
    def not_looking(self):
        """The controller and its children stand still, as they do between two polls."""
        family = [top := psutil.Process(self.controller.pid), *top.children()]
        for process in family:
            process.suspend()
        try:
            yield
        finally:
            for process in family:
                process.resume()

    def ends_undisturbed(self):
        """Returns the share of the work that was done twice."""
        self.open_gate()
        finish(self.controller)
        return self.redone()

    def redone(self):
        checksum, decodes = _undisturbed(self.stage)
        assert read_provenance(self.folder / self.target)["checksum"] == checksum
        return _sum(self.folder / "tally") / decodes - 1

    def stops_with(self, *words):
        output = finish(self.controller, code=1)
        (message,) = [line for line in output.splitlines() if words[0] in line]
        assert all(word in message for word in words), message
        assert "Traceback" not in output
        assert not self.ledger or not self.ledger.jobs

    def end(self):
        """Leave nothing behind, even if the test has failed."""
        self.open_gate()
        if self.controller and self.controller.poll() is None:
            with self.controller:
                self.controller.kill()
        if left := jobs_in(self.folder, "RUNNING,PENDING"):
            slurm("scancel", *left)

"""What the Snakemake rules ask of a study: files, resources and commands."""

import os
import shlex
import subprocess
import sys
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from failfast._hashing import content_hash
from failfast.cluster._settings import TIME_LIMIT_SIGNAL
from failfast.study._environment import LAUNCH_VARIABLE, POOL_VARIABLE, STUDY_VARIABLE
from failfast.study._study import COSTLY, NEEDS, STUDY_FILE, Case, Job, Study

if TYPE_CHECKING:
    from failfast.study._costs import Costs

DEFAULT_CONFIG = Path("config/config.yaml")
COMMAND = (sys.executable, "-m", "failfast")

# The job's own Snakemake and failfast processes, beside its workers.
_JOB_MB = 700

TARGETS = {
    "systems": ("system",),
    "sample": ("shard", "counts"),
    "fit": ("fit",),
    "logicals": ("batch", "logicals"),
    "onset": ("onset",),
    "split": ("chain", "rates"),
}
"""The named targets of the techniques, and the stages that each stands for."""


@dataclass
class Workflow:
    study: Study
    is_controller: bool = True
    """False in the Snakemake process that wraps a job on a compute node."""
    _pool: "subprocess.Popen[bytes] | None" = None

    @classmethod
    def load(cls, overrides: Mapping[str, Any], *, is_controller: bool) -> Self:
        """From Snakemake's `config`, laid over config/config.yaml unless it names systems."""
        if not is_controller and STUDY_VARIABLE in os.environ:
            return cls(Study.read(Path(os.environ[STUDY_VARIABLE])), is_controller=False)
        from failfast.study._config import make_study, overlay, read_config, with_changes

        if LAUNCH_VARIABLE in os.environ:
            study = Study.read(Path(os.environ[LAUNCH_VARIABLE]))
            return cls(replace(study, execution=with_changes(study.execution, overrides)))
        base = {} if "systems" in overrides else read_config(DEFAULT_CONFIG)
        return cls(make_study(overlay(base, overrides)))

    @cached_property
    def costs(self) -> "Costs":
        from failfast.study._costs import Costs

        return Costs(self.study)

    @property
    def command(self) -> str:
        return shlex.join(COMMAND)

    @property
    def pooled(self) -> bool:
        return self.study.execution.backend == "jobqueue"

    def start(self) -> None:
        """Freeze the study for this run's jobs, and start its pool of workers if it has one."""
        frozen = self.study.path("work", "studies", f"{content_hash(self.study)[:16]}.json")
        self.study.write(frozen)
        self.study.write(self.study.path(STUDY_FILE))
        os.environ[STUDY_VARIABLE] = str(frozen.absolute())
        if self.pooled:
            from failfast.cluster._pool import wait_until_served

            folder = self.study.path("checkpoints", f"pool-{uuid.uuid4().hex[:8]}").absolute()
            os.environ[POOL_VARIABLE] = str(folder)
            self._pool = subprocess.Popen(
                [*COMMAND, "stage", "pool"], stdin=subprocess.PIPE, start_new_session=True
            )
            wait_until_served(folder, self._pool)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.communicate()

    def path(self, *parts: str) -> str:
        return str(self.study.path(*parts))

    def files(self, *stages: str, case: Case | None = None) -> list[str]:
        """The shards of these stages, for one case or for all."""
        cases = self.study.cases if case is None else (case,)
        jobs = (job for each in cases for stage in stages for job in each.jobs(stage))
        return list(dict.fromkeys(str(self.study.shard(job)) for job in jobs))

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self.files(*NEEDS[stage], case=self._job(stage, wildcards).case)

    def threads(self, stage: str) -> int:
        if self.pooled and stage in COSTLY:
            return 0
        return self.study.execution.workers if stage in COSTLY and stage != "chain" else 1

    def resources(self, stage: str) -> dict[str, Any]:
        """Sized from the system and the quota, and raised with each attempt."""
        if self.pooled:
            return {"pool_clients": 1}
        if not self.is_controller:
            return {}
        execution = self.study.execution

        def memory(wildcards: Any, threads: int, attempt: int) -> int:
            each = execution.memory_mb or self.costs.memory_mb(self._job(stage, wildcards))
            return attempt * (threads * each + _JOB_MB)

        def runtime(wildcards: Any, threads: int, attempt: int) -> int:
            job = self._job(stage, wildcards)
            return attempt * (execution.minutes or self.costs.minutes(job, threads))

        placed = {"slurm_partition": execution.partition, "slurm_account": execution.account}
        resources = {"mem_mb": memory, "runtime": runtime, "slurm_extra": TIME_LIMIT_SIGNAL}
        return resources | {name: value for name, value in placed.items() if value}

    def _job(self, stage: str, wildcards: Any) -> Job:
        return self.study.job(stage, wildcards.job)

"""What the Snakemake rules ask of a study: files, resources and commands."""

import os
import shlex
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from failfast.analysis import STAGES, Case, Job, decision_of
from failfast.cluster import TIME_LIMIT_SIGNAL
from failfast.core import content_hash
from failfast.study._environment import LAUNCH_VARIABLE, POOL_VARIABLE, STUDY_VARIABLE
from failfast.study._study import STUDY_FILE, Study

if TYPE_CHECKING:
    from failfast.study._costs import Costs

DEFAULT_CONFIG = Path("config/config.yaml")
COMMAND = (sys.executable, "-m", "failfast")

# The job's own Snakemake and failfast processes, beside its workers.
_JOB_MB = 700

Files = list[str | Callable[[Any], list[str]]]
"""An `input:` of a rule: paths, and functions that give paths once enough rounds have ended."""


@dataclass
class Workflow:
    study: Study
    is_controller: bool = True
    """False in the Snakemake process that wraps a job on a compute node."""
    await_round: Callable[[str], object] = lambda key: None
    """Tells Snakemake that the graph goes on after the round with this key."""
    _pool: "subprocess.Popen[bytes] | None" = None
    _started: float = 0.0

    @classmethod
    def load(cls, overrides: Mapping[str, Any], *, is_controller: bool) -> Self:
        """From Snakemake's `config`, laid over config/config.yaml unless it names systems."""
        if not is_controller and STUDY_VARIABLE in os.environ:
            return cls(Study.from_file(Path(os.environ[STUDY_VARIABLE])), is_controller=False)
        from failfast.study._config import make_study, overlay, read_config, with_changes

        if LAUNCH_VARIABLE in os.environ:
            study = Study.from_file(Path(os.environ[LAUNCH_VARIABLE]))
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
        self._started = time.time()
        frozen = self.study.path("work", "studies", f"{content_hash(self.study)[:16]}.json")
        self.study.write(frozen)
        self.study.write(self.study.path(STUDY_FILE))
        os.environ[STUDY_VARIABLE] = str(frozen.absolute())
        if self.pooled:
            from failfast.cluster import wait_until_served

            folder = self.study.path("checkpoints", f"pool-{uuid.uuid4().hex[:8]}").absolute()
            os.environ[POOL_VARIABLE] = str(folder)
            self._pool = subprocess.Popen(
                [*COMMAND, "stage", "pool"], stdin=subprocess.PIPE, start_new_session=True
            )
            wait_until_served(folder, self._pool)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.communicate()

    def print_answers(self) -> None:
        """If this run gathered the results. `failfast run` prints them itself."""
        store = self.study.path("results.zarr")
        is_new = store.exists() and store.stat().st_mtime >= self._started
        if is_new and LAUNCH_VARIABLE not in os.environ:
            subprocess.run([*COMMAND, "stage", "answers"], check=False)

    def path(self, *parts: str) -> str:
        return str(self.study.path(*parts))

    def files(self, *stages: str, case: Case | None = None) -> Files:
        """The job files of these stages, for one case or for all; with a goal, its last round's."""
        cases = self.study.cases if case is None else (case,)
        known = (file for each in cases if not each.goal for file in self._files(each, stages))
        later = (partial(self._last_files, each, stages) for each in cases if each.goal)
        return [*dict.fromkeys(known), *later]

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            needs = STAGES[stage].needs
            return self._files(self._job(stage, wildcards).case, needs) if needs else []

        return files

    def is_local(self, stage: str) -> bool:
        """Quick stages run beside the controller, and so do jobs that only wait for the pool."""
        return self.pooled or not STAGES[stage].is_costly

    def threads(self, stage: str) -> int:
        if not STAGES[stage].is_costly:
            return 1
        if self.pooled:
            return 0
        return self.study.execution.workers if STAGES[stage].parallel else 1

    def resources(self, stage: str) -> dict[str, Any]:
        """Sized from the system and the quota, and raised with each attempt."""
        if not STAGES[stage].is_costly:
            return {}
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

    def _files(self, case: Case, stages: tuple[str, ...]) -> list[str]:
        return [str(self.study.job_file(job)) for job in case.jobs(*stages)]

    def _last_files(self, case: Case, stages: tuple[str, ...], wildcards: Any) -> list[str]:
        while stages != ("system",):
            self.await_round(case.keys["round"])
            if not (decision := decision_of(self.study, case)) or not decision.following:
                return self._files(case, stages and (*stages, "round"))
            case = decision.following
        return self._files(case, stages)

    def _job(self, stage: str, wildcards: Any) -> Job:
        return self.study.job(stage, wildcards.job)

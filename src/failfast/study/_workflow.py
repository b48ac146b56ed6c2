"""What the Snakemake rules ask of a study: files, resources and commands."""

import logging
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from failfast.analysis import STAGES, Case, Job, decision_of
from failfast.cluster import LEDGER_FILE
from failfast.core import InputError, content_hash
from failfast.study._environment import COMMAND, LAUNCH_VARIABLE, STUDY_VARIABLE
from failfast.study._study import STOP_FILE, Study

if TYPE_CHECKING:
    from failfast.study._costs import Costs

DEFAULT_CONFIG = Path("config/config.yaml")

# The processes of the pack and of the job, beside the workers.
_JOB_MB = 700
_POOL_JOBS_PER_WORKER = 2
"""A job may have a single task, and may be between two, so this many keep the pool busy."""

Files = list[str | Callable[[Any], list[str]]]
"""An `input:` of a rule: paths, and functions that give paths once enough rounds have ended."""


@dataclass
class Workflow:
    study: Study
    is_controller: bool = True
    """False in the Snakemake process that wraps a job on a compute node."""
    await_round: Callable[[str], object] = lambda key: None
    """Tells Snakemake that the graph goes on after the round with this key."""
    other_work: dict[tuple[str, ...], Callable[[], float]] = field(default_factory=dict)
    """For the forecast: the core-seconds of commands that are no stage, by their arguments."""
    _environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))
    """From before the SLURM plugin, which in a batch job deletes even SLURM_CONF."""
    _started: float = 0.0

    @classmethod
    def load(
        cls,
        config: Mapping[str, Any],
        *,
        is_controller: bool,
        files: Sequence[str | Path] = (),
        flags: Sequence[str] = (),
    ) -> Self:
        """From Snakemake's `config`, laid over config/config.yaml unless it names systems.

        `files` and `flags` are the config files and the words after `--config` behind it.
        """
        if not is_controller and STUDY_VARIABLE in os.environ:
            return cls(Study.from_file(Path(os.environ[STUDY_VARIABLE])), is_controller=False)
        from failfast.study._config import make_study, overlay, with_changes
        from failfast.study._yaml import read_config, retyped

        overrides = retyped(config, list(map(Path, files)), flags)
        if LAUNCH_VARIABLE in os.environ:
            study = Study.from_file(Path(os.environ[LAUNCH_VARIABLE]))
            return cls(replace(study, execution=with_changes(study.execution, overrides)))
        base = {} if "systems" in overrides else read_config(DEFAULT_CONFIG)
        study = make_study(overlay(base, overrides))
        if {"{", "}"} & set(study.folder):
            raise InputError(f"Snakemake needs an output without braces, not {study.folder!r}")
        return cls(study)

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

    @property
    def result_labels(self) -> list[str]:
        """What results.zarr depends on, besides the job files that it is gathered from."""
        cases = self.study.cases
        # Snakemake would take the braces in a name for wildcards.
        return [content_hash([(c.name, c.rates, c.metadata, c.target_rate) for c in cases])]

    @property
    def pool_clients(self) -> int:
        """How many jobs may wait for the pool at once."""
        execution = self.study.execution
        return _POOL_JOBS_PER_WORKER * execution.workers * execution.pool_jobs

    def start(self, workflow: Any) -> None:
        """Freeze the study for this run's jobs, and take them over from Snakemake's executor."""
        from failfast.study._executor import take_over

        self._started = time.time()
        self.study.begin()
        frozen = self.study.path("work", "studies", f"{content_hash(self.study)[:16]}.json")
        self.study.write(frozen)
        for stale in (self.study.path(STOP_FILE), self.study.path("logs", LEDGER_FILE)):
            stale.unlink(missing_ok=True)
        os.environ[STUDY_VARIABLE] = self._environment[STUDY_VARIABLE] = str(frozen.absolute())
        take_over(workflow, self.study, self.costs, self._environment | dict(os.environ))

    def forecast_with_job_counts(self, workflow: Any, logger: logging.Logger) -> None:
        """Print the forecast when Snakemake counts its jobs; a dry run calls no other hook."""
        from failfast.study._executor import arguments_of

        def print_once(record: logging.LogRecord) -> bool:
            if hasattr(record, "stats") and not printed:
                commands = [arguments_of(job) for job in workflow.dag.needrun_jobs()]
                left = [self.study.job(*c[2:4]) for c in commands if c[:2] == ("stage", "job")]
                other = sum(self.other_work[c]() for c in commands if c in self.other_work)
                printed.append(self.costs.forecast(left, len(commands), other))
                print(*printed, file=sys.stderr)
            return True

        printed: list[str] = []
        self.costs.check()
        logger.addFilter(print_once)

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
            job = self._job(stage, wildcards)
            needs = STAGES[stage].needs
            return self._files(job.case, needs) if needs else []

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
        resources = {"mem_mb": memory, "runtime": runtime}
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

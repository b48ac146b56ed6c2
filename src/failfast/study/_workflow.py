"""What the Snakemake rules ask of a study: files, resources and commands."""

import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from failfast.analysis import RESULT_STAGES, STAGES, Case, Job
from failfast.cluster import LEDGER_FILE
from failfast.core import InputError, content_hash
from failfast.store import encode
from failfast.study._drafts import is_draft
from failfast.study._environment import COMMAND, LAUNCH_VARIABLE, PYTHON_VARIABLE, STUDY_VARIABLE
from failfast.study._study import STOP_FILE, Study

if TYPE_CHECKING:
    from failfast.study._costs import Costs

DEFAULT_CONFIG = Path("config/config.yaml")
_SYSTEMS_PER_LANE, _FEW_SYSTEMS = 4, 50
_LISTING = frozenset(("--list-rules", "--list", "-l", "--list-target-rules", "--lt"))
_UPGRADE = "Take the profiles from a new `failfast init`."


@dataclass
class Workflow:
    study: Study
    is_controller: bool = True
    """False in the Snakemake process that wraps a job on a compute node."""
    other_work: dict[Path, Callable[[], float]] = field(default_factory=dict)
    """For the forecast: the core-seconds of jobs that are no stage, by their files."""
    _planned: dict[Path, Job | Case | None] = field(default_factory=dict)
    """The jobs whose inputs Snakemake has asked for, by file. A case stands for its rounds."""
    _started: float = 0.0
    hands_out: bool = False
    """Whether the executor runs the parts of a job."""
    started: ClassVar["Workflow | None"] = None
    """For the executor plugin."""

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
        os.environ[PYTHON_VARIABLE] = sys.executable
        if not is_controller and STUDY_VARIABLE in os.environ:
            return cls(Study.from_file(Path(os.environ[STUDY_VARIABLE])), is_controller=False)
        from failfast.study._config import make_study, overlay, with_changes
        from failfast.study._yaml import read_config, retyped

        overrides = retyped(config, list(map(Path, files)), flags)
        if LAUNCH_VARIABLE in os.environ:
            study = Study.from_file(Path(os.environ[LAUNCH_VARIABLE]))
            return cls(replace(study, execution=with_changes(study.execution, overrides)))
        base = {} if "systems" in overrides else read_config(DEFAULT_CONFIG)
        study = make_study(overlay(base, overrides), drafts=True)
        if {"{", "}"} & set(study.folder):
            raise InputError(f"Snakemake needs an output without braces, not {study.folder!r}")
        return cls(study)

    @cached_property
    def costs(self) -> "Costs":
        from failfast.study._costs import Costs

        return Costs(self.study)

    @property
    def pooled(self) -> bool:
        return self.study.execution.backend == "jobqueue"

    @cached_property
    def frozen(self) -> Path:
        """Where the study is kept as it stands for this run's jobs."""
        key = content_hash(json.dumps(encode(self.study)[0]))
        return self.study.path("work", "studies", f"{key[:16]}.json")

    def variables(self) -> list[str]:
        """Sets those that jobs need, and names them."""
        if self.is_controller:
            os.environ[STUDY_VARIABLE] = str(self.frozen.absolute())
        return [STUDY_VARIABLE, *["PYTHONPATH"] * ("PYTHONPATH" in os.environ)]

    def start(self, executor: str) -> None:
        if self.pooled and executor != "failfast":
            raise InputError(f"the back end jobqueue needs the executor failfast. {_UPGRADE}")
        if executor == "slurm":
            text = "The executor slurm packs no jobs, and waits for ever for a preempted one."
            print(f"Note: {text} {_UPGRADE}", file=sys.stderr)
        self._started, self.hands_out, Workflow.started = time.time(), executor == "failfast", self
        self.study.begin()
        self.study.write(self.frozen)
        self.costs.timings.record()
        for stale in (self.study.path(STOP_FILE), self.study.path("logs", LEDGER_FILE)):
            stale.unlink(missing_ok=True)

    def finish(self) -> None:
        from failfast.study._clean import clean

        # Another run may be going in the same folder.
        with suppress(InputError, OSError):
            clean(self.study)

    def forecast_with_job_counts(
        self, logger: logging.Logger, refuse: Callable[[InputError], None]
    ) -> None:
        """Print the forecast when Snakemake logs its job counts; a dry run calls no other hook."""

        def print_once(record: logging.LogRecord) -> bool:
            if hasattr(record, "stats") and not printed:
                printed.append(True)
                try:
                    print(self._forecast(record.stats["total"]), file=sys.stderr)
                except InputError as error:
                    refuse(error)
            return True

        printed: list[bool] = []
        logger.addFilter(print_once)

    def _forecast(self, count: int) -> str:
        left = {path: what for path, what in self._planned.items() if not path.exists()}
        jobs = [what for what in left.values() if isinstance(what, Job)]
        goals = [what for what in left.values() if isinstance(what, Case)]
        other = sum(self.other_work[path]() for path in left.keys() & self.other_work.keys())
        # The controller is no job, though it has set their variable.
        frozen = os.environ.pop(STUDY_VARIABLE)
        try:
            return self.costs.forecast(jobs, goals, count, other)
        finally:
            os.environ[STUDY_VARIABLE] = frozen
            if self._started:
                self.costs.timings.record()

    def print_answers(self) -> None:
        """If this run gathered the results. `failfast run` prints them itself."""
        store = self.study.path("results.zarr")
        is_new = store.exists() and store.stat().st_mtime >= self._started
        if not is_new or LAUNCH_VARIABLE in os.environ:
            return
        if len(self.study.cases) <= _FEW_SYSTEMS:
            subprocess.run([*COMMAND, "stage", "answers"], check=False)
        else:
            # They would fill many screens, and need the whole store to be read once more.
            report = self.study.path("report.html")
            print(f"The answers are in {report if report.exists() else store}.", flush=True)

    def declares(self, target: str) -> bool:
        """Whether a target of one system needs its rule.

        Snakemake's work for each job grows with the number of rules. So a large study has only
        those that the command names, unless it lists the rules.
        """
        is_listing = not _LISTING.isdisjoint(sys.argv)
        return len(self.study.cases) <= _FEW_SYSTEMS or is_listing or target in sys.argv

    def path(self, *parts: str) -> str:
        return str(self.study.path(*parts))

    def files(self, *stages: str, case: Case | None = None) -> list[str]:
        """The job files of these stages, for one case or for all. A goal has one for them all."""
        cases = self.study.cases if case is None else (case,)
        return list(dict.fromkeys(file for each in cases for file in self._files(each, stages)))

    def conclusions(self) -> list[str]:
        return [str(self.study.conclusion_file(case)) for case in self.study.cases]

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            job, needs = self.study.job(stage, wildcards.job), STAGES[stage].needs
            self._planned[self.study.job_file(job)] = job
            return [str(self.study.job_file(each)) for each in job.case.jobs(*needs) if needs]

        return files

    def round_inputs(self, wildcards: Any) -> list[str]:
        case = self.study.case_with_goal(wildcards.job)
        self._planned[self.study.goal_file(case)] = case
        return []

    def conclusion_inputs(self, wildcards: Any) -> list[str]:
        return self._files(self.study.case_of("concluded", wildcards.job), RESULT_STAGES)

    def other_inputs(self, output: Path, files: Sequence[Path]) -> Callable[[Any], list[str]]:
        """For a job of `other_work`."""

        def noted(wildcards: Any) -> list[str]:
            self._planned[output] = None
            return list(map(str, files))

        return noted

    def threads(self, stage: str) -> int:
        is_wide = STAGES[stage].is_costly and STAGES[stage].parallel
        return self.study.execution.workers if is_wide else 1

    def round_threads(self, cores: int | None) -> int:
        """Snakemake's local executor, which has `cores`, cannot spread a system beyond its job."""
        if not cores or not self.is_controller:
            return self.study.execution.workers
        goals = sum(case.goal is not None for case in self.study.cases)
        return max(cores // max(goals // _SYSTEMS_PER_LANE, 1), 1)

    def resources(self, stage: str | None = None) -> dict[str, Any]:
        """Of a stage's jobs, or of a job on a whole system. They are raised with each attempt."""
        if not self.is_controller:
            return {}
        costs, execution = self.costs, self.study.execution

        # Snakemake sizes a job again when it is ready to run.
        def memory(wildcards: Any, threads: int, attempt: int) -> int:
            job = self._sized(stage, wildcards)
            return attempt * costs.job_mb(costs.memory_mb(job) if job else costs.usual_mb, threads)

        def runtime(wildcards: Any, threads: int, attempt: int) -> int:
            job, seconds = self._sized(stage, wildcards), 0.0
            if stage == "round" and (goal := self.study.case_with_goal(wildcards.job).goal):
                # The executor failfast hands out long rounds.
                seconds = 0.0 if self.hands_out else goal.max_work
            return attempt * costs.minutes_for(costs.core_seconds(job) if job else seconds, threads)

        placed = {"slurm_partition": execution.partition, "slurm_account": execution.account}
        resources = {"mem_mb": memory, "runtime": runtime}
        return resources | {name: value for name, value in placed.items() if value}

    def _sized(self, stage: str | None, wildcards: Any) -> Job | None:
        """None for a job on a whole system, and while planning, which builds no system."""
        if stage in (None, "round") or not self._started:
            return None
        return self.study.job(str(stage), wildcards.job)

    def _files(self, case: Case, stages: tuple[str, ...]) -> list[str]:
        if case.goal and stages != ("system",):
            return [str(self.study.goal_file(case))]
        if is_draft(case):
            return [str(self.study.settlement_file(case))]
        return [str(self.study.job_file(job)) for job in case.jobs(*stages)]

"""The executor for the workflow's own jobs, put in front of the one that Snakemake was given.

Snakemake's local executor starts Python anew for each job and runs only a few more jobs than it
has cores. Its SLURM executor starts Snakemake twice more in each job, and waits for ever for one
that is preempted or forgotten. So failfast's jobs go to services of its own, whatever the profile.
The rules of a user's Snakefile, groups, and all jobs under any other executor are left as they are.
"""

import functools
import itertools
import json
import shlex
import signal
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from failfast.analysis import STAGES
from failfast.cluster import Reply, Request, Service
from failfast.core import FailfastError, InputError
from failfast.store import write_text
from failfast.study._costs import Costs
from failfast.study._environment import COMMAND, ONE_THREAD
from failfast.study._resources import with_resources
from failfast.study._study import STOP_FILE, Study

_RULE_PREFIX = "{FAILFAST} "
_TERMINATED = "the controller was sent SIGTERM: type the same command to resume"
_LOGGED = " 2>&1 | tee "


def take_over(workflow: Any, study: Study, costs: Costs, environment: Mapping[str, str]) -> None:
    """Call this from `onstart`, when Snakemake has made its scheduler and run no job yet."""
    if workflow.remote_execution_settings.immediate_submit:
        return
    executor = Executor(workflow, study, costs, environment)
    workflow.scheduler._executor = executor
    workflow.scheduler._local_executor = executor
    # Snakemake would wait for every job that it has handed over. They can save and stop instead.
    stop = functools.partial(executor.stop, FailfastError(_TERMINATED))
    with suppress(ValueError):
        signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop).start())
    if executor.on_slurm:
        # `--jobs` limits the packs, and not what is in them.
        for rule in filter(_is_ours, workflow.rules):
            rule.resources["_nodes"] = 0


def _is_ours(rule: Any) -> bool:
    return bool(rule.shellcmd and rule.shellcmd.startswith(_RULE_PREFIX) and not rule.group)


def arguments_of(job: Any) -> tuple[str, ...]:
    """Of the `failfast` command that a Snakemake job runs, if it runs one."""
    if job.is_group() or not _is_ours(job.rule):
        return ()
    return tuple(shlex.split(job.shellcmd.rpartition(_LOGGED)[0])[len(COMMAND) :])


class Executor:
    """All that Snakemake's scheduler asks of an executor."""

    def __init__(
        self, workflow: Any, study: Study, costs: Costs, environment: Mapping[str, str]
    ) -> None:
        self._workflow, self._study, self._costs = workflow, study, costs
        self._environment = {**environment, **ONE_THREAD}
        self._given = workflow.scheduler._executor
        self._local = workflow.scheduler._local_executor or self._given
        self.on_slurm: bool = workflow.executor_plugin.name == "slurm"
        self._given_is_used = self._has_stopped = False
        self._services: dict[str, Service] = {}
        self._jobs: dict[int, Any] = {}
        self._numbers = itertools.count()

    def run_jobs(self, jobs: list[Any]) -> None:
        others = []
        for job in jobs:
            if (arguments := arguments_of(job)) and (job.is_local or self.on_slurm):
                self._send(job, arguments)
            elif job.is_local:
                self._local.run_jobs([job])
            else:
                others.append(job)
        if others:
            self._given_is_used = True
            self._given.run_jobs(others)

    def handle_job_success(self, job: Any) -> None:
        (self._local if job.is_local else self._given).handle_job_success(job)

    def handle_job_error(self, job: Any) -> None:
        (self._local if job.is_local else self._given).handle_job_error(job)

    def shutdown(self) -> None:
        self._end(self._given.shutdown)

    def cancel(self) -> None:
        self._end(self._given.cancel)

    def _end(self, end_given: Any) -> None:
        self._has_stopped = True
        # An idle SLURM executor takes until its next poll to end, and has nothing to put in order.
        ending = threading.Thread(target=end_given, daemon=True)
        ending.start()
        while self._services:
            self._services.popitem()[1].close()
        ending.join(2 if self.on_slurm and not self._given_is_used else None)

    def _send(self, job: Any, arguments: tuple[str, ...]) -> None:
        job.log_info()
        self._workflow.async_run(job.prepare())
        with suppress(OSError):
            job.register()
        request = Request(number=next(self._numbers), arguments=arguments, log=str(job.log[0]))
        place = "local" if job.is_local else "slurm"
        if arguments[:2] == ("stage", "job") and STAGES[arguments[2]].is_costly:
            request = self._with_costs(request)
            place = "pool" if self._study.execution.backend == "jobqueue" else place
        if place == "slurm":
            request = with_resources(request, job, self._study.execution, self._given)
        self._jobs[request.number] = job
        self._service(place).send(request)

    def _with_costs(self, request: Request) -> Request:
        job = self._study.job(*request.arguments[2:4])
        return replace(
            request,
            scratch=str(self._study.scratch(job)),
            kind=f"{job.stage}/{job.case.keys[job.stage]}",
            core_seconds=self._costs.core_seconds(job),
        )

    def _service(self, place: str) -> Service:
        if place not in self._services:
            command = [*COMMAND, "stage", "serve", place]
            if place == "slurm":
                command += ["--most", str(self._workflow.nodes or sys.maxsize)]
            if place == "pool":
                command += ["--memory", str(self._costs.pool_memory_mb())]
            self._services[place] = Service(command, self._environment, self._receive)
        return self._services[place]

    def _receive(self, message: Reply | FailfastError) -> None:
        if self._has_stopped:
            return
        if isinstance(message, FailfastError):
            self.stop(message)
            return
        job = SubmittedJobInfo(self._jobs.pop(message.number))
        if message.error is None:
            self._local.report_job_success(job)
        else:
            print(f"Error: {message.error}", file=sys.stderr, flush=True)
            self._local.report_job_error(job)

    def stop(self, error: FailfastError) -> None:
        """End the whole run. Not for the main thread, which may hold the scheduler's lock."""
        if self._has_stopped:
            return
        self._has_stopped = True
        stop = {"cause": str(error), "is_input": isinstance(error, InputError)}
        with suppress(FailfastError):
            write_text(Path(self._study.folder, STOP_FILE), json.dumps(stop))
        self._workflow.scheduler.executor_error_callback(WorkflowError(str(error)))

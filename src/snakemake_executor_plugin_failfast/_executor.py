"""The executor. Every Snakemake command imports it, so it imports failfast only when it runs."""

import itertools
import json
import signal
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import snakemake_executor_plugin_slurm as slurm
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from snakemake_executor_plugin_failfast._settings import sbatch_options

if TYPE_CHECKING:
    from failfast.study import Dispatch

_GLANCE = 0.1
"""A status check asks nothing of SLURM, so it can be frequent."""


class Executor(RemoteExecutor):  # type: ignore[misc]
    """A job is failfast's if its rule has the parameter `failfast`: its command's arguments."""

    def __post_init__(self) -> None:
        if flag := next((word for word in sys.argv if word.startswith("--slurm-")), None):
            raise WorkflowError(f"write {flag} as {flag.replace('slurm', 'failfast', 1)}")
        self._numbers = itertools.count()
        self._errors: dict[int, str | None] = {}
        self._slurm: Any = None

    @cached_property
    def _dispatch(self) -> "Dispatch":
        from failfast.core import FailfastError
        from failfast.study import Dispatch

        limits, most = self.workflow.resource_settings, self.executor_settings.jobs
        dispatch = Dispatch(
            cores=limits.local_cores or 1,
            slurm_jobs=most and min(most, limits.nodes or most),
            answer=lambda reply: self._errors.update({reply.number: reply.error}),
            abort=lambda error: self.workflow.scheduler.executor_error_callback(
                WorkflowError(str(error))
            ),
        )
        # Snakemake would wait for every job it has handed over. They can save and stop instead.
        cause = FailfastError("the controller was sent SIGTERM: type the same command to resume")
        with suppress(ValueError):
            signal.signal(
                signal.SIGTERM,
                lambda *_: threading.Thread(target=dispatch.stop, args=(cause,)).start(),
            )
        return dispatch

    def run_jobs(self, jobs: list[Any]) -> None:
        others = [job for job in jobs if not _arguments(job)] if self._dispatch.packs else []
        super().run_jobs([job for job in jobs if job not in others])
        if others:
            self._slurm = self._slurm or slurm.Executor(self.workflow, self.logger)
            self._slurm.run_jobs(others)

    def run_job(self, job: Any) -> None:
        number, resources, arguments = next(self._numbers), job.resources, _arguments(job)
        self.report_job_submission(SubmittedJobInfo(job, aux={"number": number}))
        self._dispatch.send(
            arguments or ["shell", self.format_job_exec(job)],
            sbatch_options(resources, self.executor_settings),
            number=number,
            log=str(job.log[0]) if arguments else "",
            cpus=max(resources.get("cpus_per_task") or job.threads, 1),
            memory_mb=resources.get("mem_mb") or 0,
            minutes=resources.get("runtime") or 0,
            attempt=job.attempt,
        )

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        self.next_seconds_between_status_checks = _GLANCE
        for info in active_jobs:
            if info.aux["number"] not in self._errors:
                yield info
            elif self._errors.pop(info.aux["number"]) is None:
                self.report_job_success(info)
            else:
                self.report_job_error(info)

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """failfast's own end in `shutdown`, which follows."""
        if self._slurm:
            self._slurm.cancel()
            self._slurm = None

    def shutdown(self) -> None:
        if "_dispatch" in vars(self):
            self._dispatch.close()
        if self._slurm:
            self._slurm.shutdown()
        super().shutdown()


def _arguments(job: Any) -> list[str]:
    return list(json.loads(job.properties()).get("params", {}).get("failfast", ()))

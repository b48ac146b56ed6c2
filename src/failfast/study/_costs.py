"""Rough costs of a study's jobs, for time limits, memory requests and the forecast before a run."""

import math
from collections.abc import Sequence
from dataclasses import replace

from failfast.analysis import STAGES, Case, Job, JobResults
from failfast.core import StoreError
from failfast.study._study import Study

_STARTUP_SECONDS = 0.3
_WORKER_MB = 500
_ENTRIES_PER_MB = 2000
"""Ones in the check matrix. It allows for the system, its decoder and the Python objects that
building the decoder takes."""


class Costs:
    """From the work that each stage declares."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._known: dict[str, JobResults] = {}

    def core_seconds(self, job: Job) -> float:
        try:
            return _STARTUP_SECONDS + self._results(job.case).work(job)
        except StoreError:  # The job that meets a damaged file reports it.
            return _STARTUP_SECONDS + self._without_files(job.case).work(job)

    def minutes(self, job: Job, workers: int) -> int:
        """Four times the forecast, which is rough. Checkpoints carry a job past its limit."""
        forecast, pack = self.core_seconds(job) / workers / 60, self._study.execution.pack_minutes
        return min(10 + math.ceil(max(4 * forecast, 2 * pack)), 24 * 60)

    def memory_mb(self, job: Job) -> int:
        """For each worker."""
        try:
            system = self._results(job.case).system
        except StoreError:
            system = self._without_files(job.case).system
        entries = len(system.checks.indices)
        return _WORKER_MB + entries // _ENTRIES_PER_MB + STAGES[job.stage].memory_mb

    def pool_memory_mb(self) -> int:
        """For each worker."""
        jobs = (Job(case, stage) for case in self._study.cases for stage in case.keys)
        return self._study.execution.memory_mb or max(map(self.memory_mb, jobs))

    def check(self) -> None:
        """Refuse a system, a decoder or a rate that the jobs would refuse."""
        for case in self._study.cases:
            for stage in case.keys:
                for job in case.jobs(stage)[:1]:
                    if not self._study.has(job):
                        self.core_seconds(job)

    def forecast(self, left: Sequence[Job], count: int, other: float = 0.0) -> str:
        """A sentence on a run of `count` jobs: these of the stages, and `other` core-seconds."""
        hours = (other + sum(map(self.core_seconds, left))) / 3600
        jobs = "1 job" if count == 1 else f"{count} jobs"
        text = f"This run has {jobs}, of roughly {hours:,.2f} core-hours."
        limits = (job.case.goal.max_work for job in left if job.stage == "round" and job.case.goal)
        if limit := sum(limits):
            fixed = other + sum(self.core_seconds(job) for job in left if not job.case.goal)
            most = (limit + fixed) / 3600
            text += f" Later rounds may bring it to {most:,.2f}, the limit of max_work."
        return text

    def _results(self, case: Case) -> JobResults:
        key = "".join(case.keys.values())
        if key not in self._known:
            self._known[key] = JobResults(self._study, case)
        return self._known[key]

    def _without_files(self, case: Case) -> JobResults:
        nowhere = replace(self._study, folder=str(self._study.path("none")))
        self._known["".join(case.keys.values())] = results = JobResults(nowhere, case)
        return results

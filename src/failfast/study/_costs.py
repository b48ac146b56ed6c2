"""Rough costs of a study's jobs, for time limits, memory requests and the forecast before a run."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from failfast.analysis import STAGES, Case, Job, JobResults, rounds
from failfast.core import StoreError
from failfast.decoders import CostModel
from failfast.study._cases import settled
from failfast.study._drafts import is_draft
from failfast.study._study import Study
from failfast.study._timings import Timings

_STARTUP_SECONDS = 0.3
_WORKER_MB, _UNSEEN_MB = 500, 200
_JOB_MB = 700
"""The processes of the pack, of its Dask cluster and of the job, beside the workers."""
_ENTRIES_PER_MB = 2000
"""Ones in the check matrix. It allows for the system, its decoder and the Python objects that
building the decoder takes."""
_CASES_KEPT = 32
LOOKING_SECONDS = 2.0
"""Before a run, systems are built for this long. The rest are taken to be like those."""


class Costs:
    """From the work that each stage declares."""

    def __init__(self, study: Study) -> None:
        self.study, self.timings = study, Timings(study)
        self._known: dict[str, JobResults] = {}

    def core_seconds(self, job: Job) -> float:
        return _STARTUP_SECONDS + self.work_seconds(job)

    def work_seconds(self, job: Job) -> float:
        try:
            return self._work(self._results(job.case), job)
        except StoreError:  # The job that meets a damaged file reports it.
            return self._work(self._without_files(job.case), job)

    def measure(self, case: Case) -> None:
        """Time its decoder, unless that has been done."""
        with suppress(StoreError):
            if not self.timings.of(case):
                self.timings.measure(self._results(case))

    def slowness(self, jobs: Iterable[Job]) -> float:
        """How many times their forecast those that are done have taken, and at least 1."""
        done = [job for job in jobs if STAGES[job.stage].is_costly and self.study.has(job)]
        taken = sum(self.study.provenance(job).get("seconds", 0.0) for job in done)
        return max(taken / (sum(map(self.core_seconds, done)) or 1), 1.0)

    def workers(self, job: Job) -> int:
        stage = STAGES[job.stage]
        return self.study.execution.workers if stage.is_costly and stage.parallel else 1

    def minutes(self, job: Job, workers: int) -> int:
        return self.minutes_for(self.core_seconds(job), workers)

    def minutes_for(self, core_seconds: float, workers: int) -> int:
        """Four times the forecast, which is rough. Checkpoints carry a job past its limit."""
        execution = self.study.execution
        needed = min(max(4 * core_seconds / workers / 60, 2 * execution.pack_minutes), 24 * 60 - 10)
        return execution.minutes or 10 + math.ceil(needed)

    def memory_mb(self, job: Job) -> int:
        """For each worker."""
        if self.study.execution.memory_mb or job.stage == "system":
            return self.usual_mb
        try:
            system = self._results(job.case).system
        except StoreError:
            system = self._without_files(job.case).system
        entries = len(system.checks.indices)
        return _WORKER_MB + entries // _ENTRIES_PER_MB + STAGES[job.stage].memory_mb

    @cached_property
    def usual_mb(self) -> int:
        """For each worker of a job whose system has not been seen."""
        tables = max(stage.memory_mb for stage in STAGES.values())
        return self.study.execution.memory_mb or _WORKER_MB + _UNSEEN_MB + tables

    @staticmethod
    def job_mb(worker_mb: int, workers: int) -> int:
        return workers * worker_mb + _JOB_MB

    def left(self, jobs: Iterable[Job], goals: Iterable[Case], *, timing: bool = False) -> float:
        """The core-seconds of these jobs, and of the next round of these cases."""
        own: defaultdict[str, list[Job]] = defaultdict(list)
        for job in jobs:
            own[job.case.name].append(job)
        waiting: list[list[Job] | Case] = [*own.values(), *goals]
        # Any first few are spread over the whole list, which is often in order of size.
        order = sorted(range(len(waiting)), key=lambda index: f"{index:032b}"[::-1])
        seen, end = list[float](), time.monotonic() + LOOKING_SECONDS
        for each in map(waiting.__getitem__, order):
            if seen and time.monotonic() > end:
                break
            listed = each if isinstance(each, list) else self._next_round(each)
            if timing and any(STAGES[job.stage].is_costly for job in listed):
                self.measure(listed[0].case)
            seen.append(sum(map(self.core_seconds, listed)))
        return sum(seen) * len(waiting) / max(len(seen), 1)

    def forecast(
        self, jobs: Sequence[Job], goals: Sequence[Case], count: int, other: float = 0.0
    ) -> str:
        """A sentence on a run of `count` jobs: these, those of the goals, and `other` seconds."""
        fixed = other + self.left(jobs, (), timing=True)
        text = "This run has 1 job" if count == 1 else f"This run has {count} jobs"
        if not goals:
            return f"{text}, of roughly {core_time(fixed)}."
        first = fixed + self.left((), goals, timing=True)
        limit = max(fixed + sum(case.goal.max_work for case in goals if case.goal), first)
        return (
            f"{text}. They take roughly {core_time(first)} to the end of the next round. "
            f"Later rounds may bring it to {core_time(limit)}, the limit of max_work."
        )

    def _work(self, results: JobResults, job: Job) -> float:
        if not STAGES[job.stage].is_costly:
            return 0.0
        if not (measured := self.timings.of(job.case)):
            return results.work(job)
        if job.case.decoder.is_timed and not results.optional("cost", CostModel):
            results.shot_cost = measured.cost
        first = Job(job.case, job.stage, (0,) * len(job.position))
        if first.name in measured.jobs:
            modelled = results.work(first)
            return measured.jobs[first.name] * (results.work(job) / modelled if modelled else 1)
        slowness = measured.decoder.slowness(results.shot_cost) if STAGES[job.stage].decodes else 1
        return slowness * results.work(job)

    def _next_round(self, case: Case) -> list[Job]:
        case = self.study.as_settled(case)
        try:
            case = settled(case) if is_draft(case) else rounds(self.study, case)[-1]
        except StoreError:
            return []
        return [job for job in case.jobs() if not self.study.has(job)]

    def _results(self, case: Case) -> JobResults:
        key = "".join(case.keys.values())
        if key not in self._known:
            if len(self._known) >= _CASES_KEPT:
                del self._known[next(iter(self._known))]
            self._known[key] = JobResults(self.study, case)
        return self._known[key]

    def _without_files(self, case: Case) -> JobResults:
        nowhere = replace(self.study, folder=str(self.study.path("none")))
        self._known["".join(case.keys.values())] = results = JobResults(nowhere, case)
        return results


def core_time(seconds: float) -> str:
    return duration(seconds).replace(" ", " core-")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.1f} minutes" if seconds < 3600 else f"{seconds / 3600:,.2f} hours"

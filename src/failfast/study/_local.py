"""Running a case's jobs on this machine, round after round, without Snakemake."""

import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from failfast.analysis import STAGES, Case, Job, compute, decision_of
from failfast.cluster import JobRunner, Processes
from failfast.store import DamagedError, check_job_file, write_job_file
from failfast.study._study import Study
from failfast.system import System

T = TypeVar("T")


class LocalStore:
    """A `JobStore` in memory for one system. With a study, it also reads and fills its folder."""

    def __init__(self, system: System, study: Study | None) -> None:
        self._system, self.study = system, study
        self._results: dict[str, Any] = {}
        self._provenance: dict[str, Mapping[str, Any]] = {}

    def has(self, job: Job) -> bool:
        if job.name not in self._provenance and self.study and self.study.has(job):
            try:
                check_job_file(self.study.job_file(job))
            except DamagedError:
                return False
            if (provenance := self.study.provenance(job)).get("job") == job.name:
                self._provenance[job.name] = provenance
        return job.name in self._provenance

    def provenance(self, job: Job) -> Mapping[str, Any]:
        return self._provenance[job.name]

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        for job in jobs:
            if job.name not in self._results and self.study:
                (self._results[job.name],) = self.study.read([job], kind)
            yield self._results[job.name]

    def load_system(self, case: Case) -> System:
        return self._system

    def write(self, job: Job, result: object, provenance: Mapping[str, Any]) -> None:
        if self.study:
            write_job_file(self.study.job_file(job), result, provenance)
            shutil.rmtree(self.study.scratch(job), ignore_errors=True)
        self._results[job.name], self._provenance[job.name] = result, provenance


def run_rounds(
    store: LocalStore, case: Case, processes: Processes, watch: Callable[[Case, int, int], None]
) -> None:
    """`watch` gets the round, and how many of its new jobs are done and how many there are."""
    following: Case | None = case
    while following:
        jobs = [job for job in following.jobs() if not store.has(job)]
        for done, _ in enumerate(_run(store, jobs, processes), 1):
            watch(following, done, len(jobs))
        decision = decision_of(store, following)
        following = decision.following if decision else None


def _run(store: LocalStore, jobs: list[Job], processes: Processes) -> Iterator[None]:
    """Yields as each job ends. A job starts once every stage that it needs is done."""
    if processes.workers == 1:
        for job in jobs:
            _run_job(store, job, processes)
            yield
        return
    left = Counter(job.stage for job in jobs)
    running: dict[Future[None], Job] = {}
    # A job's thread mostly waits for its tasks, so more threads than workers keep those busy.
    with ThreadPoolExecutor(2 * processes.workers + 2) as threads:
        try:
            while jobs or running:
                waiting = {name for name in left if any(left[n] for n in STAGES[name].reads)}
                for job in (job for job in jobs if job.stage not in waiting):
                    running[threads.submit(_run_job, store, job, processes)] = job
                jobs = [job for job in jobs if job.stage in waiting]
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    left[running.pop(future).stage] -= 1
                    yield future.result()
        except BaseException:
            threads.shutdown(wait=False, cancel_futures=True)
            processes.close()
            raise


def _run_job(store: LocalStore, job: Job, processes: Processes) -> None:
    runner = JobRunner(processes, store.study.scratch(job) if store.study else None)
    began = time.thread_time()
    result, provenance = compute(store, job, runner)
    here = time.thread_time() - began
    seconds = here + runner.core_seconds if processes.workers > 1 else here
    store.write(job, result, provenance | {"core_seconds": seconds, "decodes": runner.decodes})

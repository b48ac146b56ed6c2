"""The finished jobs of an analysis on this machine."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from failfast.analysis import HeldJobs, Job
from failfast.store import DamagedError, check_job_file, write_job_file
from failfast.study._study import Study
from failfast.system import System

T = TypeVar("T")


class LocalStore(HeldJobs):
    """With a study, it also reads and fills its folder."""

    def __init__(self, system: System, study: Study | None) -> None:
        super().__init__(system)
        self.study = study

    def has(self, job: Job) -> bool:
        if job.name not in self._provenance and self.study and self.study.has(job):
            try:
                check_job_file(self.study.job_file(job))
            except DamagedError:
                return False
            if (provenance := self.study.provenance(job)).get("job") == job.name:
                self._provenance[job.name] = provenance
        return job.name in self._provenance

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        for job in jobs:
            if job.name not in self._results and self.study:
                (self._results[job.name],) = self.study.read([job], kind)
            yield self._results[job.name]

    def write(self, job: Job, result: object, provenance: Mapping[str, Any]) -> None:
        if self.study:
            write_job_file(self.study.job_file(job), result, provenance)
        self.hold(job.name, result, provenance)

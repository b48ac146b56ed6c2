"""Reading the shards of a case."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from failfast._errors import InputError, StoreError
from failfast.store._format import DamagedError
from failfast.store._shards import read_provenance, read_shard
from failfast.study._study import Case, Job, Study

T = TypeVar("T")


@dataclass(frozen=True)
class Shelf:
    """The shards of one case."""

    study: Study
    case: Case

    def get(self, stage: str, kind: type[T]) -> T:
        return read_job(self.study, Job(self.case, stage), kind)

    def optional(self, stage: str, kind: type[T]) -> T | None:
        """None if the stage is left out, has not run yet, or declined."""
        paths = [self.study.shard(job) for job in self.case.jobs(stage)]
        if not paths or not paths[0].exists() or "declined" in read_provenance(paths[0]):
            return None
        return self.get(stage, kind)

    def decoder_key(self, *stages: str) -> str | None:
        """The decoder that the first of these stages to have run was run with."""
        paths = (self.study.shard(job) for stage in stages for job in self.case.jobs(stage))
        return next((read_provenance(path).get("decoder") for path in paths if path.exists()), None)

    def each(self, stage: str, kind: type[T], *, partial: bool = False) -> Iterator[T]:
        """A stage's shards, one in memory at a time. All damaged ones are named at the end."""
        damaged = []
        for job in self.case.jobs(stage):
            if partial and not self.study.shard(job).exists():
                continue
            try:
                yield read_job(self.study, job, kind)
            except DamagedError as error:
                damaged.append(error)
        if damaged:
            first, cause, _ = damaged[0].args
            raise DamagedError(first, cause, tuple(error.paths[0] for error in damaged[1:]))


def read_job(study: Study, job: Job, kind: type[T]) -> T:
    path = study.shard(job)
    # A copied or renamed shard would otherwise be counted twice.
    if (made_by := read_provenance(path).get("job")) != job.name:
        raise DamagedError(path, f"it holds the results of {made_by}")
    return read_shard(path, kind)


def total(parts: Iterable[Any]) -> Any:
    """The sum of counts, or None if there are none."""
    result = None
    for part in parts:
        try:
            result = part if result is None else result + part
        except InputError as error:
            raise StoreError(f"{error}. Start a new output folder, or change the seed") from None
    return result

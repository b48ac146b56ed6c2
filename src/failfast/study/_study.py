"""A study: its cases, and the folder that holds a file for each finished job."""

import dataclasses
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from failfast.analysis import STAGES, Case, Job, distinct_jobs, rounds
from failfast.cluster import ExecutionSettings
from failfast.core import InputError, StoreError
from failfast.store import (
    FORMAT,
    DamagedError,
    check_format,
    decode,
    encode,
    read_job_file,
    read_provenance,
    reading,
    write_text,
)
from failfast.study._digests import load_unchanged

if TYPE_CHECKING:
    from failfast.system import System

T = TypeVar("T")
STUDY_FILE = "study.json"
STOP_FILE = "logs/stopped.json"
"""Why the last run stopped as a whole, if it did."""


@dataclass(frozen=True, kw_only=True)
class Study:
    """A config with every default filled in, and its output folder. It is a `JobStore`."""

    folder: str
    cases: tuple[Case, ...]
    execution: ExecutionSettings
    scale: float = 1.0
    """Already applied to the cases. Figures that run experiments of their own follow it too."""
    figures: tuple[str, ...] = ()
    """Named figures and tables to draw besides those of every report."""
    figure_repeats: dict[str, int] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_file(cls, path: Path) -> Self:
        with reading(path):
            content = json.loads(path.read_bytes())
            check_format(path, content)
            return decode(cls, content["study"], {})

    @classmethod
    def open(cls, folder: Path) -> Self:
        """The study that last ran in a folder, wherever that folder is now."""
        if not (folder / STUDY_FILE).is_file():
            raise InputError(f"{folder} is not the output folder of a run: it has no {STUDY_FILE}")
        return dataclasses.replace(cls.from_file(folder / STUDY_FILE), folder=str(folder))

    def write(self, path: Path) -> None:
        write_text(path, json.dumps({"failfast_format": FORMAT, "study": encode(self)[0]}))

    def path(self, *parts: str) -> Path:
        return Path(self.folder, *parts)

    def job_file(self, job: Job) -> Path:
        return self.path("work", f"{job.name}.zip")

    def scratch(self, job: Job) -> Path:
        """For checkpoints. Snakemake must not know this folder, or it would delete it."""
        return self.path("checkpoints", job.name)

    def job(self, stage: str, name: str) -> Job:
        """The job of a stage whose name ends in `key` or `key/position`."""
        key, _, place = name.partition("/")
        if (stage, key) not in self._owners:
            for case in reversed(self.rounds()):
                self._owners.update(dict.fromkeys(case.keys.items(), case))
        if (stage, key) not in self._owners:
            raise InputError(f"the config has no job {stage}/{name}")
        position = tuple(map(int, place.split("-"))) if place else ()
        return Job(self._owners[stage, key], stage, position)

    def rounds(self) -> list[Case]:
        """Every case, and the rounds that have been planned from it."""
        return [each for case in self.cases for each in rounds(self, case)]

    def jobs(self) -> list[Job]:
        """Every job that is known so far, once."""
        return distinct_jobs(self.rounds())

    def stages_read_by(self, job: Job) -> tuple[str, ...]:
        """A job that was finished in format 1 had fewer inputs, and must not look out of date."""
        stage = STAGES[job.stage]
        with suppress(StoreError):
            if stage.also and self.has(job) and self.provenance(job)["failfast_format"] == 1:
                return stage.needs
        return stage.reads

    def has(self, job: Job) -> bool:
        return self.job_file(job).exists()

    def provenance(self, job: Job) -> Mapping[str, Any]:
        return read_provenance(self.job_file(job))

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        """All damaged files are named at the end, so that one more run repairs them all."""
        damaged = []
        for job in jobs:
            try:
                # A copied or renamed file would otherwise be counted twice.
                if (made_by := self.provenance(job).get("job")) != job.name:
                    raise DamagedError(self.job_file(job), f"it holds the results of {made_by}")
                yield read_job_file(self.job_file(job), kind)
            except DamagedError as error:
                damaged.append(error)
        if damaged:
            first, cause, _ = damaged[0].args
            raise DamagedError(first, cause, tuple(error.paths[0] for error in damaged[1:]))

    def load_system(self, case: Case) -> "System":
        from failfast.system import System

        if case.system_digest not in self._systems:
            job = Job(case, "system")
            (system,) = self.read([job], System) if self.has(job) else [load_unchanged(case)]
            self._systems[case.system_digest] = system
        return self._systems[case.system_digest]

    @cached_property
    def _systems(self) -> dict[str, "System"]:
        return {}

    @cached_property
    def _owners(self) -> dict[tuple[str, str], Case]:
        return {named: case for case in reversed(self.cases) for named in case.keys.items()}

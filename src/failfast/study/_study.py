"""A study: its cases, and the folder that holds a file for each finished job."""

import dataclasses
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from failfast.analysis import Case, Job, all_rounds, distinct_jobs
from failfast.cluster import ExecutionSettings
from failfast.core import InputError, StoreError, content_hash, slug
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
from failfast.study._claims import claim
from failfast.study._digests import load_unchanged
from failfast.study._drafts import Settlement, is_draft, load_draft, settlement_key

if TYPE_CHECKING:
    from failfast.system import System

T = TypeVar("T")
_SYSTEMS_KEPT = 32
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
        content = read_study_file(path)
        with reading(path):
            return decode(cls, content["study"], {})

    @classmethod
    def open(cls, folder: Path) -> Self:
        """The study that last ran in a folder, wherever that is now, with the earlier systems."""
        if not (folder / STUDY_FILE).is_file():
            raise InputError(f"{folder} is not the output folder of a run: it has no {STUDY_FILE}")
        content = read_study_file(folder / STUDY_FILE)
        with reading(folder / STUDY_FILE):
            last = decode(cls, content["study"], {})
            earlier = tuple(decode(Case, each, {}) for each in content.get("earlier", ()))
        study = dataclasses.replace(last, folder=str(folder)).settled()
        return dataclasses.replace(study, cases=(*_beside(earlier, study.cases), *study.cases))

    def settled(self) -> Self:
        """With no drafts but those that no job has begun."""
        return dataclasses.replace(self, cases=tuple(map(self.as_settled, self.cases)))

    def as_settled(self, case: Case) -> Case:
        """A draft stays one if no job has built its system."""
        if is_draft(case):
            with suppress(OSError, ValueError):
                content = json.loads(self.settlement_file(case).read_bytes())
                return decode(Settlement, content, {}).applied(case)
        return case

    def settle(self, case: Case) -> Case:
        """This builds the system of a draft, unless that has been done."""
        if not is_draft(known := self.as_settled(case)):
            return known
        settlement = Settlement.of(case, system := load_draft(case))
        self._systems[settlement.system_digest] = system
        write_text(self.settlement_file(case), json.dumps(encode(settlement)[0]))
        return settlement.applied(case)

    def write(self, path: Path, earlier: Iterable[Case] = ()) -> None:
        content = {"study": encode(self)[0], "earlier": [encode(case)[0] for case in earlier]}
        write_text(path, json.dumps({"failfast_format": FORMAT, **content}))

    def begin(self, *, as_folder: str | None = None) -> None:
        """Become the folder's study. The systems of earlier ones stay listed beside this one's."""
        with claim(self.path("work", "studies")):
            before = Study.open(self.path()).cases if self.path(STUDY_FILE).exists() else ()
            begun = [case for case in before if self.has(Job(case, "system"))]
            stored = dataclasses.replace(self, folder=as_folder or self.folder)
            stored.write(self.path(STUDY_FILE), _beside(begun, self.settled().cases))

    def path(self, *parts: str) -> Path:
        return Path(self.folder, *parts)

    def job_file(self, job: Job) -> Path:
        return self.path("work", f"{job.name}.zip")

    def scratch(self, job: Job) -> Path:
        """For checkpoints. Snakemake must not know this folder, or it would delete it."""
        return self.path("checkpoints", job.name)

    def settlement_file(self, draft: Case) -> Path:
        return self.path("work", "settled", f"{settlement_key(draft)}.json")

    def goal_file(self, case: Case) -> Path:
        """It exists once the last round has ended."""
        return self.path("work", "rounds", f"{case.keys['round']}.txt")

    def conclusion_file(self, case: Case) -> Path:
        return self.path("work", "concluded", f"{self._conclusion_keys[case.name]}.zip")

    def case_scratch(self, case: Case) -> Path:
        """For the jobs on a whole system."""
        return self.path("checkpoints", "systems", case.slug)

    def case_with_goal(self, key: str) -> Case:
        return self.case_of("round", key)

    def case_of(self, stage: str, key: str) -> Case:
        """The first case that has a file with this key in that folder of work/."""
        if (stage, key) not in self._owners:
            raise InputError(f"the config has no job {stage}/{key}")
        return self._owners[stage, key]

    def job(self, stage: str, name: str, of: str | None = None) -> Job:
        """The job whose name ends in `key` or `key/position`; with `of`, in that case's rounds."""
        key, _, place = name.partition("/")
        position = tuple(map(int, place.split("-"))) if place else ()
        for case in all_rounds(self, self.settle(self.case_with_goal(of))) if of else ():
            if case.keys.get(stage) == key:
                return Job(case, stage, position)
        return Job(self.case_of(stage, key), stage, position)

    def rounds(self) -> list[Case]:
        """Every case, and the rounds that have been planned from it."""
        return [each for case in self.cases for each in all_rounds(self, case)]

    def jobs(self) -> list[Job]:
        """Every job that is known so far, once."""
        return distinct_jobs(self.rounds())

    def has(self, job: Job) -> bool:
        return self.job_file(job).exists()

    def provenance(self, job: Job) -> Mapping[str, Any]:
        return read_provenance(self.job_file(job))

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        """All damaged files are named at the end, so that one more run repairs them all."""
        damaged = []
        for job in jobs:
            # Snakemake retries a job without rebuilding the input that its first try set aside.
            if not (path := self.job_file(job)).exists() and path.with_suffix(".damaged").exists():
                raise StoreError(f"{path} was damaged, and is set aside. Run again to rebuild it")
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

        if is_draft(case):
            return load_draft(case)
        if case.system_digest not in self._systems:
            if len(self._systems) >= _SYSTEMS_KEPT:
                self._systems.pop(next(iter(self._systems)), None)
            job = Job(case, "system")
            (system,) = self.read([job], System) if self.has(job) else [load_unchanged(case)]
            return self._systems.setdefault(case.system_digest, system)
        return self._systems[case.system_digest]

    @cached_property
    def _systems(self) -> dict[str, "System"]:
        return {}

    @cached_property
    def _owners(self) -> dict[tuple[str, str], Case]:
        owners: dict[tuple[str, str], Case] = {}
        for case in reversed(self.cases):
            own = {"concluded": self._conclusion_keys[case.name], "settled": settlement_key(case)}
            owners |= dict.fromkeys((case.keys | own).items(), case)
        return owners

    @cached_property
    def _conclusion_keys(self) -> dict[str, str]:
        def key(case: Case) -> str:
            jobs = [(key, case.shape(stage)) for stage, key in case.keys.items()]
            return content_hash(jobs, case.name, case.rates, case.metadata, case.target_rate)[:16]

        return {case.name: key(case) for case in self.cases}


def read_study_file(path: Path) -> dict[str, Any]:
    """Refuses a file of someone else's, and that of a release whose jobs this one cannot read."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or "failfast_format" not in content:
        raise StoreError(f"{path} is damaged, or failfast did not write it: use another folder")
    check_format(path, content)
    if content["failfast_format"] < FORMAT:
        raise StoreError(
            f"{path.parent} is the folder of an older release of failfast, and is left as it is. "
            "Finish its work with that release, or begin again in another folder. If it has a "
            "results.zarr, that still opens"
        )
    return content


def _beside(earlier: Sequence[Case], cases: Sequence[Case]) -> Iterator[Case]:
    """The earlier cases that these do not continue, under names that are not taken."""

    def subject(case: Case) -> tuple[object, ...]:
        name = re.sub(r"^earlier \d+: ", "", case.name)
        return name, case.system_digest, str(case.decoder), case.seed

    continued, taken = set(map(subject, cases)), {case.slug.lower() for case in cases}
    for case in (case for case in earlier if subject(case) not in continued):
        name, number = case.name, 0
        while slug(name).lower() in taken:
            # A long name is cut short in its slug, so the number goes in front.
            name = f"earlier {(number := number + 1)}: {case.name}"
        taken.add(slug(name).lower())
        yield dataclasses.replace(case, name=name)

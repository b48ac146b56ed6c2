"""A study and its graph of jobs.

Every job writes one shard, whose path is a hash of all that decides its contents. Changed settings
therefore name new files, unchanged ones find their old files, and the two never mix.
"""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

from failfast._errors import InputError
from failfast._hashing import content_hash
from failfast._names import slug
from failfast.cluster._settings import ExecutionSettings
from failfast.decoders._spec import DecoderSpec
from failfast.minweight._settings import MinweightSettings
from failfast.sampling._settings import SamplingSettings
from failfast.spectrum._settings import FitSettings
from failfast.splitting._settings import SplittingSettings
from failfast.store._codec import decode, encode
from failfast.store._files import write_text
from failfast.store._format import FORMAT, check_format
from failfast.store._records import reading
from failfast.system._load import SystemSpec

NEEDS = {
    "system": (),
    "plan": ("system",),
    "shard": ("system", "plan"),
    "counts": ("shard",),
    "distance": ("system",),
    "batch": ("system", "distance"),
    "logicals": ("system", "distance", "batch"),
    "onset": ("system", "logicals"),
    "ladder": ("system",),
    "chain": ("system", "ladder"),
    "rates": ("ladder", "chain"),
    "fit": ("counts", "onset", "rates"),
}
"""The stages, each after those whose shards it reads."""

COSTLY = frozenset(NEEDS) - {"system", "counts", "rates", "fit"}
"""The stages that hand out tasks. The others are quick, and run beside the controller."""

STUDY_FILE = "study.json"


@dataclass(frozen=True, kw_only=True)
class Case:
    """One system with one decoder. A technique whose settings are None is left out."""

    name: str
    system: SystemSpec
    system_digest: str
    """Of the system's options and of its files' contents, but not of their names."""
    decoder: DecoderSpec
    decoder_digest: str
    rates: tuple[float, ...]
    """The error rates asked for; if none, they follow from the system's `p_ref`."""
    seed: int
    sampling: SamplingSettings | None
    fit: FitSettings | None
    minweight: MinweightSettings | None
    splitting: SplittingSettings | None

    @property
    def slug(self) -> str:
        return slug(self.name)

    @cached_property
    def keys(self) -> dict[str, str]:
        """The hash that names the shards of each stage that this case runs."""
        keys: dict[str, str] = {}
        for stage, settings in self._settings():
            sources = [(keys[need], self.shape(need)) for need in NEEDS[stage] if need in keys]
            keys[stage] = content_hash(stage, settings, sources)[:16]
        return keys

    def shape(self, stage: str) -> tuple[int, ...]:
        """The ranges of the indices over which a stage fans out."""
        if stage == "shard" and self.sampling:
            return (self.sampling.shards,)
        if stage == "batch" and self.minweight:
            return (self.minweight.batches,)
        if stage == "chain" and self.splitting:
            return (self.splitting.seeds, self.splitting.repeats)
        return ()

    def jobs(self, stage: str) -> list["Job"]:
        if stage not in self.keys:
            return []
        indices = itertools.product(*map(range, self.shape(stage)))
        return [Job(self, stage, index) for index in indices]

    def _settings(self) -> Iterator[tuple[str, object]]:
        """What decides each stage besides its inputs. The number of shards or chains does not."""
        experiment = (self.decoder_digest, self.rates, self.seed)
        yield "system", self.system_digest
        if self.sampling:
            yield "plan", (experiment, _without(self.sampling, "shards"))
            yield from (("shard", None), ("counts", None))
        if self.minweight:
            yield "distance", (self.seed, _without(self.minweight, "batches"))
            # The exact enumeration is dealt out among the batches, so their number matters.
            yield "batch", self.minweight.batches
            yield from (("logicals", None), ("onset", self.decoder_digest))
        if self.splitting:
            yield "ladder", (experiment, _without(self.splitting, "seeds", "repeats"))
            yield from (("chain", None), ("rates", None))
        if self.sampling and self.fit:
            yield "fit", self.fit


class Job(NamedTuple):
    case: Case
    stage: str
    position: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The path of its shard, log and checkpoints, each within its own folder."""
        place = "/" + "-".join(map(str, self.position)) if self.position else ""
        return f"{self.stage}/{self.case.keys[self.stage]}{place}"

    def __str__(self) -> str:
        return " ".join([self.case.name, self.stage, *map(str, self.position)])


@dataclass(frozen=True, kw_only=True)
class Study:
    """A config with every default filled in, and the folder that its results go to."""

    folder: str
    cases: tuple[Case, ...]
    execution: ExecutionSettings
    scale: float = 1.0
    """Already applied to the cases. Figures that run experiments of their own follow it too."""
    figures: tuple[str, ...] = ()
    """Named figures and tables to draw besides those of every report."""

    @classmethod
    def read(cls, path: Path) -> Self:
        with reading(path):
            content = json.loads(path.read_bytes())
            check_format(path, content)
            return decode(cls, content["study"], {})

    @classmethod
    def open(cls, folder: Path) -> Self:
        """The study that last ran in a folder, wherever that folder is now."""
        if not (folder / STUDY_FILE).is_file():
            raise InputError(f"{folder} is not the output folder of a run: it has no {STUDY_FILE}")
        return dataclasses.replace(cls.read(folder / STUDY_FILE), folder=str(folder))

    def write(self, path: Path) -> None:
        write_text(path, json.dumps({"failfast_format": FORMAT, "study": encode(self)[0]}))

    def path(self, *parts: str) -> Path:
        return Path(self.folder, *parts)

    def shard(self, job: Job) -> Path:
        return self.path("work", f"{job.name}.zip")

    def log(self, job: Job) -> Path:
        return self.path("logs", f"{job.name}.log")

    def scratch(self, job: Job) -> Path:
        """For checkpoints. Snakemake must not know this folder, or it would delete it."""
        return self.path("checkpoints", job.name)

    def job(self, stage: str, name: str) -> Job:
        """The job of a stage whose name ends in `key` or `key/position`."""
        key, _, place = name.partition("/")
        if (stage, key) not in self._owners:
            raise InputError(f"the config has no job {stage}/{name}")
        position = tuple(map(int, place.split("-"))) if place else ()
        return Job(self._owners[stage, key], stage, position)

    def jobs(self) -> list[Job]:
        """Every job, once, even if several cases share it."""
        every = (job for case in self.cases for stage in case.keys for job in case.jobs(stage))
        return list({job.name: job for job in every}.values())

    @cached_property
    def _owners(self) -> dict[tuple[str, str], Case]:
        return {named: case for case in reversed(self.cases) for named in case.keys.items()}


def _without(settings: object, *names: str) -> dict[str, object]:
    return {name: value for name, value in vars(settings).items() if name not in names}

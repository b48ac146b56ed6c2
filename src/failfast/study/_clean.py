"""Freeing the checkpoints that nothing can need again."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from failfast.analysis import STAGES
from failfast.core import InputError, StoreError
from failfast.store import check_job_file, read_provenance
from failfast.study._claims import is_claimed
from failfast.study._study import Study


class Freed(NamedTuple):
    files: int
    bytes: int
    """A second name of a result takes no space of its own."""


def clean(study: Study, *, dry_run: bool = False) -> Freed:
    """Of every job in the folder that has its result, under this config or an earlier one."""
    root = study.path("checkpoints")
    runs = list(root.glob("run-*"))
    if any(map(is_claimed, runs)):
        raise InputError(f"a run is still going in {study.folder}: clean when it has ended")
    spent = [*runs, *_of_finished_jobs(study)]
    files = [f for path in spent for f in (path, *path.rglob("*")) if f.is_file()]
    freed = Freed(len(files), sum(s.st_size for s in map(Path.stat, files) if s.st_nlink == 1))
    if not dry_run:
        for path in spent:
            _remove(path)
        for folder, _, _ in os.walk(root, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()
    return freed


def _of_finished_jobs(study: Study) -> Iterator[Path]:
    for stage in STAGES:
        for result in study.path("work", stage).rglob("*.zip"):
            name = result.relative_to(study.path("work")).with_suffix("").as_posix()
            scratch = study.path("checkpoints", name)
            found = [path for path in (scratch, scratch.with_suffix(".zip")) if path.exists()]
            if found and not is_claimed(scratch) and _holds(result, name):
                yield from found


def _holds(result: Path, name: str) -> bool:
    try:
        check_job_file(result)
        return bool(read_provenance(result).get("job") == name)
    except StoreError:
        return False


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)

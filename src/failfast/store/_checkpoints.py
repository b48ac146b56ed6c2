"""A task's latest snapshot on disk."""

import sys
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from failfast.store._format import DamagedError
from failfast.store._job_files import read_job_file, read_provenance, write_job_file
from failfast.tasks import Task, unwrapped


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    state: Any = None
    steps: int = 0
    core_seconds: float = 0.0
    decodes: int = 0
    done: bool = False

    def save(self, path: Path) -> None:
        progress = {name: value for name, value in vars(self).items() if name != "state"}
        write_job_file(path, self.state, progress)


def load_checkpoint(path: Path, task: Task[Any]) -> Checkpoint:
    """Where the task stands: at its start if it has no checkpoint, or a damaged one."""
    if not path.exists():
        return Checkpoint()
    (kind,) = typing.get_args(typing.get_type_hints(unwrapped(task).steps)["return"])
    try:
        progress = read_provenance(path)
        return Checkpoint(
            state=read_job_file(path, kind),
            steps=progress["steps"],
            core_seconds=progress["core_seconds"],
            decodes=progress.get("decodes", 0),
            done=progress["done"],
        )
    except DamagedError as error:
        print(f"{error}: starting its task again", file=sys.stderr)
        return Checkpoint()

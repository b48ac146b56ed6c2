"""A task's latest snapshot on disk."""

import sys
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from failfast._tasks import Task
from failfast.store._format import DamagedError
from failfast.store._shards import read_provenance, read_shard, write_shard


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    state: Any = None
    steps: int = 0
    core_seconds: float = 0.0
    done: bool = False

    def save(self, path: Path) -> None:
        progress = {"steps": self.steps, "core_seconds": self.core_seconds, "done": self.done}
        write_shard(path, self.state, progress)


def load_checkpoint(path: Path, task: Task[Any]) -> Checkpoint:
    """Where the task stands: at its start if it has no checkpoint, or a damaged one."""
    if not path.exists():
        return Checkpoint()
    (kind,) = typing.get_args(typing.get_type_hints(task.steps)["return"])
    try:
        progress = read_provenance(path)
        return Checkpoint(
            state=read_shard(path, kind),
            steps=progress["steps"],
            core_seconds=progress["core_seconds"],
            done=progress["done"],
        )
    except DamagedError as error:
        print(f"{error}: starting its task again", file=sys.stderr)
        return Checkpoint()

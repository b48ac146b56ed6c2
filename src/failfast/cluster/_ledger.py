"""What a run has seen of SLURM, kept in a file for `failfast status`."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from failfast.core import FailfastError
from failfast.store import write_text


@dataclass(kw_only=True)
class Ledger:
    run: str = ""
    """The name of the run's folder under checkpoints/, which it locks while it lasts."""
    submitted: int = 0
    refused: int = 0
    preempted: int = 0
    requeued: int = 0
    cancelled: int = 0
    timed_out: int = 0
    failed: int = 0
    """SLURM jobs that ended early in any other way."""
    jobs: list[dict[str, str]] = field(default_factory=list)
    """The `id`, `state` and `reason` of each SLURM job that is queued or running."""
    trouble: str | None = None
    """Why nothing can be submitted or learnt at the moment."""

    @classmethod
    def read(cls, path: Path) -> Self | None:
        try:
            return cls(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def write(self, path: Path) -> None:
        # A full disk is for the jobs to report.
        with suppress(FailfastError):
            write_text(path, json.dumps(asdict(self)))

"""Settings of the back ends."""

import os
import re
from dataclasses import dataclass
from typing import Literal

from failfast.core import InputError

# Snakemake's job wrapper dies of SIGUSR1, the usual choice, but ignores SIGURG.
TIME_LIMIT_SIGNAL = "--signal=URG@30"


@dataclass(frozen=True, kw_only=True)
class ExecutionSettings:
    """Where and how work runs. None of these settings changes a number."""

    backend: Literal["job", "jobqueue", "inline"] = "job"
    """`job`: each Snakemake job starts Dask workers inside its allocation. `jobqueue`: one adaptive
    pool of SLURM workers serves all jobs. `inline`: no Dask, and no guard against a hang."""
    workers: int = 1
    """Dask workers, one core each, in every job that can use more than one."""
    pool_jobs: int = 16
    """With `jobqueue`, the most SLURM jobs that the pool holds at once."""
    partition: str | None = None
    """The SLURM partition."""
    account: str | None = None
    """The SLURM account."""
    interface: str | None = None
    """With `jobqueue`, the network interface on which nodes reach the scheduler, such as ib0.
    Without it the scheduler listens on loopback, which suits a cluster of one machine."""
    memory_mb: int | None = None
    """Memory for each worker. By default it follows from the size of the system."""
    minutes: int | None = None
    """The time limit of a job. By default it follows from the size of the system and the quota."""
    checkpoint_seconds: float = 300.0
    """How often a running task saves its state."""
    decoder_timeout: float = 1800.0
    """Seconds after which a decoder that has not answered one batch counts as hung."""

    def __post_init__(self) -> None:
        sizes = ("workers", "pool_jobs", "memory_mb", "minutes")
        for name in (*sizes, "checkpoint_seconds", "decoder_timeout"):
            if (value := getattr(self, name)) is not None and not 0 < value < 1e9:
                raise InputError(f"{name} must be positive and below 1e9, not {value}")
        # Snakemake and dask-jobqueue put these into shell commands as they are.
        for name in ("partition", "account", "interface"):
            if (value := getattr(self, name)) and not re.fullmatch(r"\w[\w.,@:+-]*", value):
                raise InputError(f"{name} must be a plain name, not {value!r}")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""Settings of the back ends."""

import os
import re
import shlex
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal

from failfast.core import InputError

_NOT_DIRECTIVES = ("-a", "--array", "-W", "--wait", "--wrap", "--test-only", "-Q", "--quiet")
"""With these, sbatch does not answer at once with the number of one job."""
_MOST = {"workers": 1024, "pool_jobs": 10_000, "minutes": 366 * 24 * 60, "poll_seconds": 3600}
"""Beyond any node's cores, any queue's limits and any use, so a larger value is a slip."""
_MOST_PER_CORE = 16
"""Workers on this machine, each of which is two processes."""
_LOCAL_CHECKPOINTS = 20.0
"""Saving takes some tens of milliseconds, so a shorter task is cheaper to run again."""


@dataclass(frozen=True, kw_only=True)
class ExecutionSettings:
    """Where and how work runs. None of these settings changes a number."""

    backend: Literal["job", "jobqueue", "inline"] = "job"
    """`job`: each job has workers inside its allocation. `jobqueue`: one adaptive pool of Dask
    workers serves all jobs. `inline`: no workers, and no guard against a decoder that crashes or
    hangs."""
    scheduler: Literal["slurm", "pbs", "lsf", "sge"] = "slurm"
    """With `jobqueue`, the batch system that the pool's jobs go to."""
    workers: int = 1
    """Workers, one core each, in every job that can use more than one."""
    pool_jobs: int = 16
    """With `jobqueue`, the most batch jobs that the pool holds at once."""
    partition: str | None = None
    """The SLURM partition, or the queue of another scheduler."""
    account: str | None = None
    """The account or project."""
    qos: str | None = None
    """The SLURM quality of service."""
    constraint: str | None = None
    """The features that a node must have, as sbatch's `--constraint` takes them."""
    reservation: str | None = None
    """The SLURM reservation."""
    directives: tuple[str, ...] = ()
    """More options for every sbatch, such as `--exclude=node7`."""
    interface: str | None = None
    """With `jobqueue`, the network interface on which nodes reach the scheduler, such as ib0.
    Without it the scheduler listens on loopback, which suits a cluster of one machine."""
    worker_interface: str | None = None
    """With `jobqueue`, the interface of the compute nodes, if its name is not `interface`."""
    memory_mb: int | None = None
    """Memory for each worker. By default it follows from the size of the system."""
    minutes: int | None = None
    """The time limit of a SLURM job. By default it follows from the size of the system and the
    quota. It is lowered to the partition's limit."""
    pack_minutes: float = 5.0
    """Shorter jobs run one after another in a SLURM job of about this length."""
    poll_seconds: float = 5.0
    """How often squeue is asked about the run's jobs."""
    checkpoint_seconds: float = 300.0
    """How often a running task saves its state."""
    decoder_timeout: float = 1800.0
    """Seconds after which a decoder that has not answered one batch counts as hung."""

    def __post_init__(self) -> None:
        sizes = ("workers", "pool_jobs", "memory_mb", "minutes", "pack_minutes", "poll_seconds")
        for name in (*sizes, "checkpoint_seconds", "decoder_timeout"):
            if (value := getattr(self, name)) is not None and not 0 < value < 1e9:
                raise InputError(f"{name} must be positive and below 1e9, not {value}")
        for name, most in _MOST.items():
            if (value := getattr(self, name)) is not None and value > most:
                raise InputError(f"{name} must be at most {most:,}, not {value:,}")
        # Snakemake's executors put some of these into shell commands as they are.
        for name in ("partition", "account", "qos", "reservation", "interface", "worker_interface"):
            if (value := getattr(self, name)) and not re.fullmatch(r"\w[\w.,@:+-]*", value):
                raise InputError(f"{name} must be a plain name, not {value!r}")
        if self.constraint and not re.fullmatch(r"[\w.,:+*&|()\[\]=-]+", self.constraint):
            raise InputError(f"constraint must be features such as a&b, not {self.constraint!r}")
        if self.scheduler == "slurm":
            for directive in self.directives:
                _check_directive(directive)
        elif own := [name for name in ("qos", "constraint", "reservation") if getattr(self, name)]:
            raise InputError(f"{own[0]} is for SLURM: give {self.scheduler} its own `directives`")
        elif bad := [each for each in self.directives if not re.fullmatch(r"-.+", each)]:
            raise InputError(f"directives are options of one line such as -V, not {bad[0]!r}")

    @property
    def site_options(self) -> list[str]:
        """What every sbatch of a run is given."""
        names = ("partition", "account", "qos", "constraint", "reservation")
        named = [f"--{name}={value}" for name in names if (value := getattr(self, name))]
        return named + [word for directive in self.directives for word in shlex.split(directive)]


def _check_directive(directive: str) -> None:
    try:
        words = shlex.split(directive)
    except ValueError:
        words = []
    if not words or not words[0].startswith("-"):
        raise InputError(f"directives are options such as --exclude=node7, not {directive!r}")
    if any(word.partition("=")[0] in _NOT_DIRECTIVES for word in words):
        raise InputError(f"directives must leave sbatch to submit one job, unlike {directive!r}")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_settings(workers: int | None, decoder_timeout: float | None) -> ExecutionSettings:
    """For a command that works on this machine, by default with all its cores."""
    cores = available_cores()
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be at least 1, and a whole number, not {workers!r}")
    if workers is not None and workers > _MOST_PER_CORE * cores:
        raise InputError(f"{workers:,} workers are too many for the {cores} cores of this machine")
    settings = ExecutionSettings(workers=workers or cores, checkpoint_seconds=_LOCAL_CHECKPOINTS)
    return (
        settings if decoder_timeout is None else replace(settings, decoder_timeout=decoder_timeout)
    )

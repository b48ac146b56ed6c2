"""A pool job's options and script, with what the user's own jobqueue.yaml adds to them."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import dask.config
from dask.utils import parse_bytes

from failfast.cluster._settings import ExecutionSettings
from failfast.core import InputError


@dataclass(frozen=True, kw_only=True)
class PoolScript:
    options: tuple[str, ...]
    """The study's come last, so they hold."""
    interface: str | None
    worker_interface: str | None
    opening: tuple[str, ...]

    @classmethod
    def of(cls, settings: ExecutionSettings) -> Self:
        import dask_jobqueue  # noqa: F401, for the defaults that it registers

        own = partial(_own, scheduler=settings.scheduler)
        scheduler = own("scheduler-options") or {}
        prologue = own("job-script-prologue") or own("env-extra") or ()
        interface = settings.interface or own("interface")
        on_slurm = settings.scheduler == "slurm"
        return cls(
            options=(*_own_options(settings), *settings.site_options) if on_slurm else (),
            interface=settings.interface or scheduler.get("interface") or interface,
            worker_interface=settings.worker_interface or interface,
            opening=(own("shebang"), *filter(None, prologue)),
        )

    def text(self, command: Sequence[str]) -> str:
        where = ["--interface", self.worker_interface] if self.worker_interface else []
        return "\n".join([*self.opening, f"exec {shlex.join([*command, *where])}", ""])


def _own(key: str, scheduler: str = "slurm") -> Any:
    return dask.config.get(f"jobqueue.{scheduler}.{key}", None)


def _own_options(settings: ExecutionSettings) -> list[str]:
    memory = None if settings.memory_mb else _own("job-mem")
    named = {
        "partition": _own("queue"),
        "account": _own("account") or _own("project"),
        "cpus-per-task": _own("job-cpu"),
        "mem": f"{parse_bytes(str(memory)) >> 20}" if str(memory).endswith("B") else memory,
    }
    options = [f"--{name}={value}" for name, value in named.items() if value]
    for directive in _own("job-extra-directives") or _own("job-extra") or ():
        try:
            options += shlex.split(directive, comments=True)
        except ValueError as error:
            raise InputError(f"{directive!r} in jobqueue.yaml: {error}") from None
    return options


def skips_memory(settings: ExecutionSettings) -> bool:
    """Some sites refuse `--mem`, and their users say so in jobqueue.yaml."""
    skipped = _own("job-directives-skip") or _own("header-skip") or ()
    return settings.scheduler == "slurm" and any(words in "#SBATCH --mem=" for words in skipped)

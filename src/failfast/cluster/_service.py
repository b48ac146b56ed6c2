"""A process beside the Snakemake controller that runs its jobs, and how the two talk.

They talk through a pair of pipes. The process winds down when those close, so it cannot outlive a
controller that is killed.
"""

import math
import os
import subprocess
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol, Self

from failfast.cluster._signals import heed_signals
from failfast.core import FailfastError

_TICK = 0.05
PROGRESS_FILE = "progress"
"""A job whose checkpoints lie elsewhere touches this in its scratch folder."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """One job of the workflow."""

    number: int = 0
    arguments: tuple[str, ...]
    """Of the `failfast` command that does it."""
    log: str = ""
    scratch: str | None = None
    """The folder of its checkpoints."""
    kind: str = ""
    """The forecasts of jobs of one kind are off by about the same factor."""
    core_seconds: float = math.inf
    """The forecast. A job that has none is never packed with another."""
    cpus: int = 1
    memory_mb: int = 0
    worker_mb: int = 0
    """The part of that which each worker needs."""
    minutes: int = 0
    attempt: int = 1
    options: tuple[str, ...] = ()
    """For sbatch."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        tuples: dict[str, Any] = {name: tuple(fields[name]) for name in ("arguments", "options")}
        return cls(**{**fields, **tuples})

    def saved_at(self) -> float:
        """When one of its tasks last saved a checkpoint, or else 0."""
        times = [0.0]
        folder = Path(self.scratch or "")
        for path in (*folder.glob("*.zip"), folder / PROGRESS_FILE) if self.scratch else ():
            with suppress(OSError):
                times.append(path.stat().st_mtime)
        return max(times)


@dataclass(frozen=True)
class Part:
    """A job that another has handed out."""

    request: Request
    stage: str
    needs: tuple[str, ...]
    """It starts once the parts of these stages are done."""


@dataclass(frozen=True)
class Reply:
    number: int
    error: str | None = None
    parts: tuple[Part, ...] = ()
    """The job is not done: it is to start again after these."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        parts = (
            Part(Request.from_json(each["request"]), each["stage"], tuple(each["needs"]))
            for each in fields["parts"]
        )
        return cls(fields["number"], fields["error"], tuple(parts))


class Backend(Protocol):
    """A place where jobs run. A `FailfastError` from it stops the whole run."""

    def add(self, request: Request) -> None: ...

    def step(self) -> list[Reply]:
        """Move things on, without waiting for a job. Returns the jobs that have ended."""
        ...

    def close(self, *, cancel: bool) -> None:
        """Without `cancel` the controller has died, and what can finish by itself may."""
        ...


def serve(make: Callable[[], Backend], reading: int, writing: int) -> None:
    """The process's side, on these two file descriptors."""
    heed_signals()
    requests, replies = Connection(reading, writable=False), Connection(writing, readable=False)
    backend, cancel = None, False
    try:
        backend = make()
        while _receive(requests, backend):
            for reply in backend.step():
                replies.send(reply)
        cancel = True
    except FailfastError as error:
        cancel = True
        with suppress(BrokenPipeError):
            replies.send(error)
    except (EOFError, BrokenPipeError):
        pass
    finally:
        if backend:
            backend.close(cancel=cancel)


def _receive(requests: Connection, backend: Backend) -> bool:
    """False once the controller has said that the run is over."""
    wait = _TICK
    while requests.poll(wait):
        if (request := requests.recv()) is None:
            return False
        backend.add(request)
        wait = 0
    return True


class Service:
    """The controller's side. A thread passes on each reply, and any error that ends the run."""

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        receive: Callable[[Reply | FailfastError], None],
    ) -> None:
        (theirs_in, ours_out), (ours_in, theirs_out) = os.pipe(), os.pipe()
        # In a session of its own it is spared Ctrl-C, and can put its jobs in order.
        self._process = subprocess.Popen(
            [*command, str(theirs_in), str(theirs_out)],
            env=environment,
            stdin=subprocess.DEVNULL,
            pass_fds=(theirs_in, theirs_out),
            start_new_session=True,
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self._requests, self._closing = Connection(ours_out, readable=False), False
        replies = Connection(ours_in, writable=False)
        threading.Thread(target=self._listen, args=(replies, receive), daemon=True).start()

    def send(self, request: Request | None) -> None:
        # The listening thread reports a process that has ended.
        with suppress(OSError):
            self._requests.send(request)

    def close(self) -> None:
        self._closing = True
        self.send(None)
        self._process.wait()

    def _listen(
        self, replies: Connection, receive: Callable[[Reply | FailfastError], None]
    ) -> None:
        with suppress(EOFError, OSError), replies:
            # Its children may hold the pipe open when it has died.
            while (ready := replies.poll(1)) or self._process.poll() is None:
                if ready:
                    receive(message := replies.recv())
                    if isinstance(message, FailfastError):
                        return
        if not self._closing:
            code = self._process.wait()
            receive(FailfastError(f"the process that runs the jobs ended with exit code {code}"))

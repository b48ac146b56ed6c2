"""Worker processes that open no port, and that start again when their decoder crashes.

Each worker has a keeper, forked before any plug-in is built, which forks it anew after a crash.
So a worker never inherits a decoder's threads, and its death never takes a job with it.
"""

import os
import pickle
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from failfast.cluster._guard import OutOfMemory
from failfast.cluster._signals import (
    STOPPED,
    Stopped,
    end_with_parent,
    ending_of,
    portable,
    start_process,
    stop_processes,
)
from failfast.cluster._worker import Workplace, execute
from failfast.store import Checkpoint
from failfast.tasks import Task

T = TypeVar("T")
SAVING_SECONDS = 10.0
"""What a worker gets to return from its decoder and save its task, before it is killed."""
_MOST_KILLS = 3
_GLANCE = 0.25


class Workers:
    """Runs a task for each thread that asks, as many at once as there are workers.

    With `patience`, a spare worker joins them once no task has ended for so many seconds, so that
    a task that never ends does not hold up all others.
    """

    def __init__(
        self, count: int, saving: float = SAVING_SECONDS, patience: float | None = None
    ) -> None:
        self._saving, self._patience = saving, patience
        self._turn = threading.Lock()
        self._keepers: list[BaseProcess] = []
        self._idle: SimpleQueue[tuple[BaseProcess, Connection]] = SimpleQueue()
        for _ in range(count):
            self._idle.put(self._start())
        self._spare = self._start() if patience else None
        self._reserve = [self._spare] if self._spare else []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        stop_processes(self._keepers, self._saving + 2)

    def _start(self) -> tuple[BaseProcess, Connection]:
        ours, theirs = Pipe()
        self._keepers.append(start_process(_keep, theirs, os.getpid(), self._saving))
        theirs.close()
        return self._keepers[-1], ours

    def _free(self) -> tuple[BaseProcess, Connection]:
        with suppress(Empty):
            return self._idle.get(timeout=self._patience)
        with suppress(IndexError):
            return self._reserve.pop()
        return self._idle.get()

    def _release(self, seat: tuple[BaseProcess, Connection]) -> None:
        """The first of the others to finish becomes the spare."""
        with self._turn:
            if self._spare and not self._reserve and seat is not self._spare:
                self._spare = seat
                self._reserve.append(seat)
            else:
                self._idle.put(seat)

    def execute(self, place: Workplace, task: Task[Any]) -> Checkpoint:
        return self.call(partial(execute, place, task))

    def call(self, function: Callable[..., T]) -> T:
        """A worker calls it with `crash`, as for `execute`. Raises `Stopped` once they stop."""
        work = pickle.dumps(function)
        seat = self._free()
        try:
            answer = _exchange(*seat, work)
        finally:
            self._release(seat)
        if answer is None:
            raise Stopped
        outcome: T | Exception = pickle.loads(answer)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


class _Keeper:
    def __init__(self, parent: int, saving: float) -> None:
        self._parent, self._saving = parent, saving
        self._worker: tuple[BaseProcess, Connection] | None = None

    def finish(self, work: bytes) -> bytes:
        crash, kills = "", 0
        while kills < _MOST_KILLS:
            worker, line = self._worker or self._start()
            if answer := _exchange(worker, line, crash.encode() + b"\n" + work, self._parent):
                return answer
            self.close()
            # These two come from outside, and say nothing against the decoder.
            crash = "" if worker.exitcode in (-signal.SIGKILL, STOPPED) else ending_of(worker)
            kills += not crash
        return pickle.dumps(OutOfMemory(f"a worker was killed {kills} times in one task"))

    def close(self) -> None:
        if self._worker:
            worker, line = self._worker
            stop_processes([worker], self._saving)
            line.close()
            # The decoder's own processes would live on, and hold the job's lock.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(worker.pid or 0, signal.SIGKILL)
            self._worker = None

    def _start(self) -> tuple[BaseProcess, Connection]:
        ours, theirs = Pipe()
        self._worker = start_process(_work, theirs, os.getpid()), ours
        theirs.close()
        return self._worker


def _keep(line: Connection, parent: int, saving: float) -> None:
    keeper = _Keeper(parent, saving)
    try:
        with suppress(EOFError, ConnectionError):
            while os.getppid() == parent:
                if line.poll(_GLANCE):
                    line.send_bytes(keeper.finish(line.recv_bytes()))
    finally:
        keeper.close()


def _exchange(
    other: BaseProcess, line: Connection, message: bytes, parent: int | None = None
) -> bytes | None:
    """The answer, or None if the other process has ended without one."""
    with suppress(EOFError, OSError):
        line.send_bytes(message)
        while not line.poll(_GLANCE):
            if parent not in (None, os.getppid()):
                raise Stopped
            if not other.is_alive():
                return None
        return line.recv_bytes()
    return None


def _work(line: Connection, keeper: int) -> None:
    os.setpgid(0, 0)
    end_with_parent(keeper)
    try:
        with suppress(EOFError, ConnectionError):
            while message := line.recv_bytes():
                crash, _, work = message.partition(b"\n")
                line.send_bytes(_outcome(work, crash.decode()))
    except Stopped:
        # An ordinary exit would wait for the threads and processes of the decoder.
        os._exit(STOPPED)


def _outcome(work: bytes, crash: str) -> bytes:
    try:
        return pickle.dumps(pickle.loads(work)(crash=crash))
    except Exception as error:
        return pickle.dumps(portable(error))

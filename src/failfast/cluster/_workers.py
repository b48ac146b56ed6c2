"""Worker processes that open no port, and that start again when their decoder crashes.

Each worker has a keeper, forked before any decoder is built, which forks it anew after a crash.
So a worker never inherits a decoder's threads, and its death never takes a job with it.
"""

import os
import pickle
import signal
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import Any, Self

from failfast.cluster._guard import OutOfMemory
from failfast.cluster._signals import STOPPED, Stopped, start_process, stop_processes
from failfast.cluster._worker import Workplace, execute
from failfast.core import FailfastError
from failfast.store import Checkpoint
from failfast.tasks import Task

SAVING_SECONDS = 10.0
"""What a worker gets to return from its decoder and save its task, before it is killed."""
_MOST_KILLS = 3
_GLANCE = 0.25


class Workers:
    """Runs a task for each thread that asks, as many at once as there are workers."""

    def __init__(self, count: int) -> None:
        self._keepers: list[BaseProcess] = []
        self._idle: SimpleQueue[tuple[BaseProcess, Connection]] = SimpleQueue()
        for _ in range(count):
            ours, theirs = Pipe()
            self._keepers.append(start_process(_keep, theirs, os.getpid()))
            theirs.close()
            self._idle.put((self._keepers[-1], ours))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        stop_processes(self._keepers, SAVING_SECONDS + 2)

    def execute(self, place: Workplace, task: Task[Any]) -> Checkpoint:
        """Raises `Stopped` if the workers have been stopped."""
        keeper, line = self._idle.get()
        try:
            answer = _exchange(keeper, line, pickle.dumps((place, task)))
        finally:
            self._idle.put((keeper, line))
        if answer is None:
            raise Stopped
        outcome: Checkpoint | Exception = pickle.loads(answer)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


class _Keeper:
    def __init__(self, parent: int) -> None:
        self._parent = parent
        self._worker: tuple[BaseProcess, Connection] | None = None

    def finish(self, work: bytes) -> bytes:
        crashed, kills = False, 0
        while kills < _MOST_KILLS:
            worker, line = self._worker or self._start()
            if answer := _exchange(worker, line, bytes([crashed]) + work, self._parent):
                return answer
            self.close()
            # These two come from outside, and say nothing against the decoder.
            crashed = worker.exitcode not in (-signal.SIGKILL, STOPPED)
            kills += not crashed
        return pickle.dumps(OutOfMemory(f"a worker was killed {kills} times in one task"))

    def close(self) -> None:
        if self._worker:
            worker, line = self._worker
            stop_processes([worker], SAVING_SECONDS)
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


def _keep(line: Connection, parent: int) -> None:
    keeper = _Keeper(parent)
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
    threading.Thread(target=_end_with, args=(keeper,), daemon=True).start()
    try:
        with suppress(EOFError, ConnectionError):
            while message := line.recv_bytes():
                line.send_bytes(_outcome(message[1:], crashed=bool(message[0])))
    except Stopped:
        # An ordinary exit would wait for the threads and processes of the decoder.
        os._exit(STOPPED)


def _outcome(work: bytes, *, crashed: bool) -> bytes:
    try:
        return pickle.dumps(execute(*pickle.loads(work), crashed=crashed))
    except Exception as error:
        if not isinstance(error, FailfastError):
            error.add_note(traceback.format_exc())
        with suppress(Exception):
            pickle.loads(pickled := pickle.dumps(error))
            return pickled
        return pickle.dumps(FailfastError(repr(error)))


def _end_with(keeper: int) -> None:
    while os.getppid() == keeper:
        time.sleep(_GLANCE)
    os.kill(os.getpid(), signal.SIGTERM)

"""Jobs as forks of one process that has done their imports, so that they start at once."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from failfast.cluster._logs import ERROR, last_error
from failfast.cluster._service import Part, Reply, Request
from failfast.cluster._signals import start_process, stop_processes
from failfast.cluster._workers import SAVING_SECONDS
from failfast.core import FailfastError

Perform = Callable[[list[str]], tuple[Part, ...] | None]
"""Runs the `failfast` command with these arguments, and lets its errors through. It returns the
parts that the job hands out, if any."""


class Fork:
    def __init__(self, perform: Perform, request: Request) -> None:
        self.request = request
        self._said: Reply | None = None
        # On a full disk the log cannot hold the error.
        self._line, theirs = Pipe(duplex=False)
        with theirs:
            self.process = start_process(_logged, perform, request, theirs)

    def reply(self, seconds: float = 0.0) -> Reply | None:
        """None if the process goes on after so long."""
        self.process.join(seconds)
        is_alive = self.process.is_alive()
        with suppress(EOFError, OSError):
            if self._line.poll():
                self._said = self._line.recv()
        if is_alive:
            return None
        self._line.close()
        number, code = self.request.number, self.process.exitcode or 0
        if self._said:
            return self._said
        if code < 0:
            return Reply(number, f"the job's process died: {signal.strsignal(-code)}")
        if code > 0:
            return Reply(number, last_error(Path(self.request.log)) or f"exit code {code}")
        return Reply(number)


class Forks:
    """The `Backend` for so many cores of this machine."""

    def __init__(self, perform: Perform, cores: int) -> None:
        self._perform, self._cores = perform, cores
        self._waiting: deque[Request] = deque()
        self._running: list[Fork] = []

    def add(self, request: Request) -> None:
        self._waiting.append(request)

    def step(self) -> list[Reply]:
        replies = {fork: reply for fork in self._running if (reply := fork.reply())}
        self._running = [fork for fork in self._running if fork not in replies]
        while self._waiting and self._has_room(self._waiting[0]):
            self._running.append(Fork(self._perform, self._waiting.popleft()))
        return list(replies.values())

    def close(self, *, cancel: bool) -> None:
        stop_processes((fork.process for fork in self._running), SAVING_SECONDS + 4)

    def _has_room(self, request: Request) -> bool:
        taken = sum(fork.request.cpus for fork in self._running)
        return not taken or taken + request.cpus <= self._cores


def _logged(perform: Perform, request: Request, line: Connection) -> None:
    with suppress(OSError):
        Path(request.log).parent.mkdir(parents=True, exist_ok=True)
        log = os.open(request.log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        os.dup2(log, 1)
        os.dup2(log, 2)
    try:
        if parts := perform(list(request.arguments)):
            line.send(Reply(request.number, parts=parts))
    except (FailfastError, OSError) as error:
        line.send(Reply(request.number, str(error)))
        with suppress(OSError):
            print(f"{ERROR}{error}", file=sys.stderr, flush=True)
        sys.exit(1)

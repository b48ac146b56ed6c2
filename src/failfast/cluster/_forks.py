"""Jobs as forks of one process that has done their imports, so that they start at once."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from failfast.cluster._logs import ERROR, last_error
from failfast.cluster._service import Reply, Request
from failfast.cluster._signals import start_process, stop_processes
from failfast.cluster._workers import SAVING_SECONDS
from failfast.core import FailfastError

Perform = Callable[[list[str]], object]
"""Runs the `failfast` command with these arguments, and lets its errors through."""
_LONGEST_MESSAGE = 2000
"""So that it fits a pipe that nobody is reading yet."""


class Fork:
    def __init__(self, perform: Perform, request: Request) -> None:
        self._request = request
        # On a full disk the log cannot hold the error.
        self._errors, theirs = Pipe(duplex=False)
        with theirs:
            self.process = start_process(_logged, perform, request, theirs)

    def reply(self) -> Reply:
        """Once the process has ended."""
        number, code = self._request.number, self.process.exitcode or 0
        with self._errors, suppress(EOFError):
            if code and self._errors.poll():
                return Reply(number, self._errors.recv())
        if code < 0:
            return Reply(number, f"the job's process died: {signal.strsignal(-code)}")
        if code > 0:
            return Reply(number, last_error(Path(self._request.log)) or f"exit code {code}")
        return Reply(number)


class Forks:
    """The `Backend` for this machine. Snakemake sees to it that the jobs fit its cores."""

    def __init__(self, perform: Perform) -> None:
        self._perform = perform
        self._running: list[Fork] = []

    def add(self, request: Request) -> None:
        self._running.append(Fork(self._perform, request))

    def step(self) -> list[Reply]:
        ended = [fork for fork in self._running if not fork.process.is_alive()]
        self._running = [fork for fork in self._running if fork not in ended]
        return [fork.reply() for fork in ended]

    def close(self, *, cancel: bool) -> None:
        stop_processes((fork.process for fork in self._running), SAVING_SECONDS + 4)


def _logged(perform: Perform, request: Request, errors: Connection) -> None:
    with suppress(OSError):
        log = os.open(request.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        os.dup2(log, 1)
        os.dup2(log, 2)
    try:
        perform(list(request.arguments))
    except (FailfastError, OSError) as error:
        errors.send(str(error)[:_LONGEST_MESSAGE])
        with suppress(OSError):
            print(f"{ERROR}{error}", file=sys.stderr, flush=True)
        sys.exit(1)

"""Jobs as forks of one process that has done their imports, so that they start at once."""

import os
import signal
from collections.abc import Callable
from pathlib import Path

from failfast.cluster._logs import last_error
from failfast.cluster._service import Reply, Request
from failfast.cluster._signals import start_process, stop_processes
from failfast.cluster._workers import SAVING_SECONDS

Perform = Callable[[list[str]], None]
"""Runs the `failfast` command with these arguments."""


class Fork:
    def __init__(self, perform: Perform, request: Request) -> None:
        self._request = request
        self.process = start_process(_logged, perform, request)

    def reply(self) -> Reply:
        """Once the process has ended."""
        number, code = self._request.number, self.process.exitcode or 0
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


def _logged(perform: Perform, request: Request) -> None:
    try:
        log = os.open(request.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    except OSError:
        # On a full disk the job's own message says which file it could not write.
        log = 2
    os.dup2(log, 1)
    os.dup2(log, 2)
    perform(list(request.arguments))

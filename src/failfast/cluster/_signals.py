"""Child processes, and how SLURM's two signals reach the tasks in them."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

# A fork inherits its imports, which are most of what starting a process costs.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")

STOPPED = 128 + signal.SIGTERM
"""The exit code of a process that SIGTERM has stopped."""
time_is_short = threading.Event()
"""Set by SLURM's warning, from which on a task saves every snapshot."""


class Stopped(SystemExit):
    """SIGTERM came. A task saves its latest snapshot as this passes through it."""

    def __init__(self) -> None:
        super().__init__(STOPPED)


def heed_signals() -> None:
    """Call this in the main thread."""
    signal.signal(signal.SIGURG, _warn)
    signal.signal(signal.SIGTERM, _stop)


def start_process(target: Callable[..., object], *arguments: object) -> BaseProcess:
    """It heeds the signals, leaves Ctrl-C to its parent, and may have children of its own."""
    process: BaseProcess = _CONTEXT.Process(target=_heeding, args=(target, *arguments))
    # Python drops an exception that is raised within a fork's hooks.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return process


def stop_processes(processes: Iterable[BaseProcess], seconds: float) -> None:
    """They get this long to save their tasks."""
    processes, deadline = list(processes), time.monotonic() + seconds
    for process in processes:
        process.terminate()
    for process in processes:
        # `join` watches a pipe, which the process's own children may hold open.
        while process.is_alive() and time.monotonic() < deadline:
            time.sleep(0.005)
        process.kill()
        process.join()


def _heeding(target: Callable[..., object], *arguments: object) -> None:
    heed_signals()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
    target(*arguments)


def _warn(*_: object) -> None:
    time_is_short.set()
    for child in multiprocessing.active_children():
        with suppress(ProcessLookupError):
            os.kill(child.pid or 0, signal.SIGURG)


def _stop(*_: object) -> None:
    # SLURM and the parent both send it, and the second must not interrupt the saving.
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise Stopped

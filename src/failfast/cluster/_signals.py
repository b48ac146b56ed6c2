"""Child processes, and how SLURM's two signals reach the tasks in them."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.process import BaseProcess

from failfast.core import FailfastError

# A fork inherits its imports, which are most of what starting a process costs, and its decoder.
_CONTEXT = multiprocessing.get_context("fork")
_PR_SET_PDEATHSIG = 1

STOPPED = 128 + signal.SIGTERM
"""The exit code of a process that SIGTERM has stopped."""
time_is_short = threading.Event()
"""Set by SLURM's warning, from which on a task saves every snapshot."""
is_stopping = threading.Event()
"""Set by SIGTERM, since a decoder's own code may catch `Stopped`."""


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
    process = _CONTEXT.Process(target=_heeding, args=(target, *arguments), daemon=False)
    # A worker of the user's own pool may have no children, lest they outlive it. These do not.
    this = multiprocessing.current_process()
    is_daemon, this.daemon = this.daemon, False
    # Python drops an exception that is raised within a fork's hooks.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        this.daemon = is_daemon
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


def end_with_parent(parent: int) -> None:
    """On Linux the kernel sees to it, even if this process is stuck in C++."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(STOPPED)

    is_asked = sys.platform == "linux" and not ctypes.CDLL(None).prctl(
        _PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0
    )
    if not is_asked or os.getppid() != parent:
        threading.Thread(target=watch, daemon=True).start()


def ending_of(process: BaseProcess) -> str:
    code = process.exitcode or 0
    if code == -signal.SIGKILL:
        return "it was killed, probably for lack of memory"
    if code < 0:
        return f"it crashed ({signal.strsignal(-code)})"
    # The watchdog exits with 1.
    return "it crashed or hung (exit code 1)" if code == 1 else f"it exited with code {code}"


def portable(error: BaseException) -> BaseException:
    """The error that is being handled, in a form that another process can raise."""
    if not isinstance(error, FailfastError):
        error.add_note(traceback.format_exc())
    with suppress(Exception):
        pickle.loads(pickle.dumps(error))
        return error
    return FailfastError(repr(error))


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
    is_stopping.set()
    raise Stopped

"""Worker processes on this machine that start at once, open no socket and keep nothing on disk."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from failfast.cluster._shared import SharedDecoder
from failfast.core import DecoderError, content_hash
from failfast.decoders import Decoder, StandIn
from failfast.store import Checkpoint, load_checkpoint
from failfast.system import System
from failfast.tasks import State, Task

_CHECKPOINT_SECONDS = 20.0
"""Saving takes some tens of milliseconds, so a shorter task is cheaper to run again."""


class OutOfTime(Exception):
    """The deadline passed before the tasks were done."""


@dataclass(frozen=True)
class _Work:
    system: System
    decoder: Decoder
    deadline: float

    def finish(self, task: Task[Any], checkpoints: Path | None) -> Checkpoint:
        path = checkpoints / f"{content_hash(task)}.zip" if checkpoints else None
        start = state = load_checkpoint(path, task) if path else Checkpoint()
        counted, began, saved_at = StandIn(lambda: self.decoder), time.thread_time(), time.time()
        if time.time() > self.deadline:
            raise OutOfTime
        for steps, snapshot in enumerate(task.steps(self.system, counted, start.state), 1):
            state = Checkpoint(
                state=snapshot,
                steps=start.steps + steps,
                core_seconds=start.core_seconds + time.thread_time() - began,
                decodes=start.decodes + counted.decodes,
            )
            late = time.time() > self.deadline
            if path and (late or time.time() - saved_at > _CHECKPOINT_SECONDS):
                state.save(path)
                saved_at = time.time()
            if late:
                raise OutOfTime
        return state


_work: _Work
"""In a worker process: what all its tasks share."""


def _start_worker(work: _Work) -> None:
    global _work
    _work = work
    # Ctrl-C reaches the whole process group, and it is for the caller to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _finish(task: Task[Any], checkpoints: Path | None) -> Checkpoint:
    return _work.finish(task, checkpoints)


class Processes:
    """Runs the tasks of any number of jobs, each in its own thread. One worker is this process."""

    def __init__(
        self, system: System, decoder: Decoder, workers: int, deadline: float = math.inf
    ) -> None:
        self.work, self.workers = _Work(system, decoder, deadline), workers
        self._pool: ProcessPoolExecutor | None = None
        if workers > 1:
            # A forked worker inherits the built decoder, even one that was defined in a notebook.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._pool = ProcessPoolExecutor(workers, context, _start_worker, (self.work,))
            # They are forked now, before there are threads to be caught halfway.
            self._pool.submit(int).result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers, whatever they are doing."""
        if self._pool is not None:
            for process in list((self._pool._processes or {}).values()):
                process.terminate()
            self._pool.shutdown()

    def finish(self, tasks: Sequence[Task[Any]], checkpoints: Path | None) -> list[Checkpoint]:
        if self._pool is None:
            return [self.work.finish(task, checkpoints) for task in tasks]
        try:
            futures = [self._pool.submit(_finish, task, checkpoints) for task in tasks]
            return [future.result() for future in futures]
        except BrokenProcessPool:
            raise DecoderError(
                "a worker process died: its decoder crashed, or it ran out of memory. "
                "`failfast run` retries, and names the syndrome if one is to blame"
            ) from None


class JobRunner:
    """The `Runner` of one job, with the account of its tasks."""

    def __init__(self, processes: Processes, checkpoints: Path | None = None) -> None:
        self._processes, self._checkpoints = processes, checkpoints
        self.system = processes.work.system
        self.decoder: Decoder = SharedDecoder(lambda: processes.work.decoder)
        self.core_seconds, self.decodes = 0.0, 0

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        finished = self._processes.finish(tasks, self._checkpoints)
        self.core_seconds += sum(each.core_seconds for each in finished)
        self.decodes += sum(each.decodes for each in finished)
        return [each.state for each in finished]

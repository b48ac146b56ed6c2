"""The `jobqueue` back end: one Dask scheduler, whose workers in batch jobs serve all jobs of a run.

A job with tasks is a thread of this one process, which does little but wait for them. Any other job
runs whole on a worker. The scheduler's address and the run's TLS keys lie in a folder that only
their owner can open.
"""

import shutil
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from failfast.cluster._client import Sender, start_scheduler
from failfast.cluster._dask import address_on
from failfast.cluster._guard import OutOfMemory
from failfast.cluster._logs import ERROR
from failfast.cluster._pool_jobs import Demand, PoolJobs
from failfast.cluster._pool_worker import whole_job
from failfast.cluster._runner import Submit
from failfast.cluster._service import Reply, Request
from failfast.core import FailfastError
from failfast.store import write_text

_GLANCE = 0.25
_JOBS_PER_WORKER = 2
"""A job may have a single task, and may be between two, so this many keep the pool busy."""


class Pool:
    """A `Backend`. `work` does a job that has tasks and returns its log, or else returns None."""

    def __init__(
        self, jobs: PoolJobs, run: Path, work: Callable[[Request, Submit], str | None]
    ) -> None:
        self._jobs, self._run, self._work = jobs, run, work
        self._cluster = start_scheduler(run, address_on(jobs.script.interface, "interface"))
        self._sender = Sender(run, self._follow)
        self._waiting: deque[Request] = deque()
        self._running: dict[int, tuple[Request, int]] = {}
        """Each with the pool's factor on memory when it began."""
        self._ended: SimpleQueue[tuple[int, Reply | BaseException]] = SimpleQueue()
        self._tasks: set[Future[Any]] = set()
        self._finished_tasks = self._counted_tasks = 0
        self._due = 0.0

    def add(self, request: Request) -> None:
        self._jobs.make_room(request.worker_mb)
        self._waiting.append(request)

    def step(self) -> list[Reply]:
        if self._sender.client.status not in ("running", "connecting"):
            raise FailfastError("the pool's Dask scheduler has stopped")
        replies = [self._reply(*self._ended.get()) for _ in range(self._ended.qsize())]
        while self._waiting and len(self._running) < _JOBS_PER_WORKER * self._jobs.most_workers:
            request = self._waiting.popleft()
            self._running[request.number] = request, self._jobs.larger
            threading.Thread(target=self._do, args=(request,), daemon=True).start()
        if self._counted_tasks != (finished := self._finished_tasks):
            self._counted_tasks = finished
            self._jobs.patience.restore()
        if time.monotonic() >= self._due:
            self._jobs.step(self._demand())
            self._due = time.monotonic() + _GLANCE
        return replies

    def close(self, *, cancel: bool) -> None:
        self._jobs.close()
        shutil.rmtree(self._run, ignore_errors=True)

    def _demand(self) -> Demand:
        requests = [request for request, _ in self._running.values()]
        return Demand(
            tasks=len(self._tasks),
            core_seconds=sum(each.core_seconds for each in (*requests, *self._waiting)),
            busy=self._sender.client.run_on_scheduler(_busy_workers),
            saved_at=lambda: max((request.saved_at() for request in requests), default=0.0),
        )

    def _do(self, request: Request) -> None:
        outcome: Reply | BaseException = Reply(request.number)
        try:
            if (text := self._work(request, self._sender.submit)) is None:
                outcome = self._sender.call(whole_job(request)).result()
        except BaseException as error:
            outcome = error
            text = f"{ERROR}{error}" if isinstance(error, FailfastError) else traceback.format_exc()
        if text:
            with suppress(FailfastError):
                write_text(Path(request.log), f"{text}\n")
        self._ended.put((request.number, outcome))

    def _follow(self, future: "Future[Any]") -> None:
        self._tasks.add(future)
        future.add_done_callback(self._count)

    def _count(self, future: "Future[Any]") -> None:
        self._tasks.discard(future)
        self._finished_tasks += not future.cancelled()

    def _reply(self, number: int, outcome: Reply | BaseException) -> Reply:
        _, factor = self._running.pop(number)
        if isinstance(outcome, OutOfMemory):
            self._jobs.enlarge(factor)
        return (
            outcome if isinstance(outcome, Reply) else Reply(number, str(outcome) or repr(outcome))
        )


def _busy_workers(dask_scheduler: Any) -> dict[str, bool]:
    """By the number of their batch job."""
    workers = dask_scheduler.workers.values()
    return {str(each.name).partition("-")[0]: bool(each.processing) for each in workers}

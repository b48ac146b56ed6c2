"""The `jobqueue` back end: one Dask scheduler, whose workers on SLURM serve all jobs of a run.

The jobs are threads of this one process, which do little but wait for their tasks. The scheduler's
address and the run's TLS keys lie in a folder that only their owner can open.
"""

import logging
import shutil
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import dask.config
from distributed import Client, LocalCluster

from failfast.cluster._dask import ADDRESS_FILE, DASK_CONFIG, LOOPBACK, address_on
from failfast.cluster._guard import OutOfMemory
from failfast.cluster._logs import ERROR
from failfast.cluster._pool_jobs import Demand, PoolJobs
from failfast.cluster._pool_worker import run_task
from failfast.cluster._runner import Submit
from failfast.cluster._service import Reply, Request
from failfast.cluster._tls import make_keys, security
from failfast.cluster._worker import Workplace
from failfast.core import FailfastError
from failfast.store import Checkpoint, write_text
from failfast.tasks import Task


class Pool:
    """A `Backend`. `work` does one job, and gives its tasks to the pool."""

    def __init__(self, jobs: PoolJobs, run: Path, work: Callable[[Request, Submit], None]) -> None:
        self._jobs, self._run, self._work = jobs, run, work
        host = address_on(jobs.script.interface, "interface")
        run.chmod(0o700)
        make_keys(run)
        self._cluster, self._client = _start_dask(run, host)
        write_text(run / ADDRESS_FILE, self._cluster.scheduler_address)
        self._running: dict[int, tuple[Request, int]] = {}
        """Each with the pool's factor on memory when it began."""
        self._ended: SimpleQueue[tuple[int, BaseException | None]] = SimpleQueue()
        self._tasks: set[Future[Checkpoint]] = set()
        self._finished_tasks = self._counted_tasks = 0

    def add(self, request: Request) -> None:
        self._running[request.number] = request, self._jobs.larger
        threading.Thread(target=self._do, args=(request,), daemon=True).start()

    def step(self) -> list[Reply]:
        if self._client.status != "running":
            raise FailfastError("the pool's Dask scheduler has stopped")
        replies = [self._reply(*self._ended.get()) for _ in range(self._ended.qsize())]
        if self._counted_tasks != (finished := self._finished_tasks):
            self._counted_tasks = finished
            self._jobs.patience.restore()
        self._jobs.step(self._demand())
        return replies

    def close(self, *, cancel: bool) -> None:
        self._jobs.close()
        shutil.rmtree(self._run, ignore_errors=True)

    def _demand(self) -> Demand:
        requests = [request for request, _ in self._running.values()]
        workers = self._cluster.sync(_busy_workers, self._cluster.scheduler)
        return Demand(
            tasks=len(self._tasks),
            core_seconds=sum(request.core_seconds for request in requests),
            busy=workers,
            saved_at=lambda: max((request.saved_at() for request in requests), default=0.0),
        )

    def _do(self, request: Request) -> None:
        try:
            self._work(request, self._submit)
        except BaseException as error:
            known = isinstance(error, FailfastError)
            with suppress(FailfastError):
                text = f"{ERROR}{error}\n" if known else traceback.format_exc()
                write_text(Path(request.log), text)
            self._ended.put((request.number, error))
        else:
            self._ended.put((request.number, None))

    def _submit(self, place: Workplace, task: Task[Any]) -> "Future[Checkpoint]":
        future: Future[Checkpoint] = Future()
        self._tasks.add(future)
        future.add_done_callback(self._count)
        self._client.loop.add_callback(_pass_on, self._client, place, task, future)
        return future

    def _count(self, future: "Future[Checkpoint]") -> None:
        self._tasks.discard(future)
        self._finished_tasks += not future.cancelled()

    def _reply(self, number: int, error: BaseException | None) -> Reply:
        _, factor = self._running.pop(number)
        if isinstance(error, OutOfMemory):
            self._jobs.enlarge(factor)
        return Reply(number, None if error is None else str(error) or repr(error))


def _start_dask(run: Path, host: str) -> tuple[Any, Any]:
    dask.config.set(DASK_CONFIG)
    cluster: Any = LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=0,
        host=host,
        protocol="tls",
        security=security(run),
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    cluster.loop.add_callback(cluster.scheduler.http_server.stop)
    # A peer without the key is turned away with a traceback, which is no error of the run.
    for name in ("tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return cluster, Client(cluster, set_as_default=False)  # type: ignore[no-untyped-call]


async def _pass_on(
    client: Any, place: Workplace, task: Task[Any], future: "Future[Checkpoint]"
) -> None:
    """Dask's own bridge fails a task whose worker goes just as the result is fetched."""
    with suppress(InvalidStateError):
        try:
            remote = client.submit(run_task, place, task, pure=False)
            future.add_done_callback(lambda _: client.loop.add_callback(remote.release))
            future.set_result(await remote)
        except Exception as error:
            future.set_exception(error)


async def _busy_workers(scheduler: Any) -> dict[str, bool]:
    """By the number of their SLURM job."""
    workers = scheduler.workers.values()
    return {str(each.name).partition("-")[0]: bool(each.processing) for each in workers}

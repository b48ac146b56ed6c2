"""A Dask scheduler that answers only to its own keys, and sending work to its workers."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, LocalCluster

from failfast.cluster._dask import ADDRESS_FILE, DASK_CONFIG, LOOPBACK
from failfast.cluster._pool_worker import on_worker
from failfast.cluster._tls import make_keys, security
from failfast.cluster._worker import Workplace, execute
from failfast.store import Checkpoint, write_text
from failfast.tasks import Task


def start_scheduler(folder: Path, host: str) -> Any:
    """In a thread of this process. Its keys and its address go into the folder."""
    folder.chmod(0o700)
    make_keys(folder)
    dask.config.set(DASK_CONFIG)
    cluster: Any = LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=0,
        host=host,
        protocol="tls",
        security=security(folder),
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    cluster.loop.add_callback(cluster.scheduler.http_server.stop)
    # A peer without the key is turned away with a traceback, which is no error of the run.
    for name in ("tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    write_text(folder / ADDRESS_FILE, cluster.scheduler_address)
    return cluster


class Sender:
    """For any thread. `follow` is shown each future before its work is sent."""

    def __init__(self, folder: Path, follow: Callable[["Future[Any]"], None] | None = None) -> None:
        dask.config.set(DASK_CONFIG)
        self._follow = follow
        self.client: Any = Client(  # type: ignore[no-untyped-call]
            (folder / ADDRESS_FILE).read_text(), security=security(folder), set_as_default=False
        )

    def submit(self, place: Workplace, task: Task[Any]) -> "Future[Checkpoint]":
        return self.call(partial(execute, place, task))

    def call(self, function: Callable[..., Any]) -> "Future[Any]":
        future: Future[Any] = Future()
        if self._follow:
            self._follow(future)
        self.client.loop.add_callback(self._pass_on, function, future)
        return future

    async def _pass_on(self, function: Callable[..., Any], future: "Future[Any]") -> None:
        """Dask's own bridge fails a task whose worker goes just as the result is fetched."""
        with suppress(InvalidStateError):
            try:
                remote = self.client.submit(on_worker, function, pure=False)
                future.add_done_callback(lambda _: self.client.loop.add_callback(remote.release))
                future.set_result(await remote)
            except CancelledError:
                # A client that loses its connection makes another, and drops all its tasks.
                if not future.done():
                    self.client.loop.add_callback(self._pass_on, function, future)
            except Exception as error:
                future.set_exception(error)

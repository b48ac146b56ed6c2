"""The Dask worker of one batch job. Its threads hand their tasks to worker processes.

So the decoders cannot silence it, crash it or fill its memory, and they may have children.
"""

import asyncio
import os
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from failfast.cluster._dask import ADDRESS_FILE, DASK_CONFIG, JOB_VARIABLE, LOOPBACK, address_on
from failfast.cluster._logs import ERROR
from failfast.cluster._signals import STOPPED, Stopped, heed_signals
from failfast.core import InputError

if TYPE_CHECKING:
    from failfast.cluster._forks import Perform
    from failfast.cluster._service import Reply, Request
    from failfast.cluster._workers import Workers

_REACH_SECONDS, _JOIN_SECONDS = 10, 60

_workers: "Workers"
_perform: "Perform"
_exit_codes: SimpleQueue[int] = SimpleQueue()


def on_worker(function: Callable[..., Any]) -> Any:
    """What the scheduler has a worker call."""
    while True:
        try:
            return _workers.call(function)
        except Stopped:
            # The task has not failed. It goes to another worker when this one has gone.
            _exit_codes.put(STOPPED)
            threading.Event().wait()


def whole_job(request: "Request") -> Callable[..., "Reply"]:
    """For `on_worker`."""
    return partial(_whole_job, request)


def _whole_job(request: "Request", crash: str) -> "Reply":
    from failfast.cluster._forks import Fork

    fork = Fork(_perform, request)
    while not (reply := fork.reply(0.25)):
        continue
    if fork.process.exitcode == STOPPED:
        raise Stopped
    return reply


def run_pool_job(
    run: Path, count: int, interface: str | None, prepare: Callable[[], "Perform"]
) -> None:
    """On the compute node, until the scheduler or SLURM ends it. `prepare` does the imports."""
    global _perform
    if not (run / ADDRESS_FILE).exists():
        raise InputError(f"{run} is missing: the run is over, or its folder is not shared")
    scheduler = (run / ADDRESS_FILE).read_text()
    _reach(scheduler)
    host = address_on(interface, "worker_interface, or else interface,")
    heed_signals()
    _perform = prepare()
    print(f"{count} workers on {socket.gethostname()} work for {scheduler}.", flush=True)
    work_for(lambda: scheduler, run, count, host)


def work_for(scheduler: Callable[[], str], keys: Path, count: int, host: str) -> None:
    """Ends the process. `scheduler` gives an address, and is called once no fork is to come."""
    global _workers
    from failfast.cluster._workers import Workers

    try:
        with Workers(count) as _workers, tempfile.TemporaryDirectory() as scratch:
            options = {"host": host, "nthreads": count, "local_directory": scratch}
            threading.Thread(target=_join, args=(keys, scheduler, options), daemon=True).start()
            code = _exit_codes.get()
    except Stopped:
        code = STOPPED
    # An ordinary exit would wait for the threads of the tasks.
    os._exit(code)


def _reach(scheduler: str) -> None:
    address = urlsplit(scheduler)
    try:
        socket.create_connection((address.hostname, address.port or 0), _REACH_SECONDS).close()
    except OSError as error:
        raise InputError(
            f"{socket.gethostname()} cannot reach the pool's scheduler at {scheduler} "
            f"({error.strerror or error}): set interface under execution to a network that the "
            "login node shares with the compute nodes"
        ) from None


def _join(run: Path, scheduler: Callable[[], str], options: dict[str, Any]) -> None:
    try:
        asyncio.run(_work(run, scheduler(), options))
    except BaseException as error:
        print(
            f"{ERROR}the worker could not connect: {error!r}",
            file=sys.stderr,
            flush=True,
        )
        _exit_codes.put(1)


async def _work(run: Path, scheduler: str, options: dict[str, Any]) -> None:
    import dask.config
    from distributed import Worker

    from failfast.cluster._tls import security

    dask.config.set(DASK_CONFIG)
    worker: Any = await Worker(
        scheduler,
        # A job that SLURM has requeued may be back before the scheduler has missed it.
        name=f"{os.environ.get(JOB_VARIABLE) or os.environ.get('SLURM_JOB_ID')}-{os.getpid()}",
        protocol="tls",
        security=security(run),
        memory_limit=0,
        death_timeout=_JOIN_SECONDS,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        **options,
    )
    worker.http_server.stop()
    # `finished` would wait for the tasks, whose results nobody can take any more.
    while worker.status.name not in ("closing", "closed", "failed"):
        await asyncio.sleep(0.2)
    _exit_codes.put(0)
    await worker.finished()

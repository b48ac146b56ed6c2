"""Dask workers on this machine, reached over loopback."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask.config
from distributed import Client, LocalCluster

LOOPBACK = "127.0.0.1"

DASK_CONFIG: dict[str, Any] = {
    # The guard counts a task's deaths, and tells a crash from a preempted worker.
    "distributed.scheduler.allowed-failures": 1_000_000,
    # Decoders may hold the interpreter lock for minutes, which silences a healthy worker.
    "distributed.scheduler.worker-ttl": None,
    "distributed.admin.tick.limit": "1 day",
    "distributed.comm.timeouts.connect": "10 minutes",
    # Dask's own HTTP server has no authentication, so it gets nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # These sample in the background, on the cores that the decoders need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "1 minute",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1 second",
}
PRELOAD = "failfast.cluster._preload"


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory(prefix="failfast-dask-", ignore_cleanup_errors=True) as scratch,
        dask.config.set(DASK_CONFIG | {"temporary-directory": scratch}),
        LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            preload=[PRELOAD],
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,  # type: ignore[no-untyped-call]
    ):
        yield client

"""Where tasks run: worker processes on this machine, and Dask back ends."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.cluster._local import local_client
    from failfast.cluster._pool import pool_client, serve, wait_until_served
    from failfast.cluster._processes import JobRunner, OutOfTime, Processes
    from failfast.cluster._runner import ClusterRunner, Connect, local_runner
    from failfast.cluster._settings import TIME_LIMIT_SIGNAL, ExecutionSettings, available_cores
    from failfast.cluster._worker import Workplace, heed_time_limit
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "TIME_LIMIT_SIGNAL",
    "ClusterRunner",
    "Connect",
    "ExecutionSettings",
    "JobRunner",
    "OutOfTime",
    "Processes",
    "Workplace",
    "available_cores",
    "heed_time_limit",
    "local_client",
    "local_runner",
    "pool_client",
    "serve",
    "wait_until_served",
]

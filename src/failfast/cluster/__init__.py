"""Where tasks run: worker processes, packs of jobs on SLURM, and a pool of Dask workers."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.cluster._apart import Send, apart
    from failfast.cluster._controller import submit_alone
    from failfast.cluster._forks import Forks, Perform
    from failfast.cluster._ledger import Ledger
    from failfast.cluster._pack import run_pack
    from failfast.cluster._packs import Packs
    from failfast.cluster._pool import Pool
    from failfast.cluster._pool_jobs import PoolJobs
    from failfast.cluster._pool_worker import run_pool_job
    from failfast.cluster._problems import HeldProblem, StoredProblem
    from failfast.cluster._queue import LEDGER_FILE
    from failfast.cluster._runner import ClusterRunner, Submit, local_runner, local_workers
    from failfast.cluster._service import Backend, Reply, Request, Service, serve
    from failfast.cluster._settings import ExecutionSettings, local_settings
    from failfast.cluster._signals import heed_signals
    from failfast.cluster._worker import Workplace
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "LEDGER_FILE",
    "Backend",
    "ClusterRunner",
    "ExecutionSettings",
    "Forks",
    "HeldProblem",
    "Ledger",
    "Packs",
    "Perform",
    "Pool",
    "PoolJobs",
    "Reply",
    "Request",
    "Send",
    "Service",
    "StoredProblem",
    "Submit",
    "Workplace",
    "apart",
    "heed_signals",
    "local_runner",
    "local_settings",
    "local_workers",
    "run_pack",
    "run_pool_job",
    "serve",
    "submit_alone",
]

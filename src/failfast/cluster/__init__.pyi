from ._apart import Send, apart
from ._controller import submit_alone
from ._forks import Forks, Perform
from ._host import job_workers
from ._ledger import Ledger
from ._pack import run_pack
from ._packs import Packs
from ._parts import InParts
from ._pool import Pool
from ._pool_jobs import PoolJobs
from ._pool_worker import run_pool_job
from ._problems import HeldProblem, StoredProblem
from ._queue import LEDGER_FILE
from ._runner import ClusterRunner, Submit, local_runner, local_workers
from ._service import PROGRESS_FILE, Backend, Part, Reply, Request, Service, serve
from ._settings import ExecutionSettings, local_settings
from ._signals import heed_signals
from ._worker import Workplace

__all__ = [
    "LEDGER_FILE",
    "PROGRESS_FILE",
    "Backend",
    "ClusterRunner",
    "ExecutionSettings",
    "Forks",
    "HeldProblem",
    "InParts",
    "Ledger",
    "Packs",
    "Part",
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
    "job_workers",
    "local_runner",
    "local_settings",
    "local_workers",
    "run_pack",
    "run_pool_job",
    "serve",
    "submit_alone",
]

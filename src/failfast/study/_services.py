"""The processes that run a study's jobs: beside the controller, and within SLURM jobs."""

import functools
import gc
import importlib
import shutil
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from failfast.cluster import Backend, Forks, Packs, Perform, Request, serve
from failfast.study._claims import claim
from failfast.study._environment import COMMAND
from failfast.study._imports import import_techniques
from failfast.study._study import Study

if TYPE_CHECKING:
    from failfast.cluster import Submit


def preload() -> None:
    """Import all that a job may need, once for all the jobs that are forked from this process."""
    import_techniques()
    for name in ("zarr", "failfast.study._jobs"):
        importlib.import_module(name)
    # A collection in a fork would copy every page that holds one of these objects.
    gc.freeze()


def serve_here(perform: Perform, pipes: tuple[int, int]) -> None:
    def make() -> Backend:
        preload()
        return Forks(perform)

    serve(make, *pipes)


def serve_packs(study: Study, most: int, pipes: tuple[int, int]) -> None:
    with ExitStack() as stack:

        def make() -> Backend:
            command = (*COMMAND, "stage", "pack")
            return Packs(study.execution, _run_folder(study, stack), _logs(study), command, most)

        serve(make, *pipes)


def serve_pool(study: Study, memory_mb: int, pipes: tuple[int, int]) -> None:
    """`memory_mb` is for each worker."""
    with ExitStack() as stack:

        def make() -> Backend:
            from failfast.cluster import Pool, PoolJobs

            run, workers = _run_folder(study, stack), study.execution.workers
            command = (*COMMAND, "stage", "pool-job", "--workers", str(workers))
            jobs = PoolJobs(study.execution, run, _logs(study), command, workers * memory_mb)
            # Threads that import at once can meet each other's half-made modules.
            preload()
            return Pool(jobs, run, functools.partial(_work, study))

        serve(make, *pipes)


def _work(study: Study, request: Request, submit: "Submit") -> None:
    from failfast.study._jobs import run_job

    run_job(study, study.job(*request.arguments[2:4]), pool=submit)


def _run_folder(study: Study, stack: ExitStack) -> Path:
    """It is locked while the run lasts."""
    folder = study.path("checkpoints", f"run-{uuid.uuid4().hex[:8]}").absolute()
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    stack.enter_context(claim(folder))
    return folder


def _logs(study: Study) -> Path:
    return study.path("logs").absolute()

"""The processes that run a study's jobs: beside the controller, and within SLURM jobs."""

import functools
import gc
import importlib
import shutil
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from failfast.analysis import STAGES
from failfast.cluster import Backend, Forks, InParts, Packs, Perform, Request, serve
from failfast.study._claims import claim
from failfast.study._digests import code_digest
from failfast.study._environment import COMMAND
from failfast.study._imports import import_techniques
from failfast.study._study import Study

if TYPE_CHECKING:
    from failfast.cluster import Submit


def preload(study: Study) -> None:
    """Import all that a job may need, once for all the jobs that are forked from this process."""
    import_techniques()
    for name in ("_to_goal", "_concluded"):
        importlib.import_module(f"failfast.study.{name}")
    drawing = (f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf"))
    for name in ("zarr", "failfast.report._figures", "fontTools.subset", *drawing):
        importlib.import_module(name)
    code_digest()
    study.case_of("system", study.cases[0].keys["system"])
    # A collection in a fork would copy every page that holds one of these objects.
    gc.freeze()


def serve_here(study: Study, perform: Perform, cores: int, pipes: tuple[int, int]) -> None:
    def make() -> Backend:
        preload(study)
        return InParts(Forks(perform, cores))

    serve(make, *pipes)


def serve_packs(study: Study, most: int, pipes: tuple[int, int]) -> None:
    with ExitStack() as stack:

        def make() -> Backend:
            command = (*COMMAND, "stage", "pack")
            run = _run_folder(study, stack)
            return InParts(Packs(study.execution, run, _logs(study), command, most))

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
            preload(study)
            return InParts(Pool(jobs, run, functools.partial(_work, study)))

        serve(make, *pipes)


def _work(study: Study, request: Request, submit: "Submit") -> str | None:
    from failfast.study._jobs import run_job

    words = request.arguments
    if words[1] != "job" or not STAGES[words[2]].is_costly:
        return None
    of = words[words.index("--of") + 1] if "--of" in words else None
    return run_job(study, study.job(words[2], words[3], of), pool=submit, is_part=bool(of))


def _run_folder(study: Study, stack: ExitStack) -> Path:
    """It is locked while the run lasts."""
    folder = study.path("checkpoints", f"run-{uuid.uuid4().hex[:8]}").absolute()
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    stack.enter_context(claim(folder))
    return folder


def _logs(study: Study) -> Path:
    return study.path("logs").absolute()

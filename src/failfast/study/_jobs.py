"""Running one job of a study, so that nothing is lost and nothing is done twice."""

import shutil
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from failfast.analysis import STAGES, Job, JobResults, compute
from failfast.cluster import ClusterRunner, StoredProblem, Submit, Workplace, job_workers
from failfast.core import FailfastError, InputError, StoreError
from failfast.store import DamagedError, check_job_file, link, write_job_file, write_text
from failfast.study._claims import FAILURE_FILE, claim
from failfast.study._digests import code_digest
from failfast.study._study import Study


def run_job(
    study: Study,
    job: Job,
    workers: int = 1,
    pool: Submit | None = None,
    *,
    is_part: bool = False,
    saves_all: bool = True,
) -> str:
    """Returns a line for its log.

    Its tasks go to the pool if there is one, and otherwise to so many workers. Snakemake does not
    know of a job that `is_part`. `saves_all` is that of its `Workplace`.
    """
    path, is_costly = study.job_file(job), STAGES[job.stage].is_costly
    # Snakemake deletes an output whenever it starts or doubts its job. The second name saves it.
    kept = study.scratch(job).with_suffix(".zip") if is_costly and not is_part else path
    with attempt(study.scratch(job)):
        if job.case.code_digest != code_digest():
            raise InputError("failfast or its libraries differ from those that the run began with")
        if is_new := not ((is_costly or is_part) and _is_whole(kept)):
            is_own = is_costly and pool is None and study.execution.backend != "inline"
            with job_workers(workers) if is_own else nullcontext(pool) as submit:
                # The jobs of a pool are threads of one process.
                clock = time.thread_time if pool else time.process_time
                _compute_into(kept, study, job, submit, clock, saves_all=saves_all)
        if kept != path:
            link(kept, path)
    return _account(study, job) if is_new else f"{job} was done already: {path}"


@contextmanager
def attempt(scratch: Path) -> Iterator[None]:
    """No twin runs meanwhile. The folder is left with the cause of a failure, or else removed."""
    with claim(scratch):
        (scratch / FAILURE_FILE).unlink(missing_ok=True)
        try:
            with setting_damage_aside():
                yield
        except Exception as error:
            with suppress(FailfastError):
                write_text(scratch / FAILURE_FILE, str(error) or repr(error))
            raise
        shutil.rmtree(scratch, ignore_errors=True)


def _account(study: Study, job: Job) -> str:
    done = study.provenance(job)
    declined = f" It has no result: {done['declined']}." if "declined" in done else ""
    return (
        f"{job} took {done['core_seconds']:.2f} core-seconds and {done['decodes']:,} decoder calls "
        f"on {socket.gethostname()}, and wrote {study.job_file(job)}.{declined}"
    )


def _compute_into(
    path: Path,
    study: Study,
    job: Job,
    submit: Submit | None,
    clock: Callable[[], float],
    *,
    saves_all: bool,
) -> None:
    spec = JobResults(study, job.case).decoder if STAGES[job.stage].is_costly else job.case.decoder
    place = Workplace(
        problem=StoredProblem(study.job_file(Job(job.case, "system")).absolute(), spec),
        checkpoints=study.scratch(job).absolute(),
        settings=study.execution,
        saves_all=saves_all,
    )
    runner, started = ClusterRunner(place, submit, progress=False), clock()
    began = time.monotonic()
    result, provenance = compute(study, job, runner)
    provenance["seconds"] = time.monotonic() - began
    provenance["decodes"] = runner.decodes
    here, in_tasks = clock() - started, runner.core_seconds
    provenance["core_seconds"] = here + in_tasks if submit else max(here, in_tasks)
    write_job_file(path, result, provenance)


def _is_whole(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        check_job_file(path)
    except DamagedError:
        return False
    return True


@contextmanager
def setting_damage_aside() -> Iterator[None]:
    """Move damaged inputs out of the way, so that the next run sees them as missing."""
    try:
        yield
    except DamagedError as error:
        for path in error.paths:
            with suppress(FileNotFoundError):
                path.replace(path.with_suffix(".damaged"))
        raise StoreError(f"{error}. Run again to rebuild what was damaged") from None

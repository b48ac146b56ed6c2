"""Running one job of a study, so that nothing is lost and nothing is done twice."""

import functools
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from failfast.analysis import STAGES, Job, JobResults, compute
from failfast.cluster import ClusterRunner, Connect, Workplace, heed_time_limit
from failfast.core import FailfastError, StoreError
from failfast.store import DamagedError, check_job_file, link, write_job_file, write_text
from failfast.study._claims import FAILURE_FILE, claim
from failfast.study._environment import POOL_VARIABLE
from failfast.study._study import Study


def run_job(study: Study, job: Job, workers: int) -> None:
    heed_time_limit()
    scratch = study.scratch(job)
    with claim(scratch):
        (scratch / FAILURE_FILE).unlink(missing_ok=True)
        try:
            with setting_damage_aside():
                _produce(study, job, workers)
        except Exception as error:
            with suppress(FailfastError):
                write_text(scratch / FAILURE_FILE, str(error) or repr(error))
            raise
        shutil.rmtree(scratch, ignore_errors=True)


def _produce(study: Study, job: Job, workers: int) -> None:
    if not STAGES[job.stage].is_costly:
        _compute_into(study.job_file(job), study, job, workers)
        return
    # Snakemake deletes an output whenever it starts or doubts its job. The second name saves it.
    kept = study.scratch(job).with_suffix(".zip")
    if not _is_whole(kept):
        _compute_into(kept, study, job, workers)
    link(kept, study.job_file(job))


def _compute_into(path: Path, study: Study, job: Job, workers: int) -> None:
    place = Workplace(
        system_file=study.job_file(Job(job.case, "system")).absolute(),
        spec=JobResults(study, job.case).decoder
        if STAGES[job.stage].is_costly
        else job.case.decoder,
        checkpoints=study.scratch(job).absolute(),
        settings=study.execution,
    )
    connect = _connection(study, workers)
    started = time.process_time()
    with ClusterRunner(place, connect, progress=False) as runner:
        result, provenance = compute(study, job, runner)
    provenance["decodes"] = runner.decodes
    here, in_tasks = time.process_time() - started, runner.core_seconds
    provenance["core_seconds"] = here + in_tasks if connect else max(here, in_tasks)
    write_job_file(path, result, provenance)


def _connection(study: Study, workers: int) -> Connect | None:
    if study.execution.backend == "inline":
        return None
    return functools.partial(_client, workers)


def _client(workers: int) -> Any:
    if POOL_VARIABLE in os.environ:
        from failfast.cluster import pool_client

        return pool_client(Path(os.environ[POOL_VARIABLE]))
    from failfast.cluster import local_client

    return local_client(workers)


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

"""How far a study has come, from its files alone."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from failfast.analysis import STAGES, Case, Job, distinct_jobs, rounds
from failfast.cluster import LEDGER_FILE, Ledger
from failfast.core import FailfastError, InputError, StoreError
from failfast.store import DamagedError, read_provenance
from failfast.study._claims import FAILURE_FILE, is_claimed
from failfast.study._study import STOP_FILE, Study


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The jobs of one stage. Those neither done, running nor failed are waiting."""

    stage: str
    total: int
    done: int
    running: int = 0
    failed: int = 0
    core_seconds: float = 0.0
    """In finished jobs, and in the checkpoints of the others."""


def progress(study: Study, case: Case) -> tuple[Progress, ...]:
    """Over all the case's rounds so far."""
    jobs = distinct_jobs(rounds(study, case))
    by_stage = {stage: [job for job in jobs if job.stage == stage] for stage in STAGES}
    return tuple(_stage_progress(study, stage, own) for stage, own in by_stage.items() if own)


def core_seconds(study: Study) -> float:
    """Of the whole study, where a job that two cases share counts once."""
    return sum(_inspect(study, job)[1] for job in study.jobs())


def failures(study: Study) -> list[tuple[Job, str]]:
    files = ((job, study.scratch(job) / FAILURE_FILE) for job in study.jobs())
    return [(job, file.read_text(encoding="utf-8")) for job, file in files if file.exists()]


def stop_cause(study: Study) -> FailfastError | None:
    """What stopped the last run as a whole, if anything did."""
    try:
        stop = json.loads(study.path(STOP_FILE).read_bytes())
    except (OSError, ValueError):
        return None
    return (InputError if stop["is_input"] else FailfastError)(stop["cause"])


def slurm_ledger(study: Study) -> Ledger | None:
    """Of the last run, if that was on SLURM. Its queue is left out once nothing follows it."""
    ledger = Ledger.read(study.path("logs", LEDGER_FILE))
    if ledger and not is_claimed(study.path("checkpoints", ledger.run)):
        ledger.jobs, ledger.trouble = [], None
    return ledger


def _stage_progress(study: Study, stage: str, own: list[Job]) -> Progress:
    jobs = [_inspect(study, job) for job in own]
    states = Counter(state for state, _ in jobs)
    return Progress(
        stage=stage,
        total=len(jobs),
        done=states["done"],
        running=states["running"],
        failed=states["failed"],
        core_seconds=sum(seconds for _, seconds in jobs),
    )


def _inspect(study: Study, job: Job) -> tuple[str, float]:
    scratch = study.scratch(job)
    if study.job_file(job).exists():
        try:
            return "done", read_provenance(study.job_file(job))["core_seconds"]
        except DamagedError:
            return "failed", 0.0
    seconds = 0.0
    for checkpoint in scratch.glob("*.zip"):
        # The job may finish, and clear its checkpoints, while they are being read.
        with suppress(StoreError):
            seconds += read_provenance(checkpoint)["core_seconds"]
    if is_claimed(scratch):
        return "running", seconds
    return "failed" if (scratch / FAILURE_FILE).exists() else "waiting", seconds

"""How far a study has come, from its files alone."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from failfast.analysis import STAGES, Case, Job, all_rounds, distinct_jobs
from failfast.cluster import LEDGER_FILE, Ledger
from failfast.core import FailfastError, InputError, StoreError
from failfast.store import DamagedError, read_provenance
from failfast.study._claims import FAILURE_FILE, is_claimed
from failfast.study._costs import Costs
from failfast.study._drafts import is_draft
from failfast.study._study import STOP_FILE, Study

_STATES = ("done", "running", "failed", "waiting")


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
    jobs = distinct_jobs(all_rounds(study, case))
    by_stage = {stage: [job for job in jobs if job.stage == stage] for stage in STAGES}
    return tuple(_stage_progress(study, stage, own) for stage, own in by_stage.items() if own)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The whole study. Each count is of those that are done, running, failed and waiting."""

    systems: dict[str, int]
    jobs: dict[str, int]
    """Those that are known so far. A job that two systems share counts once."""
    core_seconds: float
    core_seconds_left: float
    """A system with a precision may add rounds to this."""
    seconds_left: float | None
    """On as many cores as are at work, if any are."""


def summary(study: Study) -> Summary:
    seen: dict[str, tuple[str, float]] = {}
    left: dict[str, Job] = {}
    systems, spent_on_goals, unbegun = Counter[str](), [], []
    for case in study.cases:
        jobs = [] if is_draft(case) else distinct_jobs(all_rounds(study, case))
        seen |= {job.name: _inspect(study, job) for job in jobs if job.name not in seen}
        left |= {job.name: job for job in jobs if seen[job.name][0] != "done"}
        states = {seen[job.name][0] for job in jobs} or {"waiting"}
        states.add(_state(study.case_scratch(case), otherwise="done"))
        state = next(each for each in ("failed", "running", "waiting", "done") if each in states)
        systems[state] += 1
        unbegun += [case] * is_draft(case)
        if case.goal and state == "done":
            spent_on_goals.append(sum(seen[job.name][1] for job in jobs))
    costs, counts = Costs(study), Counter(state for state, _ in seen.values())
    running = [job for name, job in left.items() if seen[name][0] == "running"]
    seconds = 0.0
    with suppress(FailfastError):
        seconds = max(costs.left(left.values(), ()) - sum(seen[name][1] for name in left), 0)
        # The systems that have finished say how many rounds there tend to be.
        seconds += (
            len(unbegun) * fmean(spent_on_goals) if spent_on_goals else costs.left((), unbegun)
        )
    # A short round is over before the next of its jobs is looked at.
    cores = max(sum(map(costs.workers, running)), systems["running"])
    return Summary(
        systems={state: systems[state] for state in _STATES},
        jobs={state: counts[state] for state in _STATES},
        core_seconds=sum(spent for _, spent in seen.values()),
        core_seconds_left=seconds,
        seconds_left=seconds / cores if cores else None,
    )


def failures(study: Study) -> list[tuple[str, str]]:
    """What has failed, and why. A system stands in only if none of its jobs says the same."""
    if not any(study.path("checkpoints").rglob(FAILURE_FILE)):
        return []
    places = {str(job): study.scratch(job) for job in study.jobs()}
    of_jobs = {name: cause for name, path in places.items() if (cause := _failure(path))}
    whole = ((case.name, _failure(study.case_scratch(case))) for case in study.cases)
    return [*of_jobs.items(), *((n, c) for n, c in whole if c and c not in of_jobs.values())]


def _failure(scratch: Path) -> str:
    try:
        return (scratch / FAILURE_FILE).read_text(encoding="utf-8")
    except OSError:
        return ""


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
    return _state(scratch, otherwise="waiting"), seconds


def _state(scratch: Path, otherwise: str) -> str:
    if is_claimed(scratch):
        return "running"
    return "failed" if (scratch / FAILURE_FILE).exists() else otherwise

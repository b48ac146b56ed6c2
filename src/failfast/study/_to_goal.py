"""The workflow's one job for a system with a precision: all its rounds."""

import time
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial

from failfast.analysis import (
    STAGES,
    Case,
    Job,
    all_rounds,
    decision_of,
    distinct_jobs,
    each_round,
    rounds,
    side_by_side,
)
from failfast.cluster import PROGRESS_FILE, Part, Submit, job_workers
from failfast.store import write_text
from failfast.study._costs import Costs
from failfast.study._jobs import attempt, run_job
from failfast.study._requests import job_request
from failfast.study._study import Study

_SHORT_SECONDS = 5.0
"""For each worker. A shorter round is not worth handing out, nor saving task by task."""


def work_to_goal(study: Study, draft: Case, workers: int, room_mb: int | None) -> tuple[Part, ...]:
    """With `room_mb`, the memory of a worker here, it hands out a round that is long or large."""
    is_inline = study.execution.backend == "inline"
    with (
        attempt(study.case_scratch(draft)),
        nullcontext(None) if is_inline else job_workers(workers) as submit,
    ):
        first = study.settle(draft)
        run_job(study, Job(first, "system"), is_part=True)
        for case in each_round(study, first):
            jobs = [job for job in case.jobs() if not study.has(job)]
            if not jobs or ((decision := decision_of(study, case)) and decision.following):
                continue
            history = all_rounds(study, first)
            costs = Costs(study)
            costly = [job for job in jobs if STAGES[job.stage].is_costly]
            seconds = costs.slowness(distinct_jobs(history)) * sum(map(costs.work_seconds, costly))
            _say([f"Round {len(history)}: {len(jobs)} jobs, of about {seconds:.1f} core-seconds."])
            is_short = seconds < _SHORT_SECONDS * workers
            if room_mb and costly and (not is_short or max(map(costs.memory_mb, costly)) > room_mb):
                _say(["They run as jobs of their own."])
                return tuple(_part(costs, job, draft) for job in jobs if job.stage != "round")
            run = partial(_run, study, draft, submit, is_short=is_short)
            _say(side_by_side(run, jobs, workers) if submit and workers > 1 else map(run, jobs))
        write_text(study.goal_file(draft), f"{rounds(study, first)[-1].keys['round']}\n")
        _say([f"{draft.name} has finished its rounds."])
    return ()


def _run(study: Study, draft: Case, submit: Submit | None, job: Job, *, is_short: bool) -> str:
    text = run_job(study, job, pool=submit, is_part=True, saves_all=not is_short)
    (study.case_scratch(draft) / PROGRESS_FILE).touch()
    return text


def _part(costs: Costs, job: Job, draft: Case) -> Part:
    return Part(job_request(costs, job, of=draft), job.stage, STAGES[job.stage].needs)


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(time.strftime("%X"), line, flush=True)

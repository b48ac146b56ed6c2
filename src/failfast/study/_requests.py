"""From the workflow's jobs to what the processes that run them are asked."""

from collections.abc import Sequence
from dataclasses import replace

from failfast.analysis import STAGES, Case, Job
from failfast.cluster import Request
from failfast.study._costs import Costs

_GUESS_SECONDS = 3.0
"""For a job on a whole system, until one has been timed."""


def job_request(costs: Costs, job: Job, of: Case | None = None) -> Request:
    """`of` is the case in the study, if the job is of one of its rounds."""
    study, stage = costs.study, STAGES[job.stage]
    workers = costs.workers(job)
    whose = ("--of", of.keys["round"]) if of else ()
    return Request(
        arguments=("stage", "job", *job.name.split("/", 1), "--workers", str(workers), *whose),
        log=str(study.path("logs", f"{job.name}.log")),
        scratch=str(study.scratch(job)),
        kind=f"{job.stage}/{job.case.keys[job.stage]}" if stage.is_costly else job.stage,
        core_seconds=costs.core_seconds(job),
        cpus=workers,
        worker_mb=costs.memory_mb(job),
        memory_mb=costs.job_mb(costs.memory_mb(job), workers),
        minutes=costs.minutes(job, workers),
    )


def request_for(costs: Costs, arguments: Sequence[str]) -> Request:
    """With what failfast knows of the job. Snakemake knows its log and its resources."""
    study, request = costs.study, Request(arguments=tuple(arguments))
    match arguments:
        case ["stage", "job", stage, name]:
            return job_request(costs, study.job(stage, name))
        case ["stage", "rounds", key]:
            case = study.case_with_goal(key)
            # The jobs of the pool each have one worker, and only their parts have more.
            workers = 1 if study.execution.backend == "jobqueue" else study.execution.workers
            room = ("--workers", str(workers), "--room", str(costs.usual_mb))
            scratch = str(study.case_scratch(case))
            request = replace(request, arguments=(*arguments, *room), scratch=scratch)
            return replace(request, kind="rounds", core_seconds=_GUESS_SECONDS)
        case ["stage", kind, _]:
            return replace(request, kind=kind, core_seconds=_GUESS_SECONDS)
    return request

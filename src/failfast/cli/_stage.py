"""`failfast stage`: the commands that the workflow's rules call."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfast.core import InputError
from failfast.study import POOL_VARIABLE, STUDY_VARIABLE

if TYPE_CHECKING:
    from failfast.study import Study


@click.group("stage", hidden=True)
def command() -> None:
    """One step of the workflow. Snakemake calls this; it is not a public interface."""


def running_study() -> "Study":
    from failfast.study import Study

    if STUDY_VARIABLE not in os.environ:
        raise InputError(f"a stage runs only within the workflow, which sets {STUDY_VARIABLE}")
    return Study.from_file(Path(os.environ[STUDY_VARIABLE]))


@command.command()
@click.argument("stage")
@click.argument("name")
@click.option("--workers", type=int, default=1)
def job(stage: str, name: str, workers: int) -> None:
    from failfast.study import run_job

    study = running_study()
    run_job(study, study.job(stage, name), max(workers, 1))


@command.command()
def results() -> None:
    from failfast.analysis import collect
    from failfast.study import setting_damage_aside, write_store

    study = running_study()
    with setting_damage_aside():
        write_store(study.path(), [collect(study, case) for case in study.cases])


@command.command()
def answers() -> None:
    from failfast.cli._answers import print_answers
    from failfast.store import open_results

    study = running_study()
    print_answers(list(open_results(study.path()).values()))
    if (report := study.path("report.html")).exists():
        click.echo(f"\n{report}")


@command.command()
def pool() -> None:
    from failfast.cluster import serve
    from failfast.study import Costs

    study = running_study()
    logs = study.path("logs", "pool").absolute()
    memory = study.execution.memory_mb or Costs(study).pool_memory_mb()
    serve(Path(os.environ[POOL_VARIABLE]), study.execution, memory, logs)

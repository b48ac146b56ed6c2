"""`failfast stage`: the commands that the workflow's rules call."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfast.core import InputError
from failfast.study import STUDY_VARIABLE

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
    from failfast.cluster import heed_signals
    from failfast.study import run_job

    heed_signals()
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
    stored = open_results(study.path())
    print_answers([stored[case.name] for case in study.cases if case.name in stored])
    if (report := study.path("report.html")).exists():
        click.echo(f"\n{report}")


@command.command()
@click.argument("place", type=click.Choice(["local", "slurm", "pool"]))
@click.argument("pipes", type=int, nargs=2)
@click.option("--most", type=int, default=1)
@click.option("--memory", type=int, default=0)
def serve(place: str, pipes: tuple[int, int], most: int, memory: int) -> None:
    from failfast.cli._main import cli
    from failfast.study import serve_here, serve_packs, serve_pool

    if place == "local":
        serve_here(cli.main, pipes)
    elif place == "slurm":
        serve_packs(running_study(), most, pipes)
    else:
        serve_pool(running_study(), memory, pipes)
        # An ordinary exit would wait for Dask to take leave of workers that have gone.
        os._exit(0)


@command.command()
@click.argument("folder", type=click.Path(path_type=Path))
def pack(folder: Path) -> None:
    from failfast.cli._main import cli
    from failfast.cluster import run_pack
    from failfast.study import preload

    running_study()
    preload()
    run_pack(folder, cli.main)


@command.command("pool-job")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--workers", type=int, default=1)
@click.option("--interface")
def pool_job(folder: Path, workers: int, interface: str | None) -> None:
    from failfast.cluster import run_pool_job
    from failfast.study import preload

    run_pool_job(folder, workers, interface, preload)

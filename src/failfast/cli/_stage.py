"""`failfast stage`: the commands that the workflow's rules call."""

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfast.core import InputError
from failfast.study import STUDY_VARIABLE

if TYPE_CHECKING:
    from failfast.cluster import Part, Perform
    from failfast.study import Study


@click.group("stage", hidden=True)
def command() -> None:
    """One step of the workflow. Snakemake calls this; it is not a public interface."""


def running_study() -> "Study":
    if STUDY_VARIABLE not in os.environ:
        raise InputError(f"a stage runs only within the workflow, which sets {STUDY_VARIABLE}")
    return _study_in(os.environ[STUDY_VARIABLE])


@functools.cache
def _study_in(path: str) -> "Study":
    """Jobs that are forks of one process read it once between them."""
    from failfast.study import Study

    return Study.from_file(Path(path))


def _perform(arguments: list[str]) -> "tuple[Part, ...] | None":
    from failfast.cli._main import cli

    if arguments[0] == "shell":
        os.execvp("sh", ["sh", "-c", arguments[1]])
    parts: tuple[Part, ...] | None = cli.main(arguments, standalone_mode=False)
    return parts


def _prepared() -> "Perform":
    from failfast.study import preload

    preload(running_study())
    return _perform


@command.command()
@click.argument("stage")
@click.argument("name")
@click.option("--workers", type=int, default=1)
@click.option("--of")
def job(stage: str, name: str, workers: int, of: str | None) -> None:
    from failfast.cluster import heed_signals
    from failfast.study import run_job

    heed_signals()
    study = running_study()
    click.echo(run_job(study, study.job(stage, name, of), max(workers, 1), is_part=bool(of)))


@command.command()
@click.argument("key")
@click.option("--workers", type=int, default=1)
@click.option("--room", type=int)
def rounds(key: str, workers: int, room: int | None) -> "tuple[Part, ...]":
    from failfast.cluster import heed_signals
    from failfast.study import work_to_goal

    heed_signals()
    study = running_study()
    return work_to_goal(study, study.case_with_goal(key), workers, room)


@command.command()
@click.argument("key")
def settle(key: str) -> None:
    from failfast.analysis import Job
    from failfast.study import run_job

    study = running_study()
    case = study.settle(study.case_of("settled", key))
    click.echo(run_job(study, Job(case, "system"), is_part=True))


@command.command("conclude")
@click.argument("key")
def conclude_system(key: str) -> None:
    from failfast.study import conclude

    study = running_study()
    click.echo(conclude(study, study.case_of("concluded", key)))


@command.command()
def results() -> None:
    from failfast.study import setting_damage_aside, store_conclusions

    with setting_damage_aside():
        click.echo(store_conclusions(running_study()))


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
@click.argument("size", type=int)
@click.argument("pipes", type=int, nargs=2)
def serve(place: str, size: int, pipes: tuple[int, int]) -> None:
    """SIZE is the cores here, the most SLURM jobs, or the memory of a worker of the pool."""
    from failfast.study import serve_here, serve_packs, serve_pool

    if place == "local":
        serve_here(running_study(), _perform, size, pipes)
    elif place == "slurm":
        serve_packs(running_study(), size, pipes)
    else:
        serve_pool(running_study(), size, pipes)
        # An ordinary exit would wait for Dask to take leave of workers that have gone.
        os._exit(0)


@command.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("cores", type=int)
def pack(folder: Path, cores: int) -> None:
    from failfast.cluster import run_pack

    run_pack(folder, _prepared(), 0 if running_study().execution.backend == "inline" else cores)


@command.command("pool-job")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--workers", type=int, default=1)
@click.option("--interface")
def pool_job(folder: Path, workers: int, interface: str | None) -> None:
    from failfast.cluster import run_pool_job

    run_pool_job(folder, workers, interface, _prepared)

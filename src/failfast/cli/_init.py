"""`failfast init`."""

from pathlib import Path

import click


@click.command("init")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def command(folder: Path) -> None:
    """Write a study folder: a Snakefile, configs and profiles."""
    from failfast.study import init_study

    init_study(folder)
    click.echo(f"Edit {folder / 'config' / 'config.yaml'}. Then, in that study folder, run")
    click.echo("`snakemake --cores all` or `snakemake --profile slurm`.")

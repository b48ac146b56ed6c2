"""`failfast clean`."""

from pathlib import Path

import click

from failfast.cli._options import json_option
from failfast.cli._printing import print_json


@click.command("clean")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path), default="results")
@click.option("--dry-run", is_flag=True, help="Only say what would be freed.")
@json_option
def command(folder: Path, dry_run: bool, as_json: bool) -> None:
    """Free the checkpoints of finished jobs.

    Results stay, and so do the checkpoints from which an unfinished job would resume.
    """
    from failfast.study import Study, clean

    freed = clean(Study.open(folder), dry_run=dry_run)
    if as_json:
        print_json(freed._asdict())
    else:
        verb = "Would free" if dry_run else "Freed"
        click.echo(f"{verb} {freed.files:,} files and {freed.bytes / 1e6:,.1f} MB.")

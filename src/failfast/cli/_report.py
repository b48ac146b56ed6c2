"""`failfast report`."""

from dataclasses import replace
from pathlib import Path

import click

from failfast.cli._options import target_rate_option
from failfast.core import InputError


@click.command("report")
@click.argument(
    "folders", metavar="DIR...", type=click.Path(path_type=Path), nargs=-1, required=True
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to write.  [default: snapshot, inside the first DIR]",
)
@target_rate_option
def command(folders: tuple[Path, ...], out: Path | None, target_rate: float | None) -> None:
    """Draw a report from an unfinished run, or pool several runs.

    A job whose result is in more than one of the folders counts once.
    """
    from failfast.analysis import collect, families
    from failfast.report import check_report
    from failfast.study import STUDY_FILE, Study, merge_studies, write_outputs

    studies = [Study.open(folder) for folder in folders]
    out = out or folders[0] / "snapshot"
    if (out / STUDY_FILE).exists():
        raise InputError(f"{out} holds a run, whose results would be lost: choose another --out")
    if len(studies) == 1:
        results = [collect(studies[0], case) for case in studies[0].cases]
    else:
        results = merge_studies(studies)
    if target_rate is not None:
        families([], target_rate=target_rate)
        results = [replace(result, target_rate=target_rate) for result in results]
    write_outputs(out, results)
    click.echo(out / "report.html")
    check_report(out)

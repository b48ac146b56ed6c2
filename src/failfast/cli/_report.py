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
    """Draw the report of a results.zarr or of a run, finished or not, or pool several runs.

    A job whose result is in more than one of the folders counts once.
    """
    from failfast.analysis import families
    from failfast.report import check_report
    from failfast.study import STUDY_FILE, check_outputs, results_in, write_outputs

    first = folders[0].parent if folders[0].suffix == ".zarr" else folders[0]
    out = out or first / "snapshot"
    if (out / STUDY_FILE).exists():
        raise InputError(f"{out} holds a run, and its report is its own: choose another --out")
    families([], target_rate=target_rate)
    check_outputs(out)
    results = results_in(folders)
    if target_rate is not None:
        results = [replace(result, target_rate=target_rate) for result in results]
    check_outputs(out, (result.name for result in results))
    write_outputs(out, results)
    click.echo(out / "report.html")
    check_report(out)

"""`failfast draw`: the command that the report's rules call."""

from contextlib import nullcontext
from pathlib import Path

import click


@click.command("draw", hidden=True)
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("files", type=click.Path(path_type=Path), nargs=-1, required=True)
def command(folder: Path, files: tuple[Path, ...]) -> None:
    """Write these files of the report from the store in FOLDER. This is not a public interface."""
    from failfast.report import PAGE, Report
    from failfast.store import locked, open_results

    def names_in(name: str) -> list[str]:
        return list(dict.fromkeys(file.stem for file in files if file.parent == folder / name))

    figures, page = names_in("figures"), folder / PAGE in files
    with locked(folder / PAGE) if page else nullcontext():
        report = Report(folder, list(open_results(folder).values()))
        report.write_tables(names_in("tables"))
        # The rules do not know of the systems that earlier runs have left in the store.
        for name in dict.fromkeys(figures + report.figures if figures and page else figures):
            report.write_figure(name)
        if page:
            report.write_page(drawing=True)

"""`failfast draw`: the command that the report's rules call."""

from contextlib import nullcontext
from pathlib import Path

import click


@click.command("draw", hidden=True)
@click.argument("files", type=click.Path(path_type=Path), nargs=-1, required=True)
def command(files: tuple[Path, ...]) -> None:
    """Write these files of the running study's report. This is not a public interface."""
    from failfast.cli._stage import running_study
    from failfast.report import PAGE, Report
    from failfast.store import locked, open_results
    from failfast.study import copy_figures

    def names_in(name: str) -> list[str]:
        return list(dict.fromkeys(file.stem for file in files if file.parent == folder / name))

    study = running_study()
    folder = study.path()
    tables, figures, page = names_in("tables"), names_in("figures"), folder / PAGE in files
    with locked(folder / PAGE) if page else nullcontext():
        report = Report(folder, list(open_results(folder).values()))
        report.write_tables(tables)
        # Snakemake would delete every figure that a rule names, for each system that is added.
        figures = report.figures if figures and page else figures
        copy_figures(study, report, figures)
        for name in figures:
            report.write_figure(name)
        if page:
            report.write_page(drawing=True)
    also = f", and {PAGE}" if page else ""
    click.echo(f"Up to date in {folder}: {len(tables)} tables, {len(figures)} figures{also}.")

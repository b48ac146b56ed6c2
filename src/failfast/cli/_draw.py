"""`failfast draw`: the command that the report's rules call."""

from pathlib import Path

import click


@click.command("draw", hidden=True)
@click.argument("store", type=click.Path(path_type=Path))
@click.argument("files", type=click.Path(path_type=Path), nargs=-1, required=True)
def command(store: Path, files: tuple[Path, ...]) -> None:
    """Write these files of the report beside STORE. This is not a public interface."""
    from failfast.report import PAGE, Report
    from failfast.store import open_results

    def names_in(folder: str) -> list[str]:
        inside = (file for file in files if file.parent == store.parent / folder)
        return list(dict.fromkeys(file.stem for file in inside))

    report = Report(store.parent, list(open_results(store).values()))
    page = store.parent / PAGE in files
    report.write(tables=names_in("tables"), figures=names_in("figures"), page=page)

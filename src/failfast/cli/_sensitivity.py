"""`failfast sensitivity`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfast.circuits import GROUPINGS
from failfast.cli._options import json_option, seed_option, with_runner
from failfast.cli._printing import note, print_json, print_table
from failfast.core import InputError

if TYPE_CHECKING:
    from failfast.analysis import Sensitivity
    from failfast.core import Estimate
    from failfast.tasks import Runner

_MOST_ROWS = 25
_FOLDER = click.Path(file_okay=False, path_type=Path)


def _parse_scales(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str, float]]:
    try:
        return [(text.rpartition("=")[0], float(text.rpartition("=")[2])) for text in texts]
    except ValueError:
        raise InputError("--scale takes a source and a factor, such as measurement=0.5") from None


@click.command("sensitivity")
@click.option("--p", type=float, metavar="P", help="The physical error rate. By default p-ref.")
@click.option(
    "--by",
    type=click.Choice(GROUPINGS),
    help="What the sources are. By default kinds of noise, if the system has a circuit.",
)
@click.option(
    "--precision",
    type=float,
    default=0.1,
    show_default=True,
    metavar="R",
    help="Work until no interval reaches further than R times the largest sensitivity.",
)
@click.option(
    "--scale",
    "scales",
    multiple=True,
    metavar="SOURCE=FACTOR",
    callback=_parse_scales,
    help="Also give the rate with this source scaled. May be repeated.",
)
@click.option("--out", metavar="DIR", type=_FOLDER, help="Draw the ranking and the map here.")
@click.option(
    "--save-failures",
    metavar="DIR",
    type=_FOLDER,
    help="Write dominant failures here, as syndromes and as circuits with their faults inserted.",
)
@seed_option
@json_option
@with_runner
def command(
    runner: "Runner",
    p: float | None,
    by: str | None,
    precision: float,
    scales: list[tuple[str, float]],
    out: Path | None,
    save_failures: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Find which noise the logical error rate follows most.

    A source's sensitivity is d ln P / d ln (its strength), with the decoder held fixed.
    """
    from failfast.analysis import find_sensitivity
    from failfast.core import check_output

    for suffix in ("pdf", "png", "csv") if out else ():
        check_output(Path(out or "", f"sensitivity.{suffix}"))
    found = find_sensitivity(runner, p, by, precision, seed)
    for problem in found.problems:
        note(problem)
    if out:
        from failfast.report import save_sensitivity

        save_sensitivity(found, out / "sensitivity")
    if save_failures:
        found.save_failures(save_failures)
    scaled = [(name, factor, found.scaled(name, factor)) for name, factor in scales]
    if as_json:
        print_json(_as_json(found, scaled))
    else:
        _print(found, scaled)


def _as_json(
    found: "Sensitivity", scaled: list[tuple[str, float, "Estimate"]]
) -> dict[str, object]:
    return {
        "p": found.p,
        "by": found.by,
        "sources": [
            {"name": name, "sensitivity": each.value, "low": each.low, "high": each.high}
            for name, each in found.sources.items()
        ],
        "slope": asdict(found.slope),
        "rate": asdict(found.rate),
        "technique": found.held.technique,
        "scaled": [
            {"name": name, "factor": factor, "rate": rate.value, "low": rate.low, "high": rate.high}
            for name, factor, rate in scaled
        ],
        "problems": found.problems,
    }


def _print(found: "Sensitivity", scaled: list[tuple[str, float, "Estimate"]]) -> None:
    rows = [*list(found.sources.items())[:_MOST_ROWS], ("all", found.slope)]
    print_table(
        ("source", "sensitivity [95% interval]"),
        ((name, f"{x.value:.3f} [{x.low:.3f}, {x.high:.3f}]") for name, x in rows),
    )
    if (more := len(found.sources) - _MOST_ROWS) > 0:
        click.echo(f"{more} weaker sources are not shown; --json lists them all.")
    click.echo(f"\nAt p = {found.p:g} the rate is {found.rate}.")
    if found.makeup:
        click.echo(found.makeup)
    for name, factor, rate in scaled:
        click.echo(f"With {name} times {factor:g} it is {rate}.")

"""`failfast logicals`."""

from typing import TYPE_CHECKING

import click

from failfast.cli._options import json_option, seed_option, with_runner
from failfast.cli._printing import print_fields, print_json

if TYPE_CHECKING:
    from failfast.minweight import Logicals
    from failfast.tasks import Runner

budget_option = click.option(
    "--budget",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Work until the answer is complete or this time is up. Without it, the work is fixed "
    "(about a minute at most) and the result is reproducible.",
)


def summary(logicals: "Logicals") -> dict[str, object]:
    return {
        "distance_low": logicals.distance_low,
        "distance_high": logicals.distance_high,
        "compressed": logicals.compressed,
        "expanded": logicals.expanded,
    }


@click.command("logicals")
@with_runner
@budget_option
@seed_option
@json_option
def command(runner: "Runner", budget: float | None, seed: int, as_json: bool) -> None:
    """Find the distance and count the minimum-weight logicals.

    If the search is not complete, the distance lies between a proven lower bound and the weight of
    a witness, and the counts are lower bounds for that weight.
    """
    from dataclasses import asdict

    from failfast.minweight import MinweightSettings, run_logicals

    logicals = run_logicals(runner, MinweightSettings(), seed, budget)
    fields = summary(logicals) | {"complete": logicals.complete, "method": logicals.method}
    coverage = logicals.search.coverage if logicals.search and not logicals.complete else None
    faults = logicals.explain(runner.system)
    if as_json:
        witness = {"witness": logicals.witness, "witness_faults": faults}
        print_json(fields | witness | {"coverage": coverage and asdict(coverage)})
        return
    click.echo(f"{runner.system.name}: {logicals}\n")
    print_fields(fields | ({"search_coverage": coverage} if coverage else {}))
    if faults:
        click.echo("\nOne of these logicals:\n  " + "\n  ".join(faults))

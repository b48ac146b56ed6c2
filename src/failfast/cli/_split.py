"""`failfast split`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from failfast.cli._options import json_option, seed_option, targets_option, with_runner
from failfast.cli._printing import note, print_fields, print_json, print_table
from failfast.core import default_targets
from failfast.splitting import MOVES, SplittingSettings, decodes_per_chain

if TYPE_CHECKING:
    from failfast.splitting import Splitting
    from failfast.system import System
    from failfast.tasks import Runner

_DEFAULT = SplittingSettings()
_COUNT = click.IntRange(min=1)


@click.command("split")
@targets_option("p-ref, a tenth and a hundredth")
@click.option(
    "--start",
    type=float,
    metavar="P0",
    help="The p to sample directly. By default one where about 0.3% of shots fail.",
)
@click.option(
    "--seeds",
    type=_COUNT,
    default=_DEFAULT.seeds,
    show_default=True,
    help="How many independent starts there are (the paper's L).",
)
@click.option(
    "--repeats",
    type=_COUNT,
    default=_DEFAULT.repeats,
    show_default=True,
    help="How many chains run from each starting failure (the paper's M).",
)
@click.option(
    "--moves",
    type=click.Choice(MOVES),
    default=_DEFAULT.moves,
    show_default=True,
    help="mixed anneals a population with all moves; flip is the paper's single-flip chain.",
)
@click.option(
    "--max-decodes",
    type=_COUNT,
    help="The most decoder calls in all. By default about 16,000 for each chain.",
)
@click.option(
    "--chain-length",
    type=_COUNT,
    help="For flip: a chain's first length in steps (the paper's T_init).",
)
@click.option(
    "--tolerance",
    type=float,
    default=_DEFAULT.tolerance,
    show_default=True,
    help="For flip: the relative error at which chains are no longer extended.",
)
@click.option(
    "--distance",
    type=_COUNT,
    help="The distance D that spaces the ladder of p. By default estimated.",
)
@click.option(
    "--screen/--no-screen",
    default=_DEFAULT.screen,
    help="Whether chains may walk under a cheaper copy of the decoder, where that pays.",
)
@click.option(
    "--guide",
    help="A cheaper decoder to descend under, 'screen' or 'none'. By default a pilot chooses.",
)
@seed_option
@json_option
@with_runner
def command(
    runner: "Runner",
    targets: tuple[float, ...],
    start: float | None,
    seeds: int,
    repeats: int,
    moves: str,
    max_decodes: int | None,
    chain_length: int | None,
    tolerance: float,
    distance: int | None,
    screen: bool,
    guide: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Follow failures down from a p that can be sampled (splitting)."""
    from failfast.analysis import checked_splitting

    each = max_decodes and decodes_per_chain(max_decodes, seeds, repeats)
    settings = SplittingSettings(
        seeds=seeds,
        repeats=repeats,
        moves=moves,
        start=start,
        max_decodes=each,
        chain_length=chain_length,
        tolerance=tolerance,
        distance=distance,
        screen=screen,
        guide=guide,
    )
    system = runner.system
    result = checked_splitting(runner, settings, targets or default_targets(system.p_ref), seed)
    if as_json:
        print_json(_as_json(result))
    else:
        _print(result, system)
    for problem in result.problems:
        note(f"Not converged: {problem}")
    for warning in result.warnings:
        note(warning)


def _rates(result: "Splitting") -> list[dict[str, float]]:
    rows = []
    for p in result.targets:
        rate = result.rate(p)
        discards = {"discard_rate": result.discard_rate(p)} if result.kept else {}
        rows.append({"p": p, "rate": rate.value, "low": rate.low, "high": rate.high, **discards})
    return rows


def _as_json(result: "Splitting") -> dict[str, object]:
    return {
        "rates": _rates(result),
        "decodes": result.decodes,
        "converged": result.converged,
        "problems": result.problems,
        "warnings": result.warnings,
        "start": {"p": result.start, "shots": result.direct.shots, "errors": result.direct.errors},
        "screened": result.screened is not None,
        "guide": result.guide or None,
        "spectrum": [
            {"weight": weight, "fraction": f.value, "low": f.low, "high": f.high}
            for weight, f in result.spectrum.items()
        ],
        "overlap": [asdict(check) for check in result.overlap],
        "levels": [asdict(level) for level in result.levels],
        "lightest_weight": result.lightest_weight,
        "lightest": result.lightest,
    }


def _print(result: "Splitting", system: "System") -> None:
    from failfast.circuits import explain

    rates = _rates(result)
    print_table(
        [name.replace("_", " ") for name in rates[0]], [list(row.values()) for row in rates]
    )
    click.echo()
    direct = result.screened or result.direct
    print_fields(
        {
            "start": f"p = {result.start:.3g} ({direct.errors} of {direct.shots} shots failed)",
            "levels": len(result.levels),
            "chains": result.chains,
            "decodes": result.decodes,
            "guide": result.guide or "none",
            "converged": result.converged,
            "lightest_weight": result.lightest_weight,
        }
    )
    click.echo("\nA lightest failure:")
    for line in explain(system, result.lightest[0]):
        click.echo(f"  {line}")

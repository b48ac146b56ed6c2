"""`failfast importance`."""

from typing import TYPE_CHECKING

import click

from failfast.cli._options import json_option, seed_option, targets_option, with_runner
from failfast.cli._printing import note, print_fields, print_json, print_table
from failfast.importance import IMPORTANCE_PRECISION

if TYPE_CHECKING:
    from failfast.importance import Importance, RateDraws
    from failfast.tasks import Runner


@click.command("importance")
@targets_option("p-ref")
@click.option(
    "--precision",
    type=float,
    default=IMPORTANCE_PRECISION,
    show_default=True,
    metavar="R",
    help="Draw until each 95% interval is within a factor of 1 + R either way.",
)
@click.option("--max-decodes", type=click.IntRange(min=1), help="The most decoder calls in all.")
@click.option(
    "--chain-length",
    type=click.IntRange(min=1),
    help="Under a decoder that is not exact matching, chains measure what the draws miss. Each "
    "ends after so many steps among the covered failures: by default 40 for each fault of a core.",
)
@seed_option
@json_option
@with_runner
def command(
    runner: "Runner",
    targets: tuple[float, ...],
    precision: float,
    max_decodes: int | None,
    chain_length: int | None,
    seed: int,
    as_json: bool,
) -> None:
    """Draw failures independently, with weights (importance sampling)."""
    from failfast.analysis import checked_importance

    targets = targets or (runner.system.p_ref,)
    result = checked_importance(runner, targets, precision, max_decodes, chain_length, seed)
    if as_json:
        print_json(_as_json(result))
    else:
        _print(result, postselected=any(part.discard_rate for part in result.parts))
    for problem in result.problems:
        note(problem)
    for part in result.parts:
        if not part.doubt and part.rate.high > part.rate.value * (1 + precision):
            note(f"At p = {part.p:g} the precision of {precision:g} was not reached.")


def _as_json(result: "Importance") -> dict[str, object]:
    return {
        "rates": [_details(part) for part in result.parts],
        "decodes": result.decodes,
        "complete": result.complete,
        "problems": result.problems,
    }


def _numbers(part: "RateDraws") -> dict[str, object]:
    """A floor has only a lower end."""
    rate = part.rate
    if part.is_floor:
        return {"rate": None, "low": rate.low, "high": None}
    return {"rate": rate.value, "low": rate.low, "high": rate.high}


def _details(part: "RateDraws") -> dict[str, object]:
    share = part.covered_share
    return {
        "p": part.p,
        **_numbers(part),
        "floor": part.is_floor,
        "sound": not part.doubt,
        "confirmed": part.confirms_itself,
        "method": part.tuning.method,
        "effective_failures": part.effective,
        "tail_index": part.tail_index,
        "covered_share": share and share.value,
        "upper_bound": part.upper_bound,
        "lower_bound": part.tuning.lower_bound,
        "discard_rate": part.discard_rate,
        "by_weight": [
            {"weight": weight, "rate": each.value, "low": each.low, "high": each.high}
            for weight, each in part.by_weight().items()
        ],
    }


def _print(result: "Importance", *, postselected: bool) -> None:
    rows = [_row(part, postselected=postselected) for part in result.parts]
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_table(names, [[row[name] for name in names] for row in rows])
    click.echo()
    print_fields({"decodes": result.decodes, "complete": result.complete})
    for part in result.parts if not result.decodes else ():
        click.echo(f"\nBy the number of faults, at p = {part.p:g}:")
        shown = {w: x for w, x in part.by_weight().items() if x.value > part.rate.value / 1000}
        table = [(weight, x.value, x.low, x.high) for weight, x in shown.items()]
        print_table(("weight", "rate", "low", "high"), table)


def _row(part: "RateDraws", *, postselected: bool) -> dict[str, object]:
    share = None if part.tuning.complete else part.covered_share
    return {
        "p": part.p,
        **_numbers(part),
        "kind": "floor" if part.is_floor else "unsound" if part.doubt else "estimate",
        "covered share": share and share.value,
        "lower bound": part.tuning.lower_bound or None,
        "upper bound": part.upper_bound if part.upper_bound < 1 else None,
        "discard rate": part.discard_rate if postselected else None,
    }

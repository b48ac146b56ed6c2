"""`failfast onset`."""

from typing import TYPE_CHECKING

import click

from failfast.cli._logicals import budget_option, summary
from failfast.cli._options import json_option, seed_option, with_runner
from failfast.cli._printing import note, print_fields, print_json
from failfast.minweight import MinweightSettings

if TYPE_CHECKING:
    from failfast.tasks import Runner


@click.command("onset")
@with_runner
@budget_option
@click.option(
    "--precision",
    default=MinweightSettings.precision,
    show_default=True,
    help="The relative standard error to aim at, where there are too many fault sets to count.",
)
@click.option(
    "--decodes",
    default=MinweightSettings.decodes,
    show_default=True,
    help="How many of these fault sets to try the decoder on. With 0, no decoder is built.",
)
@seed_option
@json_option
def command(
    runner: "Runner", budget: float | None, precision: float, decodes: int, seed: int, as_json: bool
) -> None:
    """Count the lightest fault sets that even the best decoder fails on.

    It also estimates how many of the same sets the chosen decoder fails on.
    """
    from dataclasses import asdict

    from failfast.minweight import run_onset

    settings = MinweightSettings(precision=precision, decodes=decodes)
    logicals, onset = run_onset(runner, settings, seed, budget)
    names = ("weight", "restrictions", "restrictions_error", "fails", "fails_error", "fraction")
    fields = {name: getattr(onset, name) for name in (*names, "kind", "complete")} | summary(
        logicals
    )
    for text in onset.notes:
        note(text)
    actual = onset.decoder_fails
    if as_json:
        print_json(fields | {"decoder_fails": actual and asdict(actual), "notes": onset.notes})
        return
    if onset.sampled:
        fields |= {"restrictions": float(onset.restrictions), "fails": float(onset.fails)}
    else:
        del fields["restrictions_error"], fields["fails_error"]
    fields["decoder_fails"] = actual
    if actual and onset.fails and not onset.bound:
        fields["decoder_over_optimal"] = actual.value / onset.fails
    print_fields(fields)

"""`failfast sample`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfast.cli._fit import fit_json, note_warnings, print_fit, targets_of, warnings_as_notes
from failfast.cli._options import json_option, seed_option, with_runner
from failfast.cli._printing import note, print_json, print_table
from failfast.core import InputError, check_output
from failfast.sampling import SamplingSettings

if TYPE_CHECKING:
    from failfast.core import Counts, Point
    from failfast.spectrum import Fit
    from failfast.tasks import Runner

_COUNT = click.IntRange(min=1)


@click.command("sample")
@click.option(
    "--weight",
    "weights",
    type=int,
    multiple=True,
    help="A number of faults to sample. May be repeated.",
)
@click.option(
    "--p",
    "direct",
    type=float,
    multiple=True,
    metavar="P",
    help="A physical error rate to sample at. May be repeated.",
)
@click.option(
    "--shots", type=_COUNT, help="Shots at each --weight and --p, or without those, in all."
)
@click.option(
    "--max-errors", type=_COUNT, help="Stop each --weight and --p after this many failures."
)
@click.option(
    "--target",
    "targets",
    type=float,
    multiple=True,
    metavar="P",
    help="Planned: a physical error rate at which the answer is wanted. May be repeated.",
)
@click.option("--budget", type=float, metavar="SECONDS", help="Planned: stop after this time.")
@click.option(
    "--precision",
    type=float,
    help="Planned: stop once each target's interval is within this fraction either way.",
)
@click.option("--pseudothreshold", type=float, help="Planned: a rough guess of where P(p) = p.")
@click.option(
    "--onset-weight", type=_COUNT, help="Planned: a guess of the fewest faults that fail."
)
@click.option(
    "--onset-fraction",
    type=float,
    help="Planned: a guess of the fraction that fails at --onset-weight.",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write the counts to this CSV file, for `failfast fit`.",
)
@click.option("--sinter", is_flag=True, help="Write --out in sinter's format.")
@seed_option
@json_option
@with_runner
def command(
    runner: "Runner",
    weights: tuple[int, ...],
    direct: tuple[float, ...],
    shots: int | None,
    max_errors: int | None,
    targets: tuple[float, ...],
    budget: float | None,
    precision: float | None,
    pseudothreshold: float | None,
    onset_weight: int | None,
    onset_fraction: float | None,
    out: Path | None,
    sinter: bool,
    seed: int,
    as_json: bool,
) -> None:
    """Count failures at fixed weights and at physical error rates.

    Without --weight and --p the sampling is planned: a pilot chooses where the shots go, and the
    counts are fitted. The options marked "Planned" apply only then.
    """
    from failfast.analysis import early_failure_in, sample_planned
    from failfast.sampling import sample_points, write_counts
    from failfast.tasks import OutOfTime

    if out:
        check_output(out)
    if sinter and not out:
        raise InputError("--sinter needs --out")
    planned = not weights and not direct
    planning = (budget, precision, pseudothreshold, onset_weight, onset_fraction)
    if not planned and (targets or any(value is not None for value in planning)):
        raise InputError(
            "--weight and --p say where to sample, so they exclude the options that plan it; "
            "name the error rates that a plan should aim at with --target"
        )
    if planned and max_errors:
        raise InputError("--max-errors needs --weight or --p; a plan stops at a --precision")
    if planned:
        settings = SamplingSettings(
            shots=shots,
            pseudothreshold=pseudothreshold,
            onset_weight=onset_weight,
            onset_fraction=onset_fraction,
        )
        with warnings_as_notes():
            counts = sample_planned(runner, settings, targets, precision, budget, seed)
    else:
        counts = sample_points(
            runner, weights, direct, shots=shots, max_errors=max_errors, seed=seed
        )
    if out:
        write_counts(counts, out, sinter=sinter)
    order = list(dict.fromkeys([(False, w) for w in weights] + [(True, p) for p in direct]))
    points = sorted(counts.points, key=lambda point: order.index(point.place) if order else 0)
    _show(counts, points, _try_fit(counts) if planned else None, targets, as_json)
    with suppress(OutOfTime):
        for warning in early_failure_in(runner, counts, seed):
            note(warning)


def _try_fit(counts: "Counts") -> "Fit | None":
    from failfast.spectrum import fit

    try:
        return fit(counts)
    except InputError as error:
        note(f"Not fitted: {error}")
        return None


def _show(
    counts: "Counts",
    points: list["Point"],
    fit: "Fit | None",
    targets: tuple[float, ...],
    as_json: bool,
) -> None:
    targets = targets or (targets_of(fit) if fit else ())
    if as_json:
        result = {name: getattr(counts, name) for name in ("faults", "observables", "divisor")}
        result["points"] = [_point_json(point) for point in points]
        result["enumerated"] = [_point_json(point) for point in counts.enumerated]
        print_json(result | (fit_json(fit, targets) if fit else {}))
    else:
        _print_points(counts, points)
        if fit:
            click.echo()
            print_fit(fit, targets)
    if fit:
        note_warnings(fit)


def _point_json(point: "Point") -> dict[str, object]:
    return {name: value for name, value in vars(point).items() if value is not None}


def _print_points(counts: "Counts", points: list["Point"]) -> None:
    rows = [*counts.enumerated, *points]
    tallies = ["shots", "errors"]
    tallies += [name for name in ("invalid", "discards") if any(getattr(r, name) for r in rows)]
    fractions = [f"{pt.errors / max(pt.kept, 1):.3g} (exact)" for pt in counts.enumerated]
    fractions += [str(point.estimate) for point in points]
    per = "kept shot" if "discards" in tallies else "shot"
    print_table(
        ["at", *tallies, *counts.groups, f"errors per {per} [95% interval]"],
        [
            [
                pt.label,
                *(getattr(pt, name) for name in tallies),
                *pt.group_errors.values(),
                fraction,
            ]
            for pt, fraction in zip(rows, fractions, strict=True)
        ],
    )

"""`failfast sample`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._fit import default_rates, fit_json, note_warnings, print_fit, warnings_as_notes
from failfast.cli._options import json_option, seed_option, with_runner
from failfast.cli._printing import note, print_json, print_table
from failfast.core import InputError
from failfast.sampling import SamplingSettings

if TYPE_CHECKING:
    from failfast.core import Counts, Point
    from failfast.spectrum import Fit
    from failfast.tasks import Runner

_COUNT = click.IntRange(min=1)


@click.command("sample")
@click.option(
    "--weight", "weights", type=int, multiple=True, help="A number of faults. May be repeated."
)
@click.option(
    "--p", "rates", type=float, multiple=True, help="An error rate to sample at. May be repeated."
)
@click.option("--shots", type=_COUNT, help="Shots at each --weight and --p; if planned, in all.")
@click.option("--max-errors", type=_COUNT, help="Stop each --weight and --p after these failures.")
@click.option(
    "--target",
    "targets",
    type=float,
    multiple=True,
    metavar="P",
    help="Planned: an error rate at which P is wanted. May be repeated.",
)
@click.option("--budget", type=float, metavar="SECONDS", help="Planned: stop after this time.")
@click.option(
    "--precision", type=float, help="Planned: stop once each target is within this fraction."
)
@click.option("--pseudothreshold", type=float, help="Planned: a rough guess of where P(p) = p.")
@click.option(
    "--onset-weight", type=_COUNT, help="Planned: a guess of the fewest faults that fail."
)
@click.option("--onset-fraction", type=float, help="Planned: a guess of f at that weight.")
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
    rates: tuple[float, ...],
    shots: int | None,
    max_errors: int | None,
    out: Path | None,
    sinter: bool,
    seed: int,
    as_json: bool,
    **planning: Any,
) -> None:
    """Count failures at fixed weights and at physical error rates.

    Without --weight and --p the sampling is planned: a pilot chooses where the shots go, and the
    counts are fitted.
    """
    from failfast.sampling import sample_planned, sample_points, write_counts

    if out and not out.parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {out.parent}")
    if sinter and not out:
        raise InputError("--sinter needs --out")
    planned = not weights and not rates
    if not planned and any(value not in (None, ()) for value in planning.values()):
        raise InputError(
            "--weight and --p say where to sample, so they exclude the options that plan it; "
            "name the error rates that a plan should aim at with --target"
        )
    if planned and max_errors:
        raise InputError("--max-errors needs --weight or --p; a plan stops at a --precision")
    targets, budget = planning.pop("targets"), planning.pop("budget")
    if planned:
        settings = SamplingSettings(shots=shots, **planning)
        with warnings_as_notes():
            counts = sample_planned(runner, settings, targets, budget, seed)
    else:
        counts = sample_points(
            runner, weights, rates, shots=shots, max_errors=max_errors, seed=seed
        )
    if out:
        write_counts(counts, out, sinter=sinter)
    order = list(dict.fromkeys([(False, w) for w in weights] + [(True, p) for p in rates]))
    points = sorted(counts.points, key=lambda point: order.index(point.place) if order else 0)
    _show(counts, points, _try_fit(counts) if planned else None, targets, as_json)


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
    targets = targets or (default_rates(fit) if fit else ())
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

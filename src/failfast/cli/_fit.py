"""`failfast fit`."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, SupportsFloat

import click

from failfast.cli._options import json_option
from failfast.cli._printing import note, print_fields, print_json, print_table
from failfast.core import Estimate, InputError, default_targets
from failfast.spectrum import ANSATZES, OBJECTIVES, FitSettings

if TYPE_CHECKING:
    from failfast.spectrum import Fit

_COUNT = click.IntRange(min=1)


@click.command("fit")
@click.argument("path", metavar="COUNTS.csv", type=click.Path(path_type=Path))
@click.option("--faults", type=_COUNT, help="The number of faults N, if the file lacks it.")
@click.option(
    "--observables",
    type=_COUNT,
    help="The number of observables K, if the file lacks it. By default 1.",
)
@click.option(
    "--divisor",
    type=float,
    help="Each fault has probability p over this, if the file lacks it. By default 1.",
)
@click.option("--rounds", type=_COUNT, help="The rounds in a shot, to give rates per round too.")
@click.option(
    "--select",
    multiple=True,
    metavar="NAME=VALUE",
    help="Keep only the rows with this value. May be repeated.",
)
@click.option("--group", metavar="NAME", help="Count only failures of this group of observables.")
@click.option(
    "--p",
    "targets",
    type=float,
    multiple=True,
    metavar="P",
    help="A physical error rate. May be repeated.",
)
@click.option(
    "--ansatz",
    type=click.Choice(["spline", *map(str, ANSATZES)]),
    default="spline",
    show_default=True,
    help="The spline, or the paper's ansatz with this many parameters.",
)
@click.option("--onset-weight", type=_COUNT, help="The fewest faults that can fail, if known.")
@click.option(
    "--onset-fraction",
    type=float,
    help="The fraction of fault sets that fail at --onset-weight, if known.",
)
@click.option(
    "--explicit-terms",
    type=int,
    default=0,
    help="With --ansatz: how many weights from the onset up get values of their own.",
)
@click.option(
    "--objective",
    type=click.Choice(OBJECTIVES),
    default=OBJECTIVES[0],
    show_default=True,
    help="Fit an ansatz by binomial likelihood, or by the paper's least squares.",
)
@click.option(
    "--compare",
    is_flag=True,
    help="Also give the plain sum over the sampled weights, and power laws.",
)
@json_option
def command(
    path: Path,
    faults: int | None,
    observables: int | None,
    divisor: float | None,
    rounds: int | None,
    select: tuple[str, ...],
    group: str | None,
    targets: tuple[float, ...],
    ansatz: str,
    onset_weight: int | None,
    onset_fraction: float | None,
    explicit_terms: int,
    objective: str,
    compare: bool,
    as_json: bool,
) -> None:
    """Fit a failure spectrum to counts, and give P(p) with 95% intervals.

    COUNTS.csv has the columns shots, errors, and weight or p; or it is a CSV from sinter.
    """
    from failfast.sampling import read_counts
    from failfast.spectrum import fit_stage

    settings = FitSettings(
        ansatz=None if ansatz == "spline" else int(ansatz),
        onset_weight=onset_weight,
        onset_fraction=onset_fraction,
        explicit_terms=explicit_terms,
        objective=objective,
    )
    if unpaired := [pair for pair in select if "=" not in pair]:
        raise InputError(f"--select takes NAME=VALUE, not {unpaired[0]!r}")
    with warnings_as_notes():
        wanted = dict(pair.split("=", 1) for pair in select)
        counts = read_counts(
            path, faults=faults, observables=observables, divisor=divisor, select=wanted
        )
    counts = replace(counts.group(group) if group else counts, rounds=rounds or counts.rounds)
    fit = fit_stage(counts, settings)
    targets = targets or targets_of(fit)
    others = _comparisons(fit, targets) if compare else []
    if as_json:
        print_json(fit_json(fit, targets) | ({"comparisons": others} if compare else {}))
    else:
        print_fit(fit, targets)
        _print_rows(others)
    note_warnings(fit)


@contextlib.contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        note(str(warning.message))


def note_warnings(fit: "Fit") -> None:
    for warning in fit.warnings:
        note(f"Warning: {warning}")


def targets_of(fit: "Fit") -> tuple[float, ...]:
    """Counts have no `p_ref`, so the power of ten under the lowest sampled p stands for it."""
    counts = fit.counts
    failing = [point for point in counts.points + counts.enumerated if point.errors]
    lowest = min(
        pt.p or counts.divisor * min((pt.weight or 1) / counts.faults, 0.5) for pt in failing
    )
    return default_targets(float(f"1e{math.floor(math.log10(lowest))}"))


def fit_json(fit: "Fit", targets: Sequence[float]) -> dict[str, object]:
    return {
        "model": fit.model,
        "parameters": fit.parameters,
        "deviance": fit.deviance,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "p_value": fit.p_value,
        "poor": fit.poor,
        "onset_range": fit.onset_range,
        "pseudothreshold": _plain(fit.pseudothreshold()),
        "rates": [{name: _plain(x) for name, x in _rate(fit, p).items()} for p in targets],
        "warnings": fit.warnings,
    }


def _plain(value: object) -> object:
    return asdict(value) if isinstance(value, Estimate) else value


def print_fit(fit: "Fit", targets: Sequence[float]) -> None:
    rows = [_rate(fit, p) for p in targets]
    print_fields(
        {
            "model": fit.model,
            **fit.parameters,
            "onset_weights_allowed": "{} to {}".format(*fit.onset_range),
            "deviance": f"{fit.deviance:.1f} on {fit.degrees_of_freedom:.1f} degrees of freedom",
            "p-value": fit.p_value,
            "pseudothreshold": fit.pseudothreshold(),
        }
    )
    _print_rows(rows)


def _print_rows(rows: Sequence[dict[str, object]]) -> None:
    if rows:
        click.echo()
        print_table([name.replace("_", " ") for name in rows[0]], [[*r.values()] for r in rows])


def _rate(fit: "Fit", p: float) -> dict[str, object]:
    rate = fit.rate(p)
    row: dict[str, object] = {"p": p, "rate": rate.value, "low": rate.low, "high": rate.high}
    if fit.counts.rounds:
        row["per_round"] = fit.rate_per_round(p)
    if fit.kept:
        row["discard_rate"] = fit.discard_rate(p).value
    row["unsampled_share"] = round(fit.unsampled_share(p), 4)
    row["extrapolated_share"] = round(fit.extrapolated_share(p), 4)
    return row


def _comparisons(fit: "Fit", targets: Sequence[float]) -> list[dict[str, object]]:
    """A method that lacks the data that it needs gives None."""
    from failfast.spectrum import fit_corrected_power_law, fit_power_law, importance_sum

    counts = fit.counts
    methods: dict[str, Callable[[float], SupportsFloat]] = {
        "importance_sum": lambda p: importance_sum(counts, p).bounds.value,
        "lower_bound": lambda p: importance_sum(counts, p).bounds.low,
        "upper_bound": lambda p: importance_sum(counts, p).bounds.high,
        "power_law": lambda p: fit_power_law(counts).rate(p),
        "corrected_power_law": lambda p: fit_corrected_power_law(counts, 2 * fit.onset_weight).rate(
            p
        ),
    }
    rows: list[dict[str, object]] = [{"p": p, **dict.fromkeys(methods)} for p in targets]
    for name, method in methods.items():
        with contextlib.suppress(InputError):
            for row, p in zip(rows, targets, strict=True):
                row[name] = float(method(p))
    return rows

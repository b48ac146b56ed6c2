"""`failfast status`."""

import dataclasses
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._options import json_option
from failfast.cli._printing import print_json, print_table

if TYPE_CHECKING:
    from failfast.analysis import Case
    from failfast.study import Study, Summary

_SYSTEMS_SHOWN, _CAUSES_SHOWN = 8, 5


@click.command("status")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path), default="results")
@click.option("--all", "in_full", is_flag=True, help="Show each system, even of more than 8.")
@json_option
def command(folder: Path, in_full: bool, as_json: bool) -> None:
    """Show a run's jobs, its cost and its estimates so far."""
    from failfast.study import Study, failures, slurm_ledger, stop_cause, summary

    study = Study.open(folder)
    whole, failed = summary(study), failures(study)
    ledger, stop = slurm_ledger(study), stop_cause(study)
    finished = whole.systems["done"] == len(study.cases) and not (ledger and ledger.jobs)
    slurm = ledger and {key: value for key, value in vars(ledger).items() if key != "run"}
    if as_json:
        print_json(
            {
                "finished": finished,
                "core_hours": whole.core_seconds / 3600,
                "summary": dataclasses.asdict(whole),
                "systems": [_describe(study, case) for case in study.cases],
                "failures": [{"job": job, "cause": cause} for job, cause in failed],
                "slurm": slurm,
                "stopped": stop and str(stop),
            }
        )
        return
    _print_summary(whole, finished=finished)
    _print_failures(failed, None if in_full else _CAUSES_SHOWN)
    if slurm:
        _print_slurm(slurm)
    if stop:
        click.echo(f"Stopped: {stop}")
    if len(study.cases) > _SYSTEMS_SHOWN and not in_full:
        click.echo("--all shows the stages and the estimates of each system.")
        return
    click.echo()
    for case in study.cases:
        _print_system(_describe(study, case))


def _print_summary(whole: "Summary", *, finished: bool) -> None:
    from failfast.study import core_time, duration

    text = f"{'Finished' if finished else 'Unfinished'}; {core_time(whole.core_seconds)} spent."
    if not finished and whole.systems["done"] == sum(whole.systems.values()):
        text += " Only the tables and figures are left."
    elif not finished:
        text += f" The work known so far needs roughly {core_time(whole.core_seconds_left)} more"
        left = whole.seconds_left
        text += "." if left is None else f", or {duration(left)} on the cores now at work."
    click.echo(text)
    for name, counts in (("Systems", whole.systems), ("Jobs", whole.jobs)):
        click.echo(f"{name}: {', '.join(f'{n:,} {state}' for state, n in counts.items())}.")


def _print_failures(failed: list[tuple[str, str]], most: int | None) -> None:
    by_cause = defaultdict(list)
    for job, cause in failed:
        by_cause[cause].append(job)
    causes = sorted(by_cause, key=lambda cause: -len(by_cause[cause]))
    for cause in causes[:most]:
        first, *others = by_cause[cause]
        click.echo(f"Failed: {first}{f' and {len(others)} more' if others else ''}: {cause}")
    if most and causes[most:]:
        click.echo(f"There are {len(causes) - most} more causes.")


def _describe(study: "Study", case: "Case") -> dict[str, Any]:
    from failfast.analysis import collect, evidence_at
    from failfast.core import Floor, StoreError
    from failfast.study import is_draft, progress

    stages = [dataclasses.asdict(stage) for stage in progress(study, case)]
    described = {"name": case.name, "stages": stages, "estimates": []}
    if is_draft(case):
        return described | {"stages": [], "warnings": ["It has not begun."]}
    try:
        result = collect(study, case)
    except StoreError as error:
        return described | {"warnings": [str(error)]}
    assert result.findings
    estimates = [
        {
            "technique": each.technique,
            "p": p,
            "rate": rate.value,
            "low": rate.low,
            "high": rate.high,
        }
        for p in result.rates
        for each in evidence_at(result.findings, p)
        if not isinstance(each.rate, Floor)
        for rate in [each.numbers]
    ]
    warnings = [*result.notes, *(result.fit.warnings if result.fit else ())]
    if result.importance:
        warnings += result.importance.problems
    if result.splitting:
        warnings += [f"Splitting has not converged: {text}" for text in result.splitting.problems]
    return described | {"estimates": estimates, "warnings": warnings}


def _print_slurm(slurm: dict[str, Any]) -> None:
    counts = (f"{n} {key.replace('_', ' ')}" for key, n in slurm.items() if type(n) is int and n)
    click.echo(f"Batch jobs of the last run: {', '.join(counts) or 'none'}.")
    for (state, reason), n in Counter((j["state"], j["reason"]) for j in slurm["jobs"]).items():
        click.echo(f"Now {state.lower()}: {n}" + ("" if reason == "None" else f" ({reason})"))
    if slurm["trouble"]:
        click.echo(f"Waiting: {slurm['trouble']}")


def _print_system(system: dict[str, Any]) -> None:
    click.echo(system["name"])
    for rows in (system["stages"], system["estimates"]):
        if rows:
            print_table([key.replace("_", "-") for key in rows[0]], [[*r.values()] for r in rows])
            click.echo()
    for warning in system["warnings"]:
        click.echo(f"{warning}\n")

"""`failfast status`."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._options import json_option
from failfast.cli._printing import print_json, print_table

if TYPE_CHECKING:
    from failfast.analysis import Case
    from failfast.study import Study


@click.command("status")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path), default="results")
@json_option
def command(folder: Path, as_json: bool) -> None:
    """Show a run's jobs, its cost and its estimates so far."""
    from failfast.study import Study, core_seconds, failures, slurm_ledger, stop_cause

    study = Study.open(folder)
    systems = [_describe(study, case) for case in study.cases]
    failed = [{"job": str(job), "cause": cause} for job, cause in failures(study)]
    finished = all(row["done"] == row["total"] for system in systems for row in system["stages"])
    hours = core_seconds(study) / 3600
    ledger, stop = slurm_ledger(study), stop_cause(study)
    slurm = ledger and {key: value for key, value in vars(ledger).items() if key != "run"}
    if as_json:
        state = {"finished": finished, "core_hours": hours, "systems": systems, "failures": failed}
        print_json(state | {"slurm": slurm, "stopped": stop and str(stop)})
        return
    for system in systems:
        _print_system(system)
    for failure in failed:
        click.echo("Failed: {job}: {cause}".format(**failure))
    if slurm:
        _print_slurm(slurm)
    if stop:
        click.echo(f"Stopped: {stop}")
    click.echo(f"{'Finished' if finished else 'Unfinished'}; {hours:.3g} core-hours spent.")


def _describe(study: "Study", case: "Case") -> dict[str, Any]:
    from failfast.analysis import collect, evidence_at
    from failfast.core import Floor, StoreError
    from failfast.study import progress

    stages = [dataclasses.asdict(stage) for stage in progress(study, case)]
    described = {"name": case.name, "stages": stages, "estimates": []}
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
    click.echo(f"SLURM jobs of the last run: {', '.join(counts) or 'none'}.")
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

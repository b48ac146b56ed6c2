"""`failfast run`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._answers import answers_json, print_answers
from failfast.cli._options import decoder_options, json_option, max_work_option, target_rate_option
from failfast.cli._printing import note, print_json
from failfast.cli._system_options import system_options
from failfast.core import InputError

if TYPE_CHECKING:
    from failfast.study import Study


@click.command("run")
@click.argument("sources", metavar="SYSTEM...", nargs=-1)
@click.option("--out", metavar="DIR", help="The output folder.  [default: results]")
@click.option("--profile", help="slurm, jobqueue, generic, or the folder of a Snakemake profile.")
@click.option(
    "--submit",
    is_flag=True,
    help="With a profile, run the controller as a batch job too, and return at once.",
)
@click.option(
    "--config",
    "config_file",
    type=click.Path(path_type=Path),
    help="A config file. SYSTEM and the other options take precedence over it.",
)
@click.option(
    "--p", "rates", type=float, multiple=True, help="An error rate to report. May be repeated."
)
@click.option(
    "--precision",
    type=float,
    metavar="R",
    help="Work in rounds until each interval is within a factor of 1 + R either way. By default "
    "the effort is fixed.",
)
@max_work_option
@target_rate_option
@click.option("--scale", type=float, help="A factor on the effort of every technique.")
@click.option("--seed", type=click.IntRange(min=0), help="Root random seed.  [default: 0]")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="Cores to use here (by default all), or with a profile, workers in each job.",
)
@system_options
@decoder_options
@json_option
def command(
    sources: tuple[str, ...],
    system_settings: dict[str, Any],
    config_file: Path | None,
    profile: str | None,
    submit: bool,
    workers: int | None,
    as_json: bool,
    out: str | None,
    rates: tuple[float, ...],
    precision: float | None,
    max_work: float | None,
    target_rate: float | None,
    scale: float | None,
    seed: int | None,
    decoder: str | None,
    decoder_option: tuple[str, ...],
) -> None:
    """Run the workflow, here or on a cluster, and write a report.

    Writes report.html, results.zarr, tables/ and figures/. Run it again to resume, or to add work.
    """
    from failfast.cluster import local_settings
    from failfast.decoders import DecoderSpec
    from failfast.report import check_report
    from failfast.study import check_study, find_profile, launch, make_study, overlay, read_config

    changes: dict[str, Any] = {
        "output": out,
        "rates": rates,
        "precision": precision,
        "max_work": max_work,
        "target_rate": target_rate,
    }
    changes |= {"scale": scale, "seed": seed, "decoder": decoder}
    changes |= {"decoder_options": DecoderSpec.parse(None, decoder_option).options}
    changes = {key: value for key, value in changes.items() if value not in (None, (), {})}
    config = overlay(read_config(config_file) if config_file else {}, changes)
    given = {name: value for name, value in system_settings.items() if value not in (None, (), {})}
    if sources:
        config["systems"] = [{"source": source, **given} for source in sources]
    elif not config_file:
        raise InputError("name a SYSTEM, such as bb6-circuit or a .stim file, or give --config")
    elif given:
        raise InputError(
            f"{next(iter(given))} applies to a SYSTEM; in a config, put it in the entry"
        )
    if submit and not profile:
        raise InputError("--submit needs a --profile, such as slurm or jobqueue")
    if profile and workers:
        config = overlay(config, {"execution": {"workers": workers}})
    cores = local_settings(None if profile else workers, None).workers
    study = make_study(config, drafts=True)
    found = find_profile(profile) if profile else None
    for text in check_study(study):
        note(text)
    if submit and found:
        _submit(study, found, as_json)
        return
    print_once = functools.cache(lambda: _print(study, as_json))
    launch(study, cores=cores, profile=found, when_gathered=print_once)
    print_once()
    if not as_json:
        click.echo(f"\n{study.path('report.html')}")
    check_report(study.path())


def _print(study: "Study", as_json: bool) -> None:
    from failfast.store import open_results

    stored = open_results(study.path())
    results = [stored[case.name] for case in study.cases]
    outputs = {"report": "report.html", "results": "results.zarr", "tables": "tables"}
    if as_json:
        paths = {key: str(study.path(name)) for key, name in outputs.items()}
        print_json(paths | answers_json(results))
    else:
        print_answers(results)


def _submit(study: "Study", profile: str, as_json: bool) -> None:
    from failfast.study import submit_controller

    job = submit_controller(study, profile)
    if as_json:
        print_json({"controller": job})
    else:
        click.echo(f"The controller is SLURM job {job}. See `failfast status {study.folder}`.")

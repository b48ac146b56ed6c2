"""`failfast run`."""

import os
from pathlib import Path
from typing import Any

import click

from failfast._errors import InputError
from failfast.cli._options import decoder_options, json_option
from failfast.cli._printing import note, print_json
from failfast.cli._system_options import system_options


@click.command("run")
@click.argument("sources", metavar="SYSTEM...", nargs=-1)
@click.option("--out", metavar="DIR", help="The output folder.  [default: results]")
@click.option("--profile", help="slurm, jobqueue, or the folder of a Snakemake profile.")
@click.option(
    "--config",
    "config_file",
    type=click.Path(path_type=Path),
    help="A config file. SYSTEM and the other options take precedence over it.",
)
@click.option(
    "--p", "rates", type=float, multiple=True, help="An error rate to report. May be repeated."
)
@click.option("--scale", type=float, help="A factor on the effort of every technique.")
@click.option("--seed", type=click.IntRange(min=0), help="Root random seed.  [default: 0]")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="Cores to use here (by default all), or with a profile, Dask workers in each job.",
)
@system_options
@decoder_options
@json_option
def command(
    sources: tuple[str, ...],
    system_settings: dict[str, Any],
    config_file: Path | None,
    profile: str | None,
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run all three techniques, and write a report.

    Writes report.html, results.zarr, tables/ and figures/. Run it again to resume, or to add work.
    """
    from failfast.study._config import make_study, overlay, read_config
    from failfast.study._launch import check_study, find_profile, launch

    config = overlay(read_config(config_file) if config_file else {}, _changes(**options))
    given = {name: value for name, value in system_settings.items() if value not in (None, {})}
    if sources:
        config["systems"] = [{"source": source, **given} for source in sources]
    elif not config_file:
        raise InputError("name a SYSTEM, such as bb6-circuit or a .stim file, or give --config")
    elif given:
        raise InputError(
            f"{next(iter(given))} applies to a SYSTEM; in a config, put it in the entry"
        )
    if profile and workers:
        config = overlay(config, {"execution": {"workers": workers}})
    study = make_study(config)
    found = find_profile(profile) if profile else None
    for text in check_study(study):
        note(text)
    launch(study, cores=workers or _cores(), profile=found)
    outputs = {"report": "report.html", "results": "results.zarr", "tables": "tables"}
    if as_json:
        print_json({key: str(study.path(name)) for key, name in outputs.items()})
    else:
        click.echo(study.path("report.html"))


def _changes(
    out: str | None, decoder: str | None, decoder_option: tuple[str, ...], **others: Any
) -> dict[str, Any]:
    from failfast.decoders._spec import DecoderSpec

    spec = DecoderSpec.parse(None, decoder_option)
    changes = {"output": out, "decoder": decoder, "decoder_options": spec.options, **others}
    return {key: value for key, value in changes.items() if value not in (None, (), {})}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

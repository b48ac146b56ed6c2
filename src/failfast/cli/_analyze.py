"""`failfast analyze`."""

import time
from pathlib import Path
from typing import Any

import click

from failfast.cli._answers import answers_json, print_answers
from failfast.cli._options import (
    decoder_options,
    json_option,
    max_work_option,
    seed_option,
    targets_option,
)
from failfast.cli._printing import note, print_json
from failfast.cli._system_options import system_options


@click.command("analyze")
@click.argument("sources", metavar="SYSTEM...", nargs=-1, required=True)
@targets_option("each system as written")
@click.option(
    "--precision",
    type=float,
    default=0.2,
    show_default=True,
    metavar="R",
    help="Work until each interval is within a factor of 1 + R either way.",
)
@max_work_option
@click.option(
    "--budget",
    type=float,
    metavar="SECONDS",
    help="Stop after this time on the clock, in place of the default --max-work.",
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the results and a report here. A second call resumes there.",
)
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="Cores to use, by default all. The numbers do not depend on it.",
)
@seed_option
@system_options
@decoder_options
@json_option
def command(
    sources: tuple[str, ...],
    targets: tuple[float, ...],
    precision: float,
    max_work: float | None,
    budget: float | None,
    out: Path | None,
    workers: int | None,
    seed: int,
    system_settings: dict[str, Any],
    decoder: str | None,
    decoder_option: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find the logical error rate, to the precision asked.

    A pilot tries the techniques, and further rounds go where they narrow the answer most. Ctrl-C
    gives the answer so far.
    """
    started = time.time()
    from failfast.decoders import DecoderSpec
    from failfast.study import Loaded, Run, entry_of, make_case, named_apart, work_limit
    from failfast.system import SystemSpec

    named = DecoderSpec.parse(decoder, decoder_option)
    keys = {"rates": targets, "precision": precision, "max_work": work_limit(max_work, budget)}
    keys |= {"seed": seed, "decoder": named.name, "decoder_options": named.options}
    specs = (named.reading(SystemSpec(source, **system_settings)) for source in sources)
    entries = [entry_of(spec, keys, "the options") for spec in specs]
    systems = [entry.load() for entry in entries]
    cases = named_apart([make_case(e, system=s) for e, s in zip(entries, systems, strict=True)])
    for case, system in zip(cases, systems, strict=True):
        for text in filter(None, (*system.notes, f"Decoder: {case.decoder}", case.decoder_grounds)):
            note(f"{case.name}: {text}" if len(cases) > 1 else text)
    run = Run(out=out, workers=workers, budget=budget, progress=True, started=started)
    results = run.analyze(list(map(Loaded, cases, systems)))
    if as_json:
        print_json(answers_json(results) | {"report": out and str(out / "report.html")})
    else:
        print_answers(results)
        click.echo(f"\n{out / 'report.html'}\n" if out else "", nl=False)
    if out:
        from failfast.report import check_report

        check_report(out)

"""`failfast analyze`."""

import re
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
    target_rate_option,
    targets_option,
)
from failfast.cli._printing import note, print_json
from failfast.cli._system_options import system_options

_FEW = 3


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
@target_rate_option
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
    "--sinter-csv",
    metavar="FILE",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write the rates here for `sinter plot`. --out writes them to tables/sinter.csv.",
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
    target_rate: float | None,
    sinter_csv: Path | None,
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

    SYSTEM may be a pattern such as 'circuits/*.stim', or a range such as rs5..21-circuit. Systems
    that differ only in distance and rounds are compared as a family.
    """
    started = time.time()
    from failfast.decoders import DecoderSpec
    from failfast.study import Loaded, Run, entry_of, expanded, make_case, named_apart, work_limit
    from failfast.system import SystemSpec

    named = DecoderSpec.parse(decoder, decoder_option)
    keys = {"rates": targets, "precision": precision, "max_work": work_limit(max_work, budget)}
    keys |= {"seed": seed, "decoder": named.name, "decoder_options": named.options}
    keys |= {"target_rate": target_rate}
    specs = (
        named.reading(SystemSpec(source, **system_settings))
        for each in sources
        for source in expanded(each)
    )
    entries = [entry_of(spec, keys, "the options") for spec in specs]
    systems = [entry.load() for entry in entries]
    cases = named_apart([make_case(e, system=s) for e, s in zip(entries, systems, strict=True)])
    said: set[str] = set()
    for case, system in zip(cases, systems, strict=True):
        for text in filter(None, (*system.notes, f"Decoder: {case.decoder}", case.decoder_grounds)):
            # Of many systems, only the first that has a note shows it, whatever its numbers.
            if (gist := re.sub(r"\d[\d.e+-]*", "", text)) not in said or len(cases) <= _FEW:
                note(f"{case.name}: {text}" if len(cases) > 1 else text)
            said.add(gist)
    run = Run(out=out, workers=workers, budget=budget, progress=True, started=started)
    results = run.analyze(list(map(Loaded, cases, systems)))
    if sinter_csv:
        from failfast.report import write_sinter_csv

        write_sinter_csv(results, sinter_csv)
    if as_json:
        print_json(answers_json(results) | {"report": out and str(out / "report.html")})
    else:
        print_answers(results)
        click.echo(f"\n{out / 'report.html'}\n" if out else "", nl=False)
    if out:
        from failfast.report import check_report

        check_report(out)

"""`failfast analyze`."""

import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._answers import answers_json, print_answers
from failfast.cli._options import (
    decoder_timeout_option,
    decoders_options,
    json_option,
    max_work_option,
    seed_option,
    target_rate_option,
    targets_option,
)
from failfast.cli._printing import note, print_json
from failfast.cli._system_options import system_options
from failfast.core import check_output

if TYPE_CHECKING:
    from failfast.analysis import Result
    from failfast.study import Loaded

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
@click.option(
    "--confirm",
    is_flag=True,
    help="Spend whatever the limit on work leaves on confirming each rate.",
)
@target_rate_option
@click.option(
    "--budget",
    type=float,
    metavar="SECONDS",
    help="End the whole command after about this time on the clock, in "
    "place of the default --max-work.",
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
@decoders_options
@decoder_timeout_option
@json_option
def command(
    sources: tuple[str, ...],
    targets: tuple[float, ...],
    precision: float,
    max_work: float | None,
    confirm: bool,
    target_rate: float | None,
    sinter_csv: Path | None,
    budget: float | None,
    out: Path | None,
    workers: int | None,
    seed: int,
    system_settings: dict[str, Any],
    decoder: tuple[str, ...],
    decoder_timeout: float | None,
    decoder_option: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find the logical error rate, to the precision asked.

    A pilot tries the techniques, and further rounds go where they narrow the answer most. Ctrl-C
    gives the answer so far.

    SYSTEM may be a pattern such as 'circuits/*.stim', or a range such as rs5..21-circuit. Systems
    that differ only in distance and rounds are compared as a family.
    """
    started = time.monotonic()
    from failfast.cluster import local_settings
    from failfast.decoders import DecoderSpec
    from failfast.readers import SystemSpec
    from failfast.study import Budget, Run, Wanted, expanded

    allowed = Budget(budget, started)
    keys = {"rates": targets, "precision": precision, "max_work": allowed.work_limit(max_work)}
    keys |= {"seed": seed, "target_rate": target_rate, "confirm": confirm}
    named = {str(s): s for s in (DecoderSpec.parse(d, decoder_option) for d in decoder or [None])}
    wanted = [
        Wanted(system=SystemSpec(source, **system_settings), decoder=spec, keys=keys)
        for each in sources
        for source in expanded(each)
        for spec in named.values()
    ]
    if sinter_csv:
        check_output(sinter_csv)
    settings = local_settings(workers, decoder_timeout)
    run = Run(out=out, settings=settings, budget=allowed, progress=True)
    outcome = run.analyze(wanted, _announce)
    if results := outcome.results:
        try:
            _print(results, out, as_json)
        finally:
            run.keep(outcome, sinter_csv)
        if out and not as_json and (out / "report.html").exists():
            click.echo(f"\n{out / 'report.html'}")
    for text in outcome.notes:
        note(text)
    for error in outcome.errors[:-1]:
        note(f"Error: {error}")
    if outcome.errors:
        raise outcome.errors[-1]


def _announce(systems: Sequence["Loaded"]) -> None:
    from failfast.analysis import Findings, Result, not_comparable

    said: set[str] = set()
    for case, system in ((each.case, each.system) for each in systems):
        for text in filter(None, (*system.notes, f"Decoder: {case.decoder}", case.decoder_grounds)):
            # Of many systems, only the first that has a note shows it, whatever its numbers.
            if (gist := re.sub(r"\d[\d.e+-]*", "", text)) not in said or len(systems) <= _FEW:
                note(f"{case.name}: {text}" if len(systems) > 1 else text)
            said.add(gist)
    planned = [
        Result.of(
            Findings(system=each.system, rates=each.case.rates),
            name=each.case.name,
            decoder=str(each.case.decoder),
            metadata=each.case.metadata,
        )
        for each in systems
    ]
    for text in not_comparable(planned):
        note(text)


def _print(results: Sequence["Result"], out: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(answers_json(results) | {"report": out and str(out / "report.html")})
    else:
        print_answers(results)

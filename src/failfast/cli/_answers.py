"""The answers of an analysis, as a table and as JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from failfast.cli._families import family_json, print_families
from failfast.cli._printing import print_table

if TYPE_CHECKING:
    from failfast.analysis import Answer, Result
    from failfast.core import Estimate

_MOST_WARNED = 3


def answers_json(results: Sequence["Result"]) -> dict[str, object]:
    from failfast.analysis import families, seen_together

    systems = [_system_json(result) for result in seen_together(results)]
    return {"systems": systems, "families": [family_json(each) for each in families(results)]}


def _system_json(result: "Result") -> dict[str, object]:
    return {
        "name": result.name,
        "decoder": result.decoder,
        "metadata": result.metadata,
        "rates": [_rate_json(result, result.answer(p)) for p in result.rates],
        "decodes": result.decodes,
        "cleared_weight": result.cleared_weight,
        "core_seconds": sum(result.core_seconds.values()),
        "finished": not result.unfinished,
        "shortfall": result.shortfall,
        "decoder_grounds": result.decoder_grounds,
        "warnings": result.warnings,
    }


def _rate_json(result: "Result", answer: "Answer") -> dict[str, object]:
    row: dict[str, object] = {"p": answer.p, "rate": answer.numbers.value}
    names = ("low", "high", "technique", "kind", "verdict", "reasons")
    row |= {name: getattr(answer, name) for name in names}
    if result.system.rounds and result.grows_with_rounds:
        row["per_round"] = asdict(result.per_round(answer.numbers))
    if result.discards:
        row["discard_rate"] = result.discard_rate(answer.p).value
    if curve := result.tables.rows("gaps", p=answer.p):
        keys = ("gap", "rate", "low", "high", "discard_rate")
        row["gap_curve"] = [{key: each[key] for key in keys} for each in curve]
    return row


def print_answers(results: Sequence["Result"]) -> None:
    """A row for each system and p, and then the grounds for each verdict short of confirmed."""
    from failfast.analysis import CONFIRMED, families, seen_together

    found = [(result, result.answer(p)) for result in seen_together(results) for p in result.rates]
    rows = [_row(result, answer) for result, answer in found]
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_table(columns, ([row[name] for name in columns] for row in rows))
    remarks = [
        f"{result.name} at p = {answer.p:g}: {' '.join(answer.reasons)}"
        for result, answer in found
        if answer.verdict != CONFIRMED
    ]
    remarks += [f"{result.name}: {result.shortfall}" for result in results if result.shortfall]
    warned = [result for result in results if result.warnings]
    remarks += [f"{each.name}: {text}" for each in warned[:_MOST_WARNED] for text in each.warnings]
    if (more := len(warned) - _MOST_WARNED) > 0:
        remarks.append(f"{more} more systems have warnings, which --json and the report give.")
    if remarks:
        click.echo("\n" + "\n".join(remarks))
    print_families(families(results))


def _row(result: "Result", answer: "Answer") -> dict[str, object]:
    kind = "" if answer.kind in ("estimate", "") else f" ({answer.kind})"
    discards = result.discards
    return {
        "system": result.name,
        "p": f"{answer.p:g}",
        "rate [95% interval]": _interval(answer.numbers) or "-",
        "per round": _interval(result.per_round(answer.numbers), ends=False),
        "discarded": f"{result.discard_rate(answer.p).value:.2%}" if discards else None,
        "from": answer.technique + kind or "-",
        "verdict": answer.verdict,
        "cleared weight": result.cleared_weight,
    }


def _interval(rate: "Estimate", *, ends: bool = True) -> str | None:
    if math.isnan(rate.low):
        return None
    if math.isnan(rate.high):
        return f"at least {rate.low:.2e}"
    if rate.high >= 1 and 0 < rate.value < 0.1:
        return f"{rate.value:.2e}" + " (no interval)" * ends
    if not rate.value:
        return f"at most {rate.high:.2e}" if rate.high else "0"
    return f"{rate.value:.2e}" + (f" [{rate.low:.2e}, {rate.high:.2e}]" if ends else "")

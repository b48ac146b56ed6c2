"""The answers of an analysis, as a table and as JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from failfast.cli._comparisons import comparison_json, print_comparisons
from failfast.cli._families import family_json, print_families
from failfast.cli._printing import print_table

if TYPE_CHECKING:
    from failfast.analysis import Answer, Result
    from failfast.core import Estimate
    from failfast.records import Row

_MOST_WARNED, _MOST_CURVES, _CUTS_SHOWN = 3, 3, 12


def answers_json(results: Sequence["Result"]) -> dict[str, object]:
    from failfast.analysis import comparisons, families, seen_together

    systems = [_system_json(result) for result in seen_together(results)]
    return {
        "systems": systems,
        "families": [family_json(each) for each in families(results)],
        "comparisons": [comparison_json(each) for each in comparisons(results)],
    }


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
        keys = ["gap", "rate", "low", "high", "discard_rate"]
        row["gap_curve"] = [{key: each[key] for key in keys} for each in curve]
    if groups := _groups(result, answer.p):
        keys = ["rate", "low", "high", "technique", "kind", "verdict"]
        row["groups"] = {name: {key: own[key] for key in keys} for name, own in groups.items()}
    if share := _undetected(result, answer.p):
        row["undetected_share"] = asdict(share)
    return row


def _groups(result: "Result", p: float) -> dict[str, "Row"]:
    """For each group its narrowest row, with its verdict."""
    if not result.system.groups:
        return {}
    rows = sorted(
        result.tables.rows("groups", p=p), key=lambda x: -x["high"] / (x["low"] or 1e-300)
    )
    best = {row["group"]: row | {"verdict": "unconfirmed", "reason": ""} for row in rows}
    for row in result.tables.rows("group_verdicts", p=p):
        if row["group"] in best:
            best[row["group"]] |= row
    return {name: best[name] for name in result.system.groups if name in best}


def _undetected(result: "Result", p: float) -> "Estimate | None":
    from failfast.core import Estimate

    for row in result.tables.rows("gaps", p=p, requested=True):
        if not math.isnan(row["undetected"]):
            return Estimate(row["undetected"], row["undetected_low"], row["undetected_high"])
    return None


def print_answers(results: Sequence["Result"]) -> None:
    """A row for each system and p, and then the grounds for each verdict short of confirmed."""
    from failfast.analysis import CONFIRMED, families, seen_together

    found = [(result, result.answer(p)) for result in seen_together(results) for p in result.rates]
    rows = [row for result, answer in found for row in _rows(result, answer)]
    columns = [name for name in rows[0] if any(row.get(name) is not None for row in rows)]
    print_table(columns, ([row.get(name, "") for name in columns] for row in rows))
    remarks = [
        f"{result.name} at p = {answer.p:g}: {' '.join(answer.reasons)}"
        for result, answer in found
        if answer.verdict != CONFIRMED
    ]
    remarks += [
        f"{result.name}, group {name}, at p = {answer.p:g}: {own['reason']}"
        for result, answer in found
        for name, own in _groups(result, answer.p).items()
        if own["verdict"] != CONFIRMED and own["reason"]
    ]
    remarks += [
        f"{result.name} at p = {answer.p:g}: {share.value:.0%} [{share.low:.0%}, {share.high:.0%}] "
        "of the failures are errors that post-selection missed, and the others are confident "
        "mistakes."
        for result, answer in found
        if (share := _undetected(result, answer.p))
    ]
    remarks += [f"{result.name}: {result.shortfall}" for result in results if result.shortfall]
    warned = [result for result in results if result.warnings]
    remarks += [f"{each.name}: {text}" for each in warned[:_MOST_WARNED] for text in each.warnings]
    if (more := len(warned) - _MOST_WARNED) > 0:
        remarks.append(f"{more} more systems have warnings, which --json and the report give.")
    if remarks:
        click.echo("\n" + "\n".join(remarks))
    _print_curves(results)
    print_families(related := families(results))
    print_comparisons(results, related)


def _print_curves(results: Sequence["Result"]) -> None:
    """A few of the cuts on confidence, where there are few curves."""
    from failfast.records import estimate_in

    curves = [(r, p, r.tables.rows("gaps", p=p)) for r in results for p in r.rates]
    curves = [curve for curve in curves if len(curve[2]) > 1]
    for result, p, rows in curves if len(curves) <= _MOST_CURVES else ():
        step = next(x for x in (1, 2, 5, 10, 20, 50, 100) if rows[-1]["gap"] <= x * _CUTS_SHOWN)
        click.echo(f"\n{result.name} at p = {p:g}, by the cut on confidence")
        print_table(
            ["dB", "rate [95% interval]", "discarded"],
            (
                [f"{x['gap']:g}", _interval(estimate_in(x)), f"{100 * x['discard_rate']:.3g}%"]
                for x in rows
                if x["requested"] or not x["gap"] % step
            ),
        )


def _rows(result: "Result", answer: "Answer") -> Iterator[dict[str, object]]:
    from failfast.records import estimate_in

    yield (whole := _row(result, answer))
    for name, own in _groups(result, answer.p).items():
        yield {
            "system": f"{result.name}, group {name}",
            "p": whole["p"],
            "rate [95% interval]": _interval(estimate_in(own)) or "-",
            "from": _source(own["technique"], own["kind"]),
            "verdict": own["verdict"],
        }


def _source(technique: str, kind: str) -> str:
    return technique + ("" if kind in ("estimate", "") else f" ({kind})") or "-"


def _row(result: "Result", answer: "Answer") -> dict[str, object]:
    discards = result.discards
    return {
        "system": result.name,
        "p": f"{answer.p:g}",
        "rate [95% interval]": _interval(answer.numbers) or "-",
        "per round": _interval(result.per_round(answer.numbers), ends=False),
        "discarded": f"{result.discard_rate(answer.p).value:.2%}" if discards else None,
        "from": _source(answer.technique, answer.kind),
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

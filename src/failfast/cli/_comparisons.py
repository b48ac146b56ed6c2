"""Comparisons, as a table and as JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from failfast.cli._printing import print_table

if TYPE_CHECKING:
    from failfast.analysis import Comparison, Family, Result

_MOST_ROWS, _MOST_KINDS = 30, 3


def comparison_json(found: "Comparison") -> dict[str, object]:
    ratio, shares = found.ratio, {"only_a": found.only_a, "only_b": found.only_b}
    return {
        "p": found.p,
        "a": found.a,
        "b": found.b,
        "ratio": ratio.value,
        "low": ratio.low,
        "high": ratio.high,
        "established": found.established,
        "paired": found.is_paired,
        **{name: share and asdict(share) for name, share in shares.items()},
    }


def print_comparisons(results: Sequence["Result"], families: Sequence["Family"]) -> None:
    """But for those within a family, which has a table of its own."""
    from failfast.analysis import beside_families, comparisons

    if not (found := beside_families(comparisons(results), families)):
        return
    click.echo()
    print_table(
        ["a", "b", "p", "a / b [95% interval]", "difference"],
        ([x.a, x.b, f"{x.p:g}", _ratio(x), _verdict(x)] for x in found[:_MOST_ROWS]),
    )
    if len(found) > _MOST_ROWS:
        click.echo(f"--json and the report give the other {len(found) - _MOST_ROWS} comparisons.")
        return
    named = {each.name: each for each in results}
    for text in (text for each in found for text in _exclusive(each, named)):
        click.echo(text)


def _ratio(found: "Comparison") -> str:
    ratio = found.ratio
    if not math.isnan(ratio.value):
        return str(ratio)
    if ratio.low > 1 or math.isinf(ratio.high):
        return f"at least {ratio.low:.3g}" if ratio.low else "-"
    return f"at most {ratio.high:.3g}"


def _verdict(found: "Comparison") -> str:
    return "established" if found.established else "not established"


def _exclusive(found: "Comparison", named: dict[str, "Result"]) -> Iterator[str]:
    from failfast.analysis import overlap_in

    for own, other, share in ((found.a, found.b, found.only_a), (found.b, found.a, found.only_b)):
        if share and share.value:
            rows = overlap_in(named[own], named[other], found.p, "exclusive")[:_MOST_KINDS]
            kinds = "; ".join(
                f"{x['share']:.0%} {x['how']} from {x['weight']} faults" for x in rows
            )
            yield (
                f"At p = {found.p:g}, {share.value:.0%} [{share.low:.0%}, {share.high:.0%}] of the "
                f"failures of {own} are not failures of {other}. Roughly: {kinds}."
            )

"""Families, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from failfast.cli._printing import print_table

if TYPE_CHECKING:
    from failfast.analysis import Family
    from failfast.core import Estimate


def family_json(family: "Family") -> dict[str, object]:
    members = [
        {
            "distance": each.distance,
            "rounds": each.rounds,
            "qubits": each.qubits,
            **_ends("rate", each.rate),
            "method": each.method,
            "systems": each.names,
            "step": each.suppression and _ends("lambda", each.suppression),
        }
        for each in family.members
    ]
    return {
        "name": family.name,
        "p": family.p,
        **_ends("lambda", family.suppression),
        "unit": family.unit,
        "distances": members,
        "target": family.target and asdict(family.target),
        "notes": family.notes,
    }


def _ends(name: str, estimate: "Estimate | None") -> dict[str, float | None]:
    if estimate is None:
        return dict.fromkeys((name, "low", "high"))
    return {name: estimate.value, "low": estimate.low, "high": estimate.high}


def print_families(families: Sequence["Family"]) -> None:
    for family in families:
        click.echo(f"\nThe family {family.name} at p = {family.p:g}")
        if family.members:
            print_table(*_table(family))
        click.echo("\n".join([*family.conclusions, *family.notes]))


def _table(family: "Family") -> tuple[tuple[str, ...], list[tuple[object, ...]]]:
    rate = f"rate per {family.unit}"
    if family.is_by_rounds:
        rows = [(m.distance, m.rounds, m.qubits, m.rate) for m in family.members]
        return ("distance", "rounds", "qubits", rate), list(rows)
    steps = [(m.distance, m.qubits, m.rate, m.suppression) for m in family.members]
    return ("distance", "qubits", rate, "Λ from the one before"), list(steps)

"""Families and comparisons as tables."""

from collections.abc import Sequence
from dataclasses import astuple

from failfast.analysis import Comparison, Family
from failfast.core import Estimate
from failfast.records import Table, table_of


def comparisons_table(found: Sequence[Comparison]) -> Table:
    numbers = dict.fromkeys(("p", "ratio", "low", "high", "only_a", "only_b"), float)
    columns: dict[str, type] = {"a": str, "b": str, **numbers, "established": bool, "paired": bool}
    rows = (
        (
            *(x.a, x.b, x.p, *astuple(x.ratio)),
            *(_cells(x.only_a)[0], _cells(x.only_b)[0], x.established, x.is_paired),
        )
        for x in found
    )
    return table_of(columns, rows)


def families_table(families: Sequence[Family]) -> Table:
    numbers = (
        "p",
        "lambda",
        "low",
        "high",
        "target_rate",
        "distance",
        "distance_low",
        "distance_high",
        "qubits",
    )
    columns: dict[str, type] = {"family": str, **dict.fromkeys(numbers, float)}
    columns |= {"kind": str, "unit": str, "notes": str}
    names = ("rate", "distance", "distance_low", "distance_high", "qubits")
    rows = (
        (
            *(each.name, each.p, *_cells(each.suppression)),
            *(getattr(each.target, name, None) for name in names),
            *(each.target.kind if each.target else "", each.unit, " ".join(each.notes)),
        )
        for each in families
    )
    return table_of(columns, rows)


def distances_table(families: Sequence[Family]) -> Table:
    numbers = (
        "p",
        "distance",
        "qubits",
        "rate",
        "low",
        "high",
        "lambda",
        "lambda_low",
        "lambda_high",
    )
    columns: dict[str, type] = {"family": str, **dict.fromkeys(numbers, float), "method": str}
    columns["rounds"] = float
    rows = (
        (
            f.name,
            f.p,
            m.distance,
            m.qubits,
            *_cells(m.rate),
            *_cells(m.suppression),
            m.method,
            m.rounds,
        )
        for f in families
        for m in f.members
    )
    return table_of(columns, rows)


def _cells(estimate: Estimate | None) -> tuple[float | None, ...]:
    return astuple(estimate) if estimate else (None, None, None)

"""The paper's tables."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from failfast.analysis import Findings, Result
from failfast.choice import choose
from failfast.core import BOTH, count
from failfast.paper._data import FEW_FAILURES, Data, is_undersampled
from failfast.paper._targets import (
    CORRELATED,
    COUNTED,
    SPLIT,
    SURFACE,
    TARGETS,
    TORIC,
    Y1,
)
from failfast.records import Table, rows_of, stacked, table_of
from failfast.report import minweight_cells, write_csv, write_latex
from failfast.splitting import SplittingPlan

Row = dict[str, Any]
_SIZES = ("columns", "faults", "detectors", "observables")


@dataclass(frozen=True)
class Tabular:
    """The CSV holds the table, and the LaTeX what `cells` makes of each row."""

    table: Table
    cells: Callable[[Row], Mapping[str, object]] = dict

    def save(self, stem: Path) -> None:
        write_csv(stem.with_suffix(".csv"), self.table)
        rows = [self.cells(row) for row in rows_of(self.table)]
        header = [name.replace("_", " ") for name in (rows[0] if rows else self.table)]
        write_latex(stem.with_suffix(".tex"), header, (row.values() for row in rows))


def systems(data: Data) -> Tabular:
    rows = []
    for name, _ in TARGETS["systems"].needs:
        system = data.system(name)
        decoder = choose(data.case(name).decoder, system).spec.name
        rows.append((name, decoder, *(getattr(system, size) for size in _SIZES)))
    return Tabular(table_of({"system": str, "decoder": str, **dict.fromkeys(_SIZES, int)}, rows))


def minweight(data: Data) -> Tabular:
    return Tabular(
        _minweight(data, COUNTED), lambda row: {"system": row["system"], **minweight_cells(row)}
    )


def minweight_surface(data: Data) -> Tabular:
    def cells(row: Row) -> Mapping[str, object]:
        sizes = {size: count(row[size]) for size in _SIZES[:3]}
        return {"system": row["system"], **sizes, **minweight_cells(row)}

    rows = ([getattr(data.system(name), size) for size in _SIZES[:3]] for name in SURFACE)
    sizes = table_of(dict.fromkeys(_SIZES[:3], int), rows)
    return Tabular({**_minweight(data, SURFACE), **sizes}, cells)


def _minweight(data: Data, names: Iterable[str]) -> Table:
    def table(name: str) -> Table:
        logicals, onset = data.logicals(name), data.onset(name)
        found = Findings(system=data.system(name), rates=(), logicals=logicals, onset=onset)
        return Result.of(found, name=name, decoder="").table("minweight")

    return stacked("system", [(name, table(name)) for name in names])


def correlated_fits(data: Data) -> Tabular:
    names = ("onset_fraction", "gamma1", "gamma2", "onset_weight", "crossover1")
    rows = []
    for name in (name for pair in CORRELATED for name in reversed(pair)):
        counts, fit = data.counts(name), data.fit(name)
        found = fit.parameters if fit else {}
        found = {"gamma1": found.get("gamma", math.nan)} | found
        quality = (fit.deviance, fit.degrees_of_freedom) if fit else (None, None)
        failures = sum(point.errors for point in counts.points)
        row = (*map(found.get, names), counts.faults, *quality, failures, is_undersampled(counts))
        rows.append((name, fit.model if fit else "none", *row))
    columns = {
        "system": str,
        "model": str,
        **dict.fromkeys(names, float),
        "faults": int,
        "deviance": float,
        "degrees_of_freedom": float,
        "failures": int,
        "undersampled": bool,
    }
    return Tabular(table_of(columns, rows))


def y1_counts(data: Data) -> Tabular:
    groups = ("memory", "outcome", BOTH)
    rows = (
        (
            *(point.weight, point.shots, point.errors),
            *(point.group_errors.get(group, 0) for group in groups),
            *(point.invalid, point.errors < FEW_FAILURES),
        )
        for point in data.counts(Y1).by_weight
    )
    names = ("weight", "shots", "errors", *(f"{group}_errors" for group in groups), "invalid")
    return Tabular(table_of({**dict.fromkeys(names, int), "undersampled": bool}, rows))


def splitting_parameters(data: Data) -> Tabular:
    rows = []
    names = (*(part for parts in SPLIT.values() for part in parts), *TORIC)
    for name in filter(data.has_chains, names):
        plan, found = data.get(name, "ladder", SplittingPlan), data.splitting(name)
        ends = (plan.start, plan.ladder[-1], plan.ladder[0])
        runs = (plan.chain_length, found.seeds, found.chains // found.seeds, len(plan.ladder))
        rows.append((name, *ends, *runs, found.decodes, found.lightest_weight, found.converged))
    counted = ("chain_length", "seeds", "repeats", "levels", "decodes", "lightest_failure")
    columns = {
        "system": str,
        **dict.fromkeys(("start", "lowest_p", "highest_p"), float),
        **dict.fromkeys(counted, int),
        "converged": bool,
    }
    return Tabular(table_of(columns, rows))

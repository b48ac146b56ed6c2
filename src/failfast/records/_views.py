"""Each technique's stored conclusions, under the names that its own result has.

They only look numbers up, so a method can change or go and leave them as they are.
"""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from failfast.core import (
    Counts,
    Estimate,
    Floats,
    Floor,
    InputError,
    Ints,
    no_ints,
    per_round,
)
from failfast.records._curves import row_at
from failfast.records._table import Row
from failfast.records._tables import Tables, estimate_in
from failfast.system import FaultSets, System


@dataclass(frozen=True, kw_only=True, eq=False)
class _View:
    tables: Tables = field(repr=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> None:
            raise AttributeError(
                f"a stored result keeps what was concluded, and has no {name!r}. The result that "
                "`analyze` returns has each technique's own state"
            )

    def _on_curve(self, technique: str, p: float, what: str) -> Row:
        return row_at(self.tables.rows("curves", technique=technique), p, what)

    def _spectrum(self, technique: str) -> dict[int, Estimate]:
        rows = self.tables.rows("spectrum", technique=technique)
        return {row["weight"]: estimate_in(row, "fraction") for row in rows}

    def _fraction(self, technique: str, weight: int) -> Estimate:
        if weight not in (stored := self._spectrum(technique)):
            weights = ", ".join(map(str, stored))
            raise InputError(f"the store holds f(w) at the weights {weights}, and not at {weight}")
        return stored[weight]


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredFit(_View):
    model: str
    parameters: dict[str, float]
    deviance: float
    degrees_of_freedom: float
    p_value: float
    poor: bool
    onset_weight: int
    onset_range: tuple[int, int]
    uses_splitting: bool
    warnings: tuple[str, ...]
    counts: Counts | None = field(repr=False)

    @classmethod
    def of(cls, tables: Tables, counts: Counts | None) -> Self | None:
        if not (rows := tables.rows("fit")):
            return None
        same = ("model", "deviance", "degrees_of_freedom", "p_value", "poor", "onset_weight")
        quoted = tables.rows("fit_parameters", quoted=True)
        return cls(
            tables=tables,
            parameters={row["parameter"]: row["value"] for row in quoted},
            onset_range=(rows[0]["onset_low"], rows[0]["onset_high"]),
            uses_splitting=tables.summary["fit_uses_splitting"],
            warnings=tables.remarks("fit"),
            counts=counts,
            **{name: rows[0][name] for name in same},
        )

    def rate(self, p: float) -> Estimate:
        return estimate_in(self._at(p))

    def rate_per_round(self, p: float) -> Estimate:
        if not self.counts or not self.counts.rounds:
            raise InputError("a rate per round needs the number of rounds")
        return per_round(self.rate(p), self.counts.rounds, self.tables.summary["guess_rate"])

    def discard_rate(self, p: float) -> Estimate:
        """Its interval is not stored."""
        share = self._at(p)["discard_rate"]
        return Estimate(share, *[math.nan if share else 0.0] * 2)

    def unsampled_share(self, p: float) -> float:
        return float(self._at(p)["unsampled_share"])

    def extrapolated_share(self, p: float) -> float:
        return float(self._at(p)["extrapolated_share"])

    def spectrum(self, weight: int) -> Estimate:
        """With post-selection, among the sets that are kept."""
        kept = [row["share"] for row in self.tables.rows("fit_kept", weight=weight)] or [1.0]
        return self._fraction("fit", weight).scaled(1 / kept[0] if kept[0] else math.nan)

    def _at(self, p: float) -> Row:
        return self._on_curve("fit", p, "the fitted rate")


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredSplitting(_View):
    moves: str
    seeds: int
    chains: int
    start: float
    decodes: int
    lightest_weight: int
    converged: bool
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    targets: tuple[float, ...]

    @classmethod
    def of(cls, tables: Tables, targets: tuple[float, ...]) -> Self | None:
        if not (rows := tables.rows("splitting")):
            return None
        same = ("moves", "seeds", "chains", "start", "decodes", "lightest_weight", "converged")
        return cls(
            tables=tables,
            problems=tables.remarks("splitting"),
            warnings=tables.remarks("splitting's decoder"),
            targets=targets,
            **{name: rows[0][name] for name in same},
        )

    def rate(self, p: float) -> Estimate:
        return estimate_in(self._on_curve("splitting", p, "splitting's rate"))

    def discard_rate(self, p: float) -> float:
        return float(self._on_curve("splitting", p, "splitting's rate")["discard_rate"])

    def fraction(self, weight: int) -> Estimate:
        return self._fraction("splitting", weight)

    @property
    def spectrum(self) -> dict[int, Estimate]:
        return self._spectrum("splitting")

    @property
    def lightest(self) -> Ints:
        return self.tables.sets("splitting")[0]

    @property
    def levels(self) -> tuple[SimpleNamespace, ...]:
        """The rows of the table `levels`."""
        return tuple(SimpleNamespace(**row) for row in self.tables.rows("levels"))


class StoredFailures(NamedTuple):
    faults: FaultSets
    weights: Floats
    trials: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredImportance(_View):
    targets: tuple[float, ...]
    decodes: int
    complete: bool
    problems: tuple[str, ...]

    @classmethod
    def of(cls, tables: Tables) -> Self | None:
        if not tables.summary["has_importance"]:
            return None
        rows = tables.rows("importance")
        return cls(
            tables=tables,
            targets=tuple(row["p"] for row in rows),
            decodes=tables.summary["importance_decodes"],
            complete=all(row["complete"] for row in rows),
            problems=tables.remarks("importance"),
        )

    def rate(self, p: float) -> Estimate | Floor:
        rate = estimate_in(self._at(p))
        return Floor(rate) if self.is_floor(p) else rate

    def is_floor(self, p: float) -> bool:
        return math.isnan(self._at(p)["covered_share"])

    def upper_bound(self, p: float) -> float:
        return float(self._at(p)["upper_bound"])

    def lower_bound(self, p: float) -> float:
        return float(np.nan_to_num(self._at(p)["lower_bound"]))

    def discard_rate(self, p: float) -> float:
        (row,) = self.tables.rows("curves", technique="importance", p=self._at(p)["p"])
        return float(row["discard_rate"])

    def by_weight(self, p: float) -> dict[int, Estimate]:
        rows = self.tables.rows("importance_weights", p=self._at(p)["p"])
        return {row["weight"]: estimate_in(row) for row in rows}

    def failures(self, p: float) -> StoredFailures:
        table = self.tables.table("failures")
        here = table["p"] == self._at(p)["p"]
        columns = self.tables.table("failure_columns")["column"][np.repeat(here, table["weight"])]
        offsets = np.concatenate([[0], np.cumsum(table["weight"][here])]).astype(np.int64)
        return StoredFailures(
            FaultSets(offsets, columns), table["share"][here], table["trial"][here]
        )

    def _at(self, p: float) -> Row:
        if row := self.tables.at("importance", p):
            return row
        drawn = ", ".join(f"{target:g}" for target in self.targets)
        raise InputError(f"failures were drawn at p = {drawn}, and not at {p:g}")


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredLogicals(_View):
    distance_low: int | None
    distance_high: int | None
    compressed: int
    expanded: int
    complete: bool
    method: str

    @classmethod
    def of(cls, tables: Tables) -> Self | None:
        if not (rows := tables.rows("minweight")):
            return None
        return cls(
            tables=tables,
            distance_low=_whole(rows[0]["distance_low"]),
            distance_high=_whole(rows[0]["distance_high"]),
            compressed=int(rows[0]["compressed"]),
            expanded=int(rows[0]["expanded"]),
            complete=rows[0]["complete"],
            method=rows[0]["method"],
        )

    @property
    def witness(self) -> Ints:
        return next((rows[0] for rows in self.tables.sets("witness")), no_ints())

    def explain(self, system: System | None = None) -> tuple[str, ...]:
        """The witness as it was named when it was stored, which needs no system."""
        return tuple(row["fault"] for row in self.tables.rows("witness"))


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredOnset(_View):
    weight: int | None
    restrictions: int
    restrictions_error: float
    fails: int
    fails_error: float
    fraction: float
    fraction_error: float
    kind: str
    complete: bool
    conditional: bool
    decoder_fails: Estimate | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, tables: Tables) -> Self | None:
        if not tables.summary["has_onset"] or not (rows := tables.rows("minweight")):
            return None
        row = rows[0]
        numbers = ("restrictions_error", "fails_error", "fraction", "fraction_error")
        fails = Estimate(*(row[f"decoder_fails{end}"] for end in ("", "_low", "_high")))
        return cls(
            tables=tables,
            weight=_whole(row["onset_weight"]),
            restrictions=int(row["restrictions"] or 0),
            fails=int(row["fails"] or 0),
            kind=row["kind"],
            complete=tables.summary["onset_complete"],
            conditional=tables.summary["onset_conditional"],
            decoder_fails=None if math.isnan(fails.value) else fails,
            notes=tables.remarks("onset"),
            **{name: float(np.nan_to_num(row[name])) for name in numbers},
        )

    @property
    def bound(self) -> bool:
        return "bound" in self.kind

    @property
    def sampled(self) -> bool:
        return "estimate" in self.kind

    def rate(self, p: float) -> float:
        return float(self._on_curve("onset", p, "the onset's rate")["rate"]) if self.fails else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredWeakSpots(_View):
    cleared_weight: int
    lightest_weight: int | None

    @classmethod
    def of(cls, tables: Tables) -> Self | None:
        if not tables.summary["has_weak_spots"]:
            return None
        weights = (block["weight"] for block in tables.rows("sets", source="weak spots"))
        return cls(
            tables=tables,
            cleared_weight=tables.summary["searched_weight"],
            lightest_weight=min(weights, default=None),
        )

    @property
    def failing(self) -> tuple[Ints, ...]:
        return self.tables.sets("weak spots")


def _whole(number: float) -> int | None:
    return None if math.isnan(number) else int(number)

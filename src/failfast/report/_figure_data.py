"""What a figure shows of one system, read from its tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from failfast.analysis import Result, figure_tables
from failfast.records import (
    Row,
    Series,
    StoredFit,
    StoredImportance,
    StoredSplitting,
    Tables,
    estimate_in,
)

_PARTS: dict[type, tuple[str, ...]] = {
    StoredFit: ("direct", "samples", "fit"),
    StoredSplitting: ("splitting",),
    StoredImportance: ("importance",),
}


class Layers(NamedTuple):
    """A series for each technique, which is empty if that has not run."""

    samples: Series
    fit: Series
    splitting: Series
    onset: Series
    importance: Series
    others: tuple[Series, ...]
    """The estimates of any other sampler."""


@dataclass(frozen=True, kw_only=True)
class FigureData:
    tables: Tables
    name: str = ""
    hidden: tuple[str, ...] = ()
    """Techniques whose rows are left out."""
    reach: tuple[float, ...] = ()
    """Physical error rates that a curve is to reach, as far as it is stored."""
    p_is_scale: bool = False
    postselected: bool = False

    @classmethod
    def of(cls, found: object, reach: Sequence[float] = ()) -> Self:
        """Of a `Result`, or of one technique's part."""
        if isinstance(found, Result):
            return cls._of_result(found, tuple(reach))
        if isinstance(found, StoredFit | StoredSplitting | StoredImportance):
            tables = found.tables
            rows = (*tables.rows("curves"), *tables.rows("spectrum"))
            hidden = tuple({row["technique"] for row in rows} - set(_PARTS[type(found)]))
        else:
            tables, hidden = figure_tables(found, reach), ()
        discards = bool((tables.table("curves")["discard_rate"] > 0).any())
        discards |= any(point.discards for point in getattr(found, "points", ()))
        return cls(tables=tables, reach=tuple(reach), postselected=discards, hidden=hidden)

    @classmethod
    def _of_result(cls, result: Result, reach: tuple[float, ...]) -> Self:
        is_live = reach and result.findings
        hidden = ("onset",) * result.tables.summary["onset_refuted"]
        return cls(
            tables=figure_tables(result.findings, reach) if is_live else result.tables,
            name=result.name,
            hidden=hidden,
            reach=reach,
            p_is_scale=result.system.p_ref == 1,
            postselected=result.discards,
        )

    @property
    def has_only_spectrum(self) -> bool:
        return bool(self.tables.rows("spectrum") and not self.tables.rows("curves"))

    def rate_layers(self) -> Layers:
        names = ("direct", "fit", "splitting", "onset", "importance")
        present = dict.fromkeys((*names, *(row["technique"] for row in self.tables.rows("curves"))))
        own = {name: self._series(name, self._shown(name), "p", "rate") for name in present}
        return Layers._make([*map(own.pop, names), tuple(filter(len, own.values()))])

    def spectrum_layers(self) -> Layers:
        names = ("samples", "fit", "splitting", "onset", "importance")
        rows = {name: self.tables.rows("spectrum", technique=name) for name in names}
        series = (self._series(name, rows[name], "weight", "fraction") for name in names)
        return Layers._make([*series, ()])

    def _shown(self, technique: str) -> list[Row]:
        rows = self.tables.rows("curves", technique=technique)
        first = min((row["p"] for row in rows if row["shown"]), default=0)
        lowest = min(self.reach, default=first) if technique in ("fit", "onset") else first
        return [row for row in rows if row["shown"] or lowest * (1 - 1e-9) <= row["p"] < first]

    def _series(self, technique: str, rows: Iterable[Row], x: str, y: str) -> Series:
        shown = [] if technique in self.hidden else list(rows)
        label = self._label(technique, {row["kind"] for row in shown}) if shown else ""
        return Series.of(label, ((row[x], estimate_in(row, y), row["kind"]) for row in shown))

    def _label(self, technique: str, kinds: set[str]) -> str:
        if technique == "fit":
            (fit,) = self.tables.rows("fit")
            return f"{'poor fit' if fit['poor'] else 'fit'} ({fit['model']})"
        return {
            "direct": "direct samples",
            "samples": "fixed-weight samples",
            "splitting": "splitting" + " (not converged)" * ("unconverged" in kinds),
            "onset": "onset bound" + " (conditional)" * ("conditional bound" in kinds),
            "importance": "importance sampling" + " (floor)" * ("estimated lower bound" in kinds),
        }.get(technique, technique)

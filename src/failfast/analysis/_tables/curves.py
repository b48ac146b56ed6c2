"""Each technique's rate against p and its spectrum, as the rows that figures draw."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._fit.technique import fitted_kind
from failfast.analysis._tables.series import (
    fitted_spectrum,
    onset_spectrum,
    sampled_spectrum,
    split_spectrum,
)
from failfast.core import Counts, Estimate, InputError, Point
from failfast.importance import Importance, drawn_kind
from failfast.minweight import CONDITIONAL, Onset, floor_kind, has_refuted_onset, onset_floor
from failfast.records import Tables, named_table
from failfast.sampling import sampled_kind
from failfast.spectrum import Fit
from failfast.splitting import Splitting, split_kind
from failfast.tasks import Evidence

Rows = Iterator[tuple[Any, ...]]

_SHOWN_POINTS = 36
_FARTHEST_VIEW = math.log(2)
"""A fit is not drawn where whole numbers of faults may put its value off by more than this."""
_WIDEST_GAP = 1.5
"""The factor between two stored points of splitting's curve."""
_DECADES_BELOW, _POINTS_PER_DECADE = 3, 4
"""A stored curve goes on under its figure, so that a lower p can be read off it."""


@dataclass(frozen=True, kw_only=True)
class Curves:
    """Of whichever techniques have run."""

    counts: Counts | None = None
    direct: Counts | None = None
    fit: Fit | None = None
    splitting: Splitting | None = None
    onset: Onset | None = None
    importance: Importance | None = None
    estimates: tuple[tuple[float, Evidence], ...] = ()
    """Of every technique at each p. They are drawn for one that has no rows of its own here."""
    targets: tuple[float, ...] = ()
    """Physical error rates that the curves must reach."""
    shows_onset: bool = True
    max_p: float = math.inf

    @classmethod
    def of(cls, found: object) -> Self:
        if isinstance(found, Findings):
            parts = ("counts", "direct", "fit", "splitting", "onset", "importance")
            return cls(
                estimates=tuple((p, x) for p in sorted(found.rates) for x in evidence_at(found, p)),
                targets=found.rates,
                shows_onset=not has_refuted_onset(found),
                max_p=found.system.max_p,
                **{name: getattr(found, name) for name in parts},
            )
        if isinstance(found, Fit):
            return cls(counts=found.counts, fit=found)
        if isinstance(found, Counts):
            return cls(counts=found)
        if isinstance(found, Splitting):
            return cls(splitting=found)
        if isinstance(found, Importance):
            return cls(importance=found)
        kind = type(found).__name__
        raise InputError(
            f"cannot plot a {kind}: give a Counts, Fit, Splitting, Importance or Result"
        )

    def rate_rows(self) -> Rows:
        """Of the table `curves`."""
        yield from (rows := list(self._own_rows()))
        drawn = {row[0] for row in rows}
        for p, each in self.estimates:
            if each.technique not in drawn and isinstance(each.rate, Estimate):
                numbers = (*astuple(each.rate), each.discard_rate)
                yield each.technique, p, each.kind, *numbers, None, None, True

    def _own_rows(self) -> Rows:
        for point in self._direct:
            if point.kept and point.p:
                numbers = (*astuple(point.estimate), point.discards / point.shots)
                yield "direct", point.p, sampled_kind(point), *numbers, None, None, True
        grid = self._grid()
        yield from _fitted(self.fit, grid) if self.fit else ()
        yield from _split(self.splitting) if self.splitting else ()
        yield from _at_onset(self.onset, grid, shown=self.shows_onset) if self.onset else ()
        for part in sorted(self.importance.parts if self.importance else (), key=lambda x: x.p):
            numbers = (*astuple(part.rate), part.discard_rate)
            yield "importance", part.p, drawn_kind(part), *numbers, None, None, part.rate.value > 0

    def spectrum_rows(self) -> Rows:
        for series in (
            self.counts and sampled_spectrum(self.counts, "samples"),
            self.fit and fitted_spectrum(self.fit, label="fit"),
            self.splitting and split_spectrum(self.splitting, "splitting"),
            self.onset and onset_spectrum(self.onset, "onset"),
        ):
            if series:
                conditional = series.label == "onset" and self.onset and self.onset.conditional
                kinds = (CONDITIONAL,) if conditional else series.kinds
                for row in zip(series.x, kinds, series.y, series.low, series.high, strict=True):
                    yield series.label, *row

    def fit_rows(self) -> Rows:
        if fit := self.fit:
            quality = (fit.deviance, fit.degrees_of_freedom, fit.p_value, fit.poor)
            yield fit.model, *quality, fit.onset_weight, *fit.onset_range, " ".join(fit.warnings)

    def kept_rows(self) -> Rows:
        """The share of sets that the fit takes post-selection to keep, at its tabled weights."""
        if self.fit and self.fit.kept:
            weights = fitted_spectrum(self.fit).x.astype(np.int64)
            yield from zip(weights, np.exp(self.fit.kept.log(weights)), strict=True)

    @property
    def _direct(self) -> tuple[Point, ...]:
        taken = filter(None, (self.counts, self.direct))
        sampled = tuple({pt.p: pt for counts in taken for pt in counts.by_rate}.values())
        if sampled or not (chains := self.splitting):
            return sampled
        # Chains may start from noise that is not the system's at any p.
        is_real = chains.direct.shots and chains.start <= chains.levels[0].p * (1 + 1e-9)
        return (chains.direct,) if is_real else ()

    def _grid(self) -> dict[float, bool]:
        """Rising values of p, and whether a figure shows each."""
        if not (span := self._span()):
            return {}
        low, high = span
        count = max(_SHOWN_POINTS, math.ceil(math.log10(high / low) * _POINTS_PER_DECADE) + 1)
        steps = np.arange(1, _DECADES_BELOW * _POINTS_PER_DECADE + 1)
        grid = dict.fromkeys((low / 10 ** (steps / _POINTS_PER_DECADE)).tolist(), False)
        grid |= dict.fromkeys(self.targets, False)
        grid |= dict.fromkeys(np.geomspace(low, high, count).tolist(), True)
        return dict(sorted(grid.items()))

    def _span(self) -> tuple[float, float] | None:
        """The ends of all that was asked for or measured."""
        ends = [*self.targets, *(point.p for point in self._direct if point.p)]
        if self.splitting:
            ends += [level.p for level in self.splitting.levels]
        if not (model := self.counts or self.onset):
            return None
        one_fault = model.divisor / model.faults
        if self.counts and not self._direct:
            ends += [one_fault * pt.weight for pt in self.counts.by_weight if pt.weight]
        if not self.targets and not self.splitting:
            ends.append(min(ends, default=one_fault) / 30)
        high = min(max(ends), model.divisor / 2, self.max_p)
        return min(*ends, high / 3), high


def figure_tables(found: object, reach: Sequence[float] = ()) -> Tables:
    """What a figure needs of one technique's result or of all, with curves that reach these p."""
    curves = Curves.of(found)
    curves = replace(curves, targets=(*curves.targets, *reach))
    rows = {"curves": curves.rate_rows, "spectrum": curves.spectrum_rows, "fit": curves.fit_rows}
    return Tables({name: named_table(name, make()) for name, make in rows.items()})


def _fitted(fit: Fit, grid: dict[float, bool]) -> Rows:
    for p, shown in grid.items():
        with suppress(InputError):
            shares = (fit.discard_rate(p).value, fit.unsampled_share(p), fit.extrapolated_share(p))
            is_shown = shown and fit.view_reach(p) <= _FARTHEST_VIEW
            yield "fit", p, fitted_kind(fit, p), *astuple(fit.rate(p)), *shares, is_shown


def _split(splitting: Splitting) -> Rows:
    ladder = {level.p for level in splitting.levels}
    neighbours = pairwise(sorted(ladder))
    # Levels may be four times apart, which is too far for a stored curve to be read between them.
    gaps = ((x, y / x, math.ceil(math.log(y / x, _WIDEST_GAP))) for x, y in neighbours)
    middles = (low * ratio ** (k / parts) for low, ratio, parts in gaps for k in range(1, parts))
    for p in sorted({*ladder, *splitting.targets, *filter(splitting.covers, middles)}):
        numbers = (*astuple(splitting.rate(p)), splitting.discard_rate(p))
        yield "splitting", p, split_kind(splitting, p), *numbers, None, None, p in ladder


def _at_onset(onset: Onset, grid: dict[float, bool], *, shown: bool) -> Rows:
    """It is shown up to its peak, where the mean number of faults reaches the onset weight."""
    if not onset.weight or not onset.fails:
        return
    kind = CONDITIONAL if onset.conditional else floor_kind(onset)
    peak = onset.weight * onset.divisor / onset.faults
    for p, on_grid in grid.items():
        with suppress(InputError):
            numbers = (*astuple(onset_floor(onset, p)), None, None, None)
            yield "onset", p, kind, *numbers, shown and on_grid and p <= peak

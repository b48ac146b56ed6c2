"""What a figure shows of one system: the series of whichever techniques have run."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from failfast.analysis import Result, has_conditional_onset, has_refuted_onset
from failfast.core import Counts, InputError, Point
from failfast.importance import Importance
from failfast.minweight import Onset
from failfast.report import _series
from failfast.report._series import Series
from failfast.spectrum import Fit
from failfast.splitting import Splitting

_NONE = Series.of("", [])
_CURVE_POINTS = 36


class Layers(NamedTuple):
    """A series for each technique, which is empty if that has not run."""

    samples: Series
    fit: Series
    splitting: Series
    onset: Series
    importance: Series = _NONE


@dataclass(frozen=True, kw_only=True)
class FigureData:
    name: str = ""
    counts: Counts | None = None
    direct: Counts | None = None
    fit: Fit | None = None
    splitting: Splitting | None = None
    onset: Onset | None = None
    importance: Importance | None = None
    conditional: bool = False
    targets: tuple[float, ...] = ()
    """Physical error rates that the figure must reach."""
    p_is_scale: bool = False
    postselected: bool = False

    @classmethod
    def of(cls, found: object) -> Self:
        if isinstance(found, Result):
            return cls(
                name=found.name,
                counts=found.counts,
                direct=found.direct,
                fit=found.fit,
                splitting=found.splitting,
                onset=None if has_refuted_onset(found) else found.onset,
                importance=found.importance,
                conditional=has_conditional_onset(found),
                targets=found.rates,
                p_is_scale=found.system.p_ref == 1,
                postselected=bool(found.system.postselected.size),
            )
        if isinstance(found, Fit):
            return cls(counts=found.counts, fit=found, postselected=bool(found.kept))
        if isinstance(found, Counts):
            return cls(counts=found, postselected=any(point.discards for point in found.points))
        if isinstance(found, Splitting):
            return cls(splitting=found, postselected=bool(found.kept))
        if isinstance(found, Importance):
            discards = any(part.discard_rate for part in found.parts)
            return cls(importance=found, postselected=discards)
        kind = type(found).__name__
        raise InputError(
            f"cannot plot a {kind}: give a Counts, Fit, Splitting, Importance or Result"
        )

    @property
    def has_rates(self) -> bool:
        return bool(self._direct or self.fit or self.onset or self.importance)

    def rate_layers(self) -> Layers:
        grid, labels = self._grid(), self._labels("direct samples")
        return Layers(
            _series.direct_rates(self._direct, labels[0]),
            _series.fitted_rates(self.fit, grid, labels[1]) if self.fit else _NONE,
            _series.split_rates(self.splitting, labels[2]) if self.splitting else _NONE,
            _series.onset_rates(self.onset, grid, labels[3]) if self.onset else _NONE,
            _series.drawn_rates(self.importance) if self.importance else _NONE,
        )

    def spectrum_layers(self) -> Layers:
        labels = self._labels("fixed-weight samples")
        return Layers(
            _series.sampled_spectrum(self.counts, labels[0]) if self.counts else _NONE,
            _series.fitted_spectrum(self.fit, label=labels[1]) if self.fit else _NONE,
            _series.split_spectrum(self.splitting, labels[2]) if self.splitting else _NONE,
            _series.onset_spectrum(self.onset, labels[3]) if self.onset else _NONE,
        )

    def _labels(self, samples: str) -> tuple[str, str, str, str]:
        fit, splitting = self.fit, self.splitting
        return (
            samples,
            f"{'poor fit' if fit.poor else 'fit'} ({fit.model})" if fit else "",
            "splitting" if splitting and splitting.converged else "splitting (not converged)",
            "onset bound (conditional)" if self.conditional else "onset bound",
        )

    @property
    def _direct(self) -> tuple[Point, ...]:
        taken = filter(None, (self.counts, self.direct))
        sampled = tuple({pt.p: pt for counts in taken for pt in counts.by_rate}.values())
        return sampled or ((self.splitting.direct,) if self.splitting else ())

    def _grid(self) -> list[float]:
        """Values of p that span all that was asked for or measured."""
        ends = [*self.targets, *(point.p for point in self._direct if point.p)]
        if self.splitting:
            ends += [level.p for level in self.splitting.levels]
        if not (model := self.counts or self.onset):
            return []
        one_fault = model.divisor / model.faults
        if self.counts and not self._direct:
            ends += [one_fault * pt.weight for pt in self.counts.by_weight if pt.weight]
        if not self.targets and not self.splitting:
            ends.append(min(ends, default=one_fault) / 30)
        low, high = min(ends), min(max(ends), model.divisor / 2)
        return list(np.geomspace(min(low, high / 3), high, _CURVE_POINTS).tolist())

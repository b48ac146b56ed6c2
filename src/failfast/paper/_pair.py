"""What most figures are made of: a failure spectrum beside its logical error rate."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np

from failfast.analysis import (
    direct_rates,
    fitted_rates,
    fitted_spectrum,
    onset_rates,
    onset_spectrum,
    sampled_spectrum,
    split_rates,
)
from failfast.core import Counts, Floats, Ints, Point
from failfast.minweight import Onset
from failfast.paper._data import FEW_FAILURES, Data, is_undersampled
from failfast.paper._figure import (
    BAND,
    EXTRAPOLATION,
    FIT,
    FLIPS,
    REFIT,
    UNDERSAMPLED,
    Panel,
    PaperFigure,
)
from failfast.paper._measured import measured_rates, measured_spectrum
from failfast.paper._targets import SPLIT
from failfast.records import Series
from failfast.report import LineStyle
from failfast.spectrum import Ansatz, Fit, log_transform
from failfast.splitting import Splitting

WEIGHT, FRACTION = "number of faults w", "failure spectrum f(w)"
P, RATE = "physical error rate p", "logical error rate P(p)"
SAMPLES = (
    f"Samples have 95% intervals; hollow marks rest on fewer than {FEW_FAILURES} failures, and ▽ "
    "is an upper bound where none failed."
)
FITS = (
    "Thin lines are fits of the ansatz, dashed where they extrapolate. Those of a system with no "
    "measured rates lie in their 95% bands, and the CSV has all the bands."
)
_REFITS = "Finely dotted lines are the 5-parameter ansatz fitted to the measured f(w) as well."
_SPLITS = "Diamonds are the paper's splitting, hollow if its checks failed."
_MEASURED = "Crosses are measured with no ansatz, with 95% intervals, and straight lines join them."
BOUNDS = "Stars and dotted lines are the optimal onset, a floor for any decoder of these detectors."

_LOOSE = 100
"""A band wider than this factor is pointed out in the caption. A judgement."""


class Pair:
    def __init__(self, figure: PaperFigure, data: Data, title: str) -> None:
        self._figure, self._data = figure, data
        self.spectrum = figure.panel(title, WEIGHT, FRACTION)
        self.rates = figure.panel(title, P, RATE)

    def samples(self, name: str, label: str, color: str, marker: str = "o") -> None:
        counts = checked_counts(self._figure, self._data, name)
        self.spectrum.points(spectrum_points(counts, label), color, marker)
        self.rates.points(rate_points(counts, label), color, marker)

    def fit(self, name: str, color: str, label: str = "") -> None:
        if (fit := self._data.fit(name)) is None:
            self._figure.doubt("Too few failures to fit", name)
            return
        if fit.ansatz and fit.ansatz.size != self._data.fit_settings(name).ansatz:
            self._figure.doubt("Fitted with fewer parameters", name)
        if fit.poor:
            self._figure.doubt("Poor fit", name)
        if (onset := self._data.onset(name)) and _is_below(fit, onset):
            self._figure.doubt("The line passes under the optimal onset, so it is too low", name)
        label = label or f"_{name}, {fit.model}"
        rates = fitted_rates(fit, self.grid(name), label)
        if rates.high[0] > _LOOSE * rates.low[0]:
            self._figure.doubt(f"The band grows wider than a factor of {_LOOSE}", name)
        # What is measured sets the frame, and a wide band would hide it.
        alone = not self._data.measured(name)
        self._figure.marks.update([FIT, *[BAND] * alone])
        self._figure.marks.update([EXTRAPOLATION] * bool(rates.where("extrapolation").any()))
        spectrum = fitted_spectrum(fit, label=label)
        for panel, series in ((self.spectrum, spectrum), (self.rates, rates)):
            panel.curve(series, color, framed=alone, banded=alone, linewidth=1)

    def refit(self, name: str, color: str) -> None:
        if fit := self._data.refit(name):
            self._figure.explain(_REFITS)
            self._figure.marks.add(REFIT)
            label = f"_{name}, ansatz through the measured f(w)"
            self.ansatz(name, fit.curve, label, color, linestyle=(0, (1, 1)), linewidth=1)

    def ansatz(
        self, name: str, curve: Ansatz, label: str, color: str, **style: Unpack[LineStyle]
    ) -> None:
        """One curve, with no band."""
        counts = self._data.counts(name)
        self.spectrum.curve(ansatz_spectrum(curve, counts, label), color, **style)
        self.rates.curve(ansatz_rates(curve, counts, self.grid(name), label), color, **style)

    def bound(self, name: str, color: str, label: str = "") -> None:
        if onset := self._data.onset(name):
            label = label or f"_{name}, optimal onset"
            self.spectrum.bound(onset_spectrum(onset, label), color)
            self.rates.bound(onset_rates(onset, self.grid(name), label), color)

    def splitting(self, name: str, color: str, label: str = "") -> None:
        found = checked_splitting(self._figure, self._data, name)
        self._figure.explain(_SPLITS)
        self._figure.marks.add(FLIPS)
        self.rates.points(split_rates(found, label or f"_{name}, splitting"), color, "D")

    def measured(self, name: str, color: str, label: str = "") -> None:
        label = label or f"_{name}, measured"
        draw_measured(self._figure, self.rates, self._data, name, color, label)
        if found := self._data.measured(name):
            self.spectrum.measured(measured_spectrum(found, label), color)

    def best(self, name: str, color: str) -> None:
        """The measured rates if the study has them, and else the paper's chains."""
        self.measured(name, color)
        self.refit(name, color)
        if not self._data.measured(name):
            for part in filter(self._data.has_chains, SPLIT.get(name, ())):
                self.splitting(part, color)

    def grid(self, name: str) -> Floats:
        """From the lowest p of the case to where the mean weight is the heaviest sampled."""
        counts = self._data.counts(name)
        top = counts.divisor * min(heaviest(counts) / counts.faults, 0.5)
        return np.geomspace(min(self._data.case(name).rates, default=top / 100), top, 30)


def draw_measured(
    figure: PaperFigure,
    panel: Panel,
    data: Data,
    name: str,
    color: str,
    label: str,
    lowest: float = 0,
) -> None:
    if not (found := data.measured(name)):
        if data.measures_any:
            figure.doubt("Not measured beyond the samples (the page on the paper has costs)", name)
        return
    series = measured_rates(found, label, lowest)
    for p in found.rates:
        if p >= lowest and p not in series.x:
            figure.doubt("No measured rate within the budget", f"{name} at p = {p:g}")
    figure.explain(_MEASURED)
    panel.measured(series, color)


def _is_below(fit: Fit, onset: Onset) -> bool:
    floor = onset.fraction - 3 * onset.fraction_error
    value = fit.spectrum(onset.weight).value if onset.weight else floor
    return value < floor and not math.isclose(value, floor, rel_tol=1e-6)


def checked_counts(figure: PaperFigure, data: Data, name: str) -> Counts:
    if is_undersampled(counts := data.counts(name)):
        figure.doubt("Undersampled", name)
    return counts


def checked_splitting(figure: PaperFigure, data: Data, name: str) -> Splitting:
    if not (found := data.splitting(name)).converged:
        figure.doubt("Splitting is undersampled, or has not converged", name)
    return found


def spectrum_points(counts: Counts, label: str) -> Series:
    return _marked(sampled_spectrum(counts, label), counts.by_weight)


def rate_points(counts: Counts, label: str) -> Series:
    return _marked(direct_rates(counts.points, label), counts.by_rate)


def _marked(series: Series, points: Iterable[Point]) -> Series:
    few = {point.place[1] for point in points if point.errors < FEW_FAILURES}
    pairs = zip(series.x.tolist(), series.kinds, strict=True)
    kinds = (UNDERSAMPLED if kind == "estimate" and x in few else kind for x, kind in pairs)
    return replace(series, kinds=tuple(kinds))


def heaviest(counts: Counts) -> int:
    return max((point.weight or 1 for point in counts.by_weight), default=1)


def log_spaced(first: int, last: int) -> Ints:
    return np.unique(np.geomspace(first, max(first, last), 60).round()).astype(np.int64)


def ansatz_spectrum(curve: Ansatz, counts: Counts, label: str) -> Series:
    weights = log_spaced(curve.onset_weight, heaviest(counts))
    return Series.line(label, weights, curve.spectrum(weights), "model")


def ansatz_rates(curve: Ansatz, counts: Counts, grid: Floats, label: str) -> Series:
    logs = (log_transform(curve.log_spectrum, counts.faults, p / counts.divisor) for p in grid)
    return Series.line(label, grid, [math.exp(value) for value in logs], "model")

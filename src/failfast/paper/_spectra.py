"""Technique I: failure spectra, their transform, and the ansatzes."""

from collections.abc import Mapping

import numpy as np

from failfast.core import Counts, log_binomial
from failfast.paper._data import FEW_FAILURES, Data
from failfast.paper._figure import PaperFigure
from failfast.paper._measured import measured_rates
from failfast.paper._pair import (
    FITS,
    FRACTION,
    RATE,
    SAMPLES,
    WEIGHT,
    P,
    Pair,
    ansatz_rates,
    checked_counts,
    heaviest,
    log_spaced,
    rate_points,
    spectrum_points,
)
from failfast.paper._targets import BITFLIP, CIRCUIT, REFERENCE
from failfast.records import Series
from failfast.report import BLACK, COLORS, GREY, MARKERS, VERMILION
from failfast.spectrum import Ansatz, importance_sum

ANSATZ_STYLES = {
    size: (color, line)
    for size, color, line in zip((2, 3, 5, 6), COLORS, (":", "-.", "-", "--"), strict=False)
}
_CODES = {
    "bb": "bivariate bicycle",
    "ut": "unrotated toric",
    "rt": "rotated toric",
    "rs": "rotated surface",
}


def transform(data: Data) -> PaperFigure:
    figure = PaperFigure(1, 3, f"{REFERENCE} under matching. {SAMPLES}")
    counts = checked_counts(figure, data, REFERENCE)
    panel = figure.panel("rate", P, RATE)
    panel.points(rate_points(counts, "direct samples"))
    sums = ((p, importance_sum(counts, p).sampled, "estimate") for p in np.geomspace(0.005, 0.12))
    panel.curve(Series.of("sum over the sampled weights", sums), VERMILION)
    spectrum = spectrum_points(counts, "_fixed-weight samples")
    figure.panel("spectrum", WEIGHT, FRACTION).points(spectrum)
    panel = figure.panel("where failures come from", WEIGHT, "share of P(p)", log="")
    weights, fractions = spectrum.x[spectrum.x <= 35], spectrum.y[spectrum.x <= 35]
    for p, color, marker in zip((0.005, 0.05, 0.1), COLORS, MARKERS, strict=False):
        terms = fractions * np.exp(log_binomial(counts.faults, p / counts.divisor, weights))
        shares = terms / importance_sum(counts, p).sampled.value
        panel.joined(Series.line(f"p = {p:g}", weights, shares), color, marker)
    return figure


def bitflip(data: Data) -> PaperFigure:
    return _families(data, BITFLIP, "bit flips")


def circuit(data: Data) -> PaperFigure:
    return _families(data, CIRCUIT, "circuit noise")


def _families(data: Data, families: Mapping[str, tuple[str, ...]], noise: str) -> PaperFigure:
    caption = f"{SAMPLES} {FITS}"
    figure = PaperFigure(len(families), 2, caption)
    for code, names in families.items():
        pair = Pair(figure, data, f"{_CODES[code]} codes, {noise}")
        for name, color, marker in zip(names, COLORS, MARKERS, strict=False):
            pair.samples(name, name, color, marker)
            pair.fit(name, color)
            pair.best(name, color)
            if (fit := data.fit(name)) and not data.measured(name):
                figure.explain("Dotted lines are f₀ (w/w₀)^w₀ from the fitted onset.")
                weights = log_spaced(onset := fit.onset_weight, heaviest(fit.counts))
                power = np.exp(fit.log_spectrum([onset])) * (weights / onset) ** onset
                line = Series.line(f"_{name}, power law", weights, power, "model")
                pair.spectrum.guide(line, color)
    return figure


def ansatzes(data: Data) -> PaperFigure:
    caption = (
        f"{SAMPLES} Each ansatz is fitted to fixed-weight samples alone. Panels (c) to (f) hold it "
        f"against every direct sample with {FEW_FAILURES} failures or more."
    )
    figure = PaperFigure(3, 2, caption)
    pair = Pair(figure, data, REFERENCE)
    pair.samples(REFERENCE, "samples", BLACK)
    pair.measured(REFERENCE, BLACK, "measured")
    for size, (color, line) in ANSATZ_STYLES.items():
        if fit := data.ansatz(REFERENCE, size):
            pair.ansatz(REFERENCE, fit.curve, f"{size} parameters", color, linestyle=line)
    families = [*BITFLIP.values(), *CIRCUIT.values()]
    for size in ANSATZ_STYLES:
        panel = figure.panel(f"{size} parameters", "P(p) as found", "P(p) as found / ansatz")
        panel.ax.axhline(1, color=GREY, linewidth=0.8)
        for names, color, marker in zip(families, COLORS, MARKERS, strict=False):
            for name in names:
                label = f"{name[:2]}, {name.partition('-')[2]}"
                sampled, measured = _ratios(figure, data, name, size)
                panel.points(sampled, color, marker)
                if measured is not None:
                    panel.measured(measured, color, joined=False)
            panel.ax.plot([], [], marker, color=color, markersize=4, label=label)
    return figure


def _ratios(figure: PaperFigure, data: Data, name: str, size: int) -> tuple[Series, Series | None]:
    """Of the direct samples to one ansatz, and of the measured rates if there are any."""
    counts = checked_counts(figure, data, name)
    if (fit := data.ansatz(name, size)) is None:
        figure.doubt("Too few failures for some ansatzes", name)
        return Series.of(f"_{name}", []), None
    sampled = _over(rate_points(counts, f"_{name}"), fit.curve, counts)
    if not (found := data.measured(name)):
        return sampled, None
    return sampled, _over(measured_rates(found, f"_{name}, measured"), fit.curve, counts)


def _over(rates: Series, curve: Ansatz, counts: Counts) -> Series:
    """The sound rates over those of the curve, against the rates themselves."""
    enough = rates.where("estimate")
    model = ansatz_rates(curve, counts, rates.x[enough], "").y
    y, low, high = (values[enough] / model for values in (rates.y, rates.low, rates.high))
    return Series(rates.label, rates.y[enough], y, low, high, ("estimate",) * len(y))

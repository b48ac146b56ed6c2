"""The appendix on the shapes of spectra, and on other formulas for the rate."""

import math
from dataclasses import replace

import numpy as np

from failfast.core import Counts, Floats, InputError, Ints, Point, log_choose
from failfast.paper._data import Data
from failfast.paper._figure import PaperFigure
from failfast.paper._pair import (
    FRACTION,
    SAMPLES,
    WEIGHT,
    Pair,
    log_spaced,
)
from failfast.paper._spectra import ANSATZ_STYLES
from failfast.records import Series
from failfast.report import BLACK, BLUE, GREEN, GREY, ORANGE, VERMILION
from failfast.spectrum import (
    Ansatz,
    Formula,
    Observations,
    composite_spectrum,
    fit_ansatz,
    fit_corrected_power_law,
    fit_power_law,
)

_PART_FAULTS = 1000


def binomial(data: Data) -> PaperFigure:
    onset = 10
    weights = log_spaced(onset, 100 * onset)
    exact = np.exp(log_choose(weights, onset))
    figure = PaperFigure(1, 2, f"Closed forms, for an onset weight of w₀ = {onset}.")
    values = figure.panel("the binomial and its stand-ins", WEIGHT, "value")
    ratios = figure.panel("their errors", WEIGHT, "value / C(w, w₀)")
    values.curve(Series.line("C(w, w₀)", weights, exact, "exact"), GREY, linewidth=4, alpha=0.5)
    forms = binomial_forms(weights, onset).items()
    for (label, form), (color, line) in zip(forms, ANSATZ_STYLES.values(), strict=False):
        values.curve(Series.line(label, weights, form, "exact"), color, linestyle=line)
        ratios.curve(Series.line(label, weights, form / exact, "exact"), color, linestyle=line)
    return figure


def binomial_forms(weights: Ints, onset: int) -> dict[str, Floats]:
    x = weights / onset
    gamma = onset + (2 * onset - math.log(2 * math.pi * onset)) / math.log(2)
    return {
        "power law (w/w₀)^w₀": x**onset,
        "asymptotic form": (math.e * x) ** onset / math.sqrt(2 * math.pi * onset),
        "form of the 5-parameter ansatz": x**gamma * ((1 + x**2) / 2) ** ((onset - gamma) / 2),
    }


def composite(data: Data) -> PaperFigure:
    def power_law(onset: int, fraction: float, exponent: float) -> Ansatz:
        return Ansatz(ceiling=1, onset_weight=onset, onset_fraction=fraction, exponents=(exponent,))

    shallow, steep = power_law(3, 1e-9, 3), power_law(8, 1e-13, 8)
    caption = f"Two independent systems of {_PART_FAULTS} faults each, and both as one system."
    figure, weights = PaperFigure(1, 2, caption), log_spaced(3, 300)
    for title, other in (("equal power laws", shallow), ("different power laws", steep)):
        panel = figure.panel(title, WEIGHT, FRACTION)
        for name, part, color, line in (("A", shallow, BLUE, "-"), ("B", other, VERMILION, "--")):
            label = f"{name}: w₀ = γ = {part.onset_weight}, f₀ = {part.onset_fraction:g}"
            series = Series.line(label, weights, part.spectrum(weights), "exact")
            panel.curve(series, color, linestyle=line)
        parts = ((part.log_spectrum, _PART_FAULTS) for part in (shallow, other))
        both = composite_spectrum(next(parts), next(parts), weights.tolist())
        panel.curve(Series.line("A and B", weights, both, "exact"), BLACK)
    return figure


def formulas(data: Data) -> PaperFigure:
    name = "bb12-circuit"
    caption = (
        f"{SAMPLES} The ansatz is fitted to the fixed-weight samples, and the two formulas to the "
        "direct ones. The corrected power law takes d as twice the ansatz's onset weight. Lines "
        "are best fits, and say nothing of their error beyond the samples."
    )
    figure = PaperFigure(1, 2, caption)
    pair, counts = Pair(figure, data, f"{name} under Relay"), data.counts(name)
    pair.samples(name, "samples", BLACK)
    pair.measured(name, BLACK, "measured")
    if (fit := data.ansatz(name, 5)) is None:
        figure.doubt("Too few failures to fit", "the ansatz")
        return figure
    pair.ansatz(name, fit.curve, "5-parameter ansatz", BLUE)
    onset, grid = fit.curve.onset_weight, pair.grid(name)
    try:
        plain = fit_power_law(counts)
        pair.rates.curve(_formula(plain, grid, "power law"), ORANGE, linestyle=":")
        corrected = fit_corrected_power_law(counts, 2 * onset)
    except InputError:
        figure.doubt("Too few direct samples to fit", "the formulas that are left out")
        return figure
    series = _formula(corrected, grid, f"p^{onset} exp(a + bp + cp²)")
    pair.rates.curve(series, VERMILION, linestyle="--")
    mimic = _ansatz_through(series, counts, onset)
    pair.ansatz(name, mimic, "ansatz through that formula", GREEN, linestyle="-.")
    return figure


def _formula(formula: Formula, grid: Floats, label: str) -> Series:
    """Up to where it nears 1, since it does not saturate."""
    values = formula.rate(grid)
    below = np.logical_and.accumulate(values < 0.3)
    return Series.line(label, grid[below], values[below], "model")


def _ansatz_through(curve: Series, counts: Counts, onset: int) -> Ansatz:
    """The 5-parameter ansatz whose rate follows a curve, in the same ratio everywhere."""
    errors = 10_000
    points = tuple(
        Point(p=p, shots=round(errors / rate), errors=errors)
        for p, rate in zip(curve.x.tolist(), curve.y.tolist(), strict=True)
        if rate > 1e-100
    )
    data = Observations.of(replace(counts, points=points, enumerated=()))
    return fit_ansatz(data, 5, onset, tolerance=1e-3).curve

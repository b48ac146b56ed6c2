"""Where to spend shots: the optimum for one error rate, and strategies for the whole curve."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.stats import binom

from failfast.analysis import fitted_rates
from failfast.core import CONFIDENCE, Estimate, Floats, InputError, Ints
from failfast.paper._data import Data
from failfast.paper._experiments import Trial, Trials
from failfast.paper._figure import UNDERSAMPLED, PaperFigure
from failfast.paper._pair import (
    FITS,
    FRACTION,
    RATE,
    SAMPLES,
    WEIGHT,
    P,
    ansatz_spectrum,
    checked_counts,
    rate_points,
    spectrum_points,
)
from failfast.paper._targets import BPLSD, FROM_GUESS
from failfast.records import Series
from failfast.report import BLACK, BLUE, COLORS, GREEN, MARKERS, ORANGE, VERMILION
from failfast.sampling import first_guess, neyman
from failfast.spectrum import Ansatz, quadrature

_ERROR = 0.05
"""The standard error that the paper's allocation aims at."""
_COVERED = 0.95
_PSEUDOTHRESHOLDS = (0.007, 0.0021)
"""The paper's two guesses: the code's published threshold, and what it observed with BP-LSD."""
_ENOUGH_REPEATS = 30
"""With fewer repeats a median is marked as undersampled. A judgement."""
_HOPELESS = 1e6


def allocation(data: Data) -> PaperFigure:
    caption = (
        f"Above: shots for a standard error of {_ERROR:.0%} by Neyman's allocation, at the weights "
        f"that carry {_COVERED:.0%} of P(p) in the 3-parameter fit. Below: sampling that starts "
        f"from a guess of the pseudothreshold. {SAMPLES} {FITS}"
    )
    figure = PaperFigure(2, 2, caption)
    _draw_optimum(figure, data, "bb6-circuit")
    _draw_seeded(figure, data)
    return figure


def optimal_shots(curve: Ansatz, faults: int, q: float) -> tuple[Ints, Floats, float]:
    """The weights that matter and their shots, and the direct samples of the same precision."""
    weights, log_b = quadrature(faults, q, curve.onset_weight)
    probabilities, failing = np.exp(log_b), curve.spectrum(weights)
    terms = probabilities * failing
    rate, order = float(terms.sum()), np.argsort(-terms)
    kept = np.sort(order[: np.searchsorted(np.cumsum(terms[order]), _COVERED * rate) + 1])
    probabilities, failing, variance = probabilities[kept], failing[kept], (_ERROR * rate) ** 2
    total = (probabilities @ np.sqrt(failing * (1 - failing))) ** 2 / variance
    return weights[kept], total * neyman(probabilities, failing), rate * (1 - rate) / variance


def _draw_optimum(figure: PaperFigure, data: Data, name: str) -> None:
    counts = checked_counts(figure, data, name)
    each = figure.panel(f"{name}: shots by weight", WEIGHT, "shots", log="y")
    totals = figure.panel(f"{name}: all shots", P, "shots")
    if (fit := data.ansatz(name, 3)) is None:
        figure.doubt("Too few failures to fit", name)
        return
    targets = (1e-4, 1e-3, 2e-3)
    plans = [optimal_shots(fit.curve, counts.faults, counts.fault_probability(p)) for p in targets]
    for p, (weights, shots, _), color, marker in zip(targets, plans, COLORS, MARKERS, strict=False):
        each.joined(Series.line(f"p = {p:g}", weights, shots, "model"), color, marker)
    direct, fixed = [plan[2] for plan in plans], [plan[1].sum() for plan in plans]
    totals.joined(Series.line("direct sampling", targets, direct, "model"), BLACK)
    totals.joined(Series.line("fixed weights", targets, fixed, "model"), ORANGE, "s")


def _draw_seeded(figure: PaperFigure, data: Data) -> None:
    counts, direct = (checked_counts(figure, data, name) for name in (FROM_GUESS, BPLSD[1]))
    panel = figure.panel("bb12-circuit, BP-LSD: first guesses", WEIGHT, FRACTION)
    panel.points(spectrum_points(counts, f"{counts.shots:,} shots"))
    if (onset := data.onset("bb12-circuit")) and onset.weight:
        for guess, color in zip(_PSEUDOTHRESHOLDS, (VERMILION, GREEN), strict=True):
            for size, fraction, line in ((2, None, ":"), (3, onset.fraction, "-.")):
                label = f"{size} parameters, P = p at {guess:g}"
                try:
                    curve = first_guess(counts, onset.weight, fraction, guess)
                except InputError:
                    figure.doubt("No such curve goes through the onset", label)
                    continue
                panel.curve(ansatz_spectrum(curve, counts, label), color, linestyle=line)
    panel = figure.panel("bb12-circuit, BP-LSD: the result", P, RATE)
    shots = sum(point.shots for point in direct.by_rate)
    panel.points(rate_points(direct, f"{shots:,} direct shots"))
    if fit := data.fit(FROM_GUESS):
        label = f"fit to {counts.shots:,} fixed-weight shots"
        panel.curve(fitted_rates(fit, np.geomspace(1e-3, 6e-3, 30), label), BLUE)
    else:
        figure.doubt("Too few failures to fit", FROM_GUESS)


def strategies(data: Data) -> PaperFigure:
    found = data.experiment("strategies", Trials)
    repeats = len(found.trials[0].deviations)
    caption = (
        "The largest ratio between the true P(p) of rt12-bitflip and a 6-parameter fit to T shots "
        f"at seven weights: the median of {repeats} repeats, with its 95% interval. (i) to (iii) "
        f"have T = 10,000. Medians above {_HOPELESS:,.0f} are left out."
    )
    figure, y = PaperFigure(1, 2, caption, height=5), "median of the largest deviation"
    if repeats < _ENOUGH_REPEATS:
        figure.doubt("Undersampled (hollow marks)", "the repeats")
    if not found.sound_reference:
        figure.doubt("Undersampled", "the reference spectrum")
    weights = figure.panel("fixed weights only", "lowest sampled weight", y, log="y")
    mixed = figure.panel("with direct samples", "share α of direct samples", y, log="y")
    labels = dict.fromkeys(trial.label for trial in found.trials)
    for label, color, marker in zip(labels, COLORS, MARKERS, strict=False):
        own = [trial for trial in found.trials if trial.label == label]
        by_weight = ((each.first_weight, each) for each in own if each.direct_share is None)
        by_share = ((each.direct_share, each) for each in own if each.direct_share is not None)
        weights.joined(_medians(label, by_weight), color, marker)
        mixed.joined(_medians(label, by_share), color, marker)
    return figure


def _medians(label: str, trials: Iterable[tuple[float, Trial]]) -> Series:
    points = (
        (
            x,
            median(t.deviations),
            UNDERSAMPLED if len(t.deviations) < _ENOUGH_REPEATS else "estimate",
        )
        for x, t in trials
    )
    return Series.of(label, (point for point in points if point[1].value < _HOPELESS))


def median(values: Floats) -> Estimate:
    """With the interval from order statistics, which for under six values is just their range."""
    ordered = np.sort(np.minimum(values, 1e300))
    outside = max(math.floor(binom.ppf((1 - CONFIDENCE) / 2, len(ordered), 0.5)) - 1, 0)
    return Estimate(float(np.median(ordered)), ordered[outside], ordered[-1 - outside])

"""The Y1 measurement: the spectra of our reconstruction, beside the paper's."""

import math

from failfast.core import BOTH, Counts, Estimate, Point
from failfast.paper._data import FEW_FAILURES, Data
from failfast.paper._figure import UNDERSAMPLED, PaperFigure
from failfast.paper._measured import measured_fractions, measured_spectrum
from failfast.paper._pair import (
    FRACTION,
    SAMPLES,
    WEIGHT,
    ansatz_spectrum,
    checked_counts,
    spectrum_points,
)
from failfast.paper._spectra import ANSATZ_STYLES
from failfast.paper._targets import Y1
from failfast.records import Series
from failfast.report import BLACK, GREY, PURPLE

KINDS = {"all": None, "memory": "memory", "outcome": "outcome"}
"""Each kind of failure, with its group of observables."""

_TABLE = (
    (15, 102_753_082, 52, 47, 24),
    (20, 40_933_905, 58, 38, 14),
    (25, 19_914_819, 73, 73, 26),
    (30, 8_789_630, 57, 63, 21),
    (35, 5_557_862, 53, 71, 15),
    (40, 2_233_581, 31, 86, 10),
    (45, 1_077_153, 34, 80, 12),
    (50, 623_354, 31, 94, 10),
    (53, 623_354, 24, 112, 9),
    (55, 360_738, 32, 85, 8),
    (58, 250_513, 21, 88, 3),
    (60, 208_761, 23, 93, 8),
    (70, 83_898, 25, 103, 7),
    (80, 33_718, 32, 89, 10),
    (90, 7_844, 53, 67, 20),
    (100, 1_826, 72, 38, 16),
    (110, 426, 80, 29, 21),
    (120, 120, 54, 18, 16),
    (130, 100, 82, 28, 27),
    (140, 100, 97, 37, 37),
    (150, 100, 100, 38, 38),
    (200, 100, 100, 38, 38),
)
"""The paper's counts: the weight, the shots, and the failures of memory, outcome and both."""

PUBLISHED = tuple(
    Point(
        weight=weight,
        shots=shots,
        errors=memory + outcome - both,
        group_errors={"memory": memory, "outcome": outcome, BOTH: both},
    )
    for weight, shots, memory, outcome, both in _TABLE
)


def sampled_fraction(point: Point, group: str | None) -> Estimate:
    errors = point.group_errors.get(group, 0) if group else point.errors
    return Point(weight=point.weight, shots=point.shots, errors=errors).estimate


def our_fractions(data: Data, group: str | None) -> dict[int, tuple[Estimate, str]]:
    """At each weight the narrower of the samples and the measured f(w), with its source."""
    points = (point for point in data.counts(Y1).by_weight if point.weight)
    best = {point.weight or 0: (sampled_fraction(point, group), "samples") for point in points}
    result = data.measured(Y1, group)
    for weight, found in (measured_fractions(result) if result else {}).items():
        sampled = best.get(weight, (Estimate(0, 0, 1), ""))[0]
        if found.high * sampled.low < sampled.high * found.low:
            best[weight] = found, "measured"
    return best


def y1_fits(data: Data) -> PaperFigure:
    caption = (
        f"{Y1}, a reconstruction of the paper's circuit, under Relay. {SAMPLES} The ansatzes are "
        "fitted to our samples. Grey squares are the paper's counts."
    )
    figure = PaperFigure(2, 2, caption)
    counts = checked_counts(figure, data, Y1)
    for kind, group in KINDS.items():
        _draw_kind(figure, data, counts, kind, group)
    panel = figure.panel("independence, which is 1", WEIGHT, "f(memory) f(outcome) / f(both)")
    panel.ax.axhline(1, color=GREY, linewidth=0.8)
    for points, label, color, marker in (
        (PUBLISHED, "the paper", GREY, "s"),
        (counts.by_weight, "samples", BLACK, "o"),
    ):
        ratios = (independence(point) for point in points if point.group_errors.get(BOTH))
        panel.points(Series.of(label, ratios), color, marker)
    return figure


def _draw_kind(
    figure: PaperFigure, data: Data, counts: Counts, kind: str, group: str | None
) -> None:
    panel = figure.panel(f"{kind} failures", WEIGHT, FRACTION)
    theirs = ((x.weight or 0, sampled_fraction(x, group), "estimate") for x in PUBLISHED)
    panel.points(Series.of("the paper", theirs), GREY, "s", zorder=3)
    panel.points(spectrum_points(counts.group(group) if group else counts, "samples"))
    if result := data.measured(Y1, group):
        panel.measured(measured_spectrum(result, "_measured"), PURPLE)
    for size, (color, line) in ANSATZ_STYLES.items():
        if fit := data.ansatz(Y1, size, group):
            curve = ansatz_spectrum(fit.curve, counts, f"{size} parameters")
            panel.curve(curve, color, framed=False, linestyle=line, linewidth=1)
        else:
            figure.doubt(f"Too few failures to fit {size} parameters", kind)


def independence(point: Point) -> tuple[float, Estimate, str]:
    """f_mem f_out / f_both at one weight. The interval is the delta method's, for the logarithm."""
    memory, outcome, both = (point.group_errors[name] for name in ("memory", "outcome", BOTH))
    ratio = memory * outcome / (both * point.shots)
    variance = 1 / both - 1 / memory - 1 / outcome + 2 * both / (memory * outcome) - 1 / point.shots
    factor = math.exp(1.96 * math.sqrt(max(variance, 0)))
    kind = "estimate" if both >= FEW_FAILURES else UNDERSAMPLED
    return point.weight or 0, Estimate(ratio, ratio / factor, ratio * factor), kind

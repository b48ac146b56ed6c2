"""The numbers behind a figure. Each function takes one technique's result.

Rates are per kept shot. A spectrum is the fraction of all fault sets that are kept and fail, the
one form that every technique measures; without post-selection that is just f(w).
"""

from collections.abc import Iterable, Sequence

import numpy as np

from failfast.analysis._fit.technique import fitted_kind
from failfast.core import Counts, Estimate, Point
from failfast.minweight import Onset, floor_kind, onset_floor, onset_spread
from failfast.records import Series
from failfast.sampling import sampled_kind
from failfast.spectrum import Fit
from failfast.splitting import Splitting, split_kind


def direct_rates(points: Iterable[Point], label: str = "direct samples") -> Series:
    """From the points that were taken at a physical error rate, such as `Counts.points`."""
    taken = (point for point in points if point.kept)
    return Series.of(label, ((pt.p, pt.estimate, sampled_kind(pt)) for pt in taken if pt.p))


def fitted_rates(fit: Fit, grid: Iterable[float], label: str = "fit") -> Series:
    return Series.of(label, ((p, fit.rate(p), fitted_kind(fit, p)) for p in grid))


def split_rates(splitting: Splitting, label: str = "splitting") -> Series:
    """At each level of the ladder."""
    ladder = sorted(level.p for level in splitting.levels)
    return Series.of(label, ((p, splitting.rate(p), split_kind(splitting, p)) for p in ladder))


def onset_rates(onset: Onset, grid: Iterable[float], label: str = "onset bound") -> Series:
    """The probability of the onset's own fault sets, binomial factor included: a true floor under
    the rate. It stops at its peak, where the mean number of faults reaches the onset weight."""
    peak = (onset.weight or 0) * onset.divisor / onset.faults if onset.fails else 0
    floors = ((p, onset_floor(onset, p), floor_kind(onset)) for p in grid if p <= peak)
    return Series.of(label, floors)


def sampled_spectrum(counts: Counts, label: str = "fixed-weight samples") -> Series:
    """Weights at which every set was decoded are exact."""
    points = {
        pt.weight: (Estimate.from_counts(pt.errors, pt.shots), sampled_kind(pt))
        for pt in counts.by_weight
        if pt.weight and pt.shots
    }
    points |= {
        pt.weight: (Estimate(*[pt.errors / pt.shots] * 3), "exact")
        for pt in counts.enumerated
        if pt.weight
    }
    return Series.of(label, ((weight, *points[weight]) for weight in sorted(points)))


def fitted_spectrum(fit: Fit, weights: Sequence[int] = (), label: str = "fit") -> Series:
    """By default from the lightest onset that it allows to the heaviest weight sampled."""
    seen = fit.counts.by_weight + fit.counts.enumerated
    failing = [point.weight for point in seen if point.weight and point.errors]
    if not weights:
        first = fit.onset_range[0]
        mean_weights = (
            fit.counts.faults * (pt.p or 0) / fit.counts.divisor for pt in fit.counts.points
        )
        last = max(*failing, *mean_weights, min(2 * fit.onset_range[1], fit.counts.faults))
        spread = np.geomspace(first, last, 40).round().astype(int).tolist()
        weights = sorted({*spread, *range(first, fit.onset_range[1] + 1), *failing[:1]})
    kept = np.exp(fit.kept.log(np.array(weights))) if fit.kept else np.ones(len(weights))
    sampled = range(min(failing, default=1), max(failing, default=0) + 1)
    points = (
        (w, fit.spectrum(w).scaled(share), "estimate" if w in sampled else "extrapolation")
        for w, share in zip(weights, kept.tolist(), strict=True)
    )
    return Series.of(label, points)


def split_spectrum(splitting: Splitting, label: str = "splitting") -> Series:
    kind = split_kind(splitting)
    return Series.of(label, ((w, fraction, kind) for w, fraction in splitting.spectrum.items()))


def onset_spectrum(onset: Onset, label: str = "onset bound") -> Series:
    """One point, or none if no failing set was counted."""
    if not onset.weight or not onset.fails:
        return Series.of(label, [])
    fraction = onset_spread(onset).scaled(onset.fraction)
    return Series.of(label, [(onset.weight, fraction, floor_kind(onset))])

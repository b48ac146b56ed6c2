"""From counts to a fit."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from failfast.core import Counts, Estimate, InputError, log_choose, random_guess_rate
from failfast.spectrum._ansatz import AnsatzFit, fit_ansatz
from failfast.spectrum._fit import Fit, goodness_of_fit
from failfast.spectrum._kept import KeptShare
from failfast.spectrum._known import Corrections, KnownFailures
from failfast.spectrum._observations import EXACT, Observations
from failfast.spectrum._posterior import OnsetRange, Posterior, posterior
from failfast.spectrum._settings import FitSettings
from failfast.spectrum._uneven import skipped_weights

_POOR = 0.005
"""A p-value below this is a poor fit. A judgement: one good fit in 200 is flagged."""
_ABRUPT = math.log(0.2)
"""A spectrum that starts above this is a small system's, and need not stay under 1 − 2^(−K). A
judgement."""
_LEAST_WEIGHTS = 3
"""Sampled weights with failures that fix a curve's level, slope and bend."""


def fit_stage(
    counts: Counts,
    settings: FitSettings,
    *,
    onset_bound: tuple[int, float] | None = None,
    lightest_failure: int | None = None,
    measured: Mapping[int, Estimate] | None = None,
    proven: KnownFailures | None = None,
) -> Fit:
    """Fit the counts, within what the other techniques have proved.

    `onset_bound` is the optimal decoder's onset weight and fraction; no decoder fails less there.
    `lightest_failure` is the weight of a fault set that is known to fail. `measured` holds
    splitting's estimates of f(w), which count only with `use_splitting`. The fit never reads
    under the failures that are `proven`.
    """
    kept = KeptShare.of(counts)
    if kept:  # The bound counts fault sets that post-selection may discard.
        onset_bound = None
    weight, fraction = _given_onset(settings, onset_bound)
    borrowed = _worth(measured or {}, kept) if settings.use_splitting else {}
    known = borrowed | ({weight: (fraction, EXACT)} if weight and fraction else {})
    _check_counts(counts)
    corrections = _corrections(counts, proven, kept)
    free = not (settings.ansatz or weight) and _can_leave_out_enumerated(counts)
    data = Observations.of(counts, known, enumerated=not free)
    if free and (lightest_failure or 0) <= max(corrections.exact):
        lightest_failure = None
    onset = onset_range(counts, data, weight, onset_bound, lightest_failure)
    _check_enough(data, onset, settings)
    warnings = list(_data_warnings(counts, data))
    data, spline = _fit_spline(data, onset)
    deviance, freedom = spline.deviance, len(data) - spline.effective_parameters
    dispersion = deviance / max(freedom, 1) if goodness_of_fit(deviance, freedom) < _POOR else 1.0
    if dispersion > 1:
        spline = posterior(data.thinned(dispersion), onset)
    corrections = replace(corrections, unseen=_unseen(counts, spline, onset))
    ansatz = None
    if settings.ansatz:
        ansatz = _profile(data, onset, spline, settings, settings.ansatz)
        deviance, parameters = ansatz.deviance, ansatz.parameters
        freedom = len(data) - ansatz.free_parameters
    else:
        start = np.array([corrections.first_failure or spline.onset_weight])
        first = np.exp(corrections.central(start, spline.centre.log_spectrum(start)))
        parameters = {"onset_weight": int(start[0]), "onset_fraction": float(first[0])}
    misfits = list(_fit_warnings(deviance, freedom, dispersion, ansatz))
    warnings += () if corrections.first_failure else _onset_warnings(counts, spline, onset)
    rivals = _rivals(data, spline.onset_weight, dispersion)
    return Fit(
        counts=counts,
        parameters=parameters,
        deviance=deviance,
        degrees_of_freedom=max(float(freedom), 0.0),
        poor=bool(misfits),
        uses_splitting=bool(borrowed),
        warnings=(*misfits, *warnings),
        posterior=spline,
        ansatz=ansatz,
        rivals=tuple(rival for rival in rivals if _respects(rival, onset.bound)),
        kept=kept,
        corrections=corrections,
        is_smooth=dispersion == 1,
    )


def _corrections(
    counts: Counts, proven: KnownFailures | None, kept: KeptShare | None
) -> Corrections:
    least = dict(proven.log_fractions) if proven else {}
    if kept:
        least = {w: min(f - float(kept.log(np.array([w]))[0]), 0) for w, f in least.items()}
    return Corrections.of(counts.enumerated, least, min(_sampled_failures(counts), default=0))


def _unseen(counts: Counts, spline: Posterior, onset: OnsetRange) -> dict[int, float]:
    """A curve that is sure of its onset has only samples to show that nothing fails just under it.

    The optimal onset is no proof of that, since a decoder may fail sooner.
    """
    low, high = np.quantile(spline.onsets, [0.025, 0.975], method="nearest")
    under = (pt for pt in counts.by_weight if pt.weight == low - 1 >= onset.lightest)
    return {int(low) - 1: math.log(pt.estimate.high) for pt in under if pt.kept and low == high}


def _sampled_failures(counts: Counts) -> list[int]:
    """The weights above all enumerated ones at which samples have failed."""
    top = max((point.weight or 0 for point in counts.enumerated), default=0)
    return [pt.weight for pt in counts.by_weight if pt.errors and pt.weight and pt.weight > top]


def _can_leave_out_enumerated(counts: Counts) -> bool:
    """The lightest failures may be a rare fault's own, and lie far off the curve of all others.

    So the curve is fitted without them, if the samples are enough to fix it.
    """
    failed = any(point.errors for point in counts.enumerated)
    return failed and len(_sampled_failures(counts)) >= _LEAST_WEIGHTS


def onset_range(
    counts: Counts,
    data: Observations,
    given: int | None = None,
    bound: tuple[int, float] | None = None,
    lightest_failure: int | None = None,
) -> OnsetRange:
    """The onset weights that nothing rules out. A given onset weight must be one of them."""
    cleared = {point.weight for point in counts.enumerated if not point.errors}
    lightest = next(w for w in range(1, len(cleared) + 2) if w not in cleared)
    seen = min(data.heaviest_onset, lightest_failure or counts.faults)
    heaviest = min(seen, bound[0]) if bound else seen
    if given is not None and given < lightest:
        raise InputError(
            f"the onset weight cannot be {given}: all sets of that weight are corrected"
        )
    if given is not None and given > heaviest:
        raise InputError(
            f"the onset weight cannot be {given}: there are failures of weight {heaviest} or less"
        )
    if heaviest < lightest:
        raise InputError(
            f"sets of {heaviest} faults are said to fail, but all were corrected when enumerated; "
            "do these results belong to the same system and a deterministic decoder?"
        )
    bound = bound if bound and bound[1] > 0 else None
    return OnsetRange(lightest=given or lightest, heaviest=given or heaviest, bound=bound)


def _fit_spline(data: Observations, onset: OnsetRange) -> tuple[Observations, Posterior]:
    """The posterior, and the data with the ceiling that suits it."""
    spline = posterior(data, onset)
    if data.ceiling == 1 or spline.centre.log_spectrum([spline.onset_weight])[0] < _ABRUPT:
        return data, spline
    data = replace(data, ceiling=1.0)
    return data, posterior(data, onset)


def _given_onset(
    settings: FitSettings, bound: tuple[int, float] | None
) -> tuple[int | None, float | None]:
    if not settings.pin_onset:
        return settings.onset_weight, settings.onset_fraction
    if bound is None:
        raise InputError("pin_onset needs the optimal onset, and a system without post-selection")
    return bound


def _worth(
    measured: Mapping[int, Estimate], kept: KeptShare | None
) -> dict[int, tuple[float, float]]:
    """Each estimate, with the number of sampled errors that would give its interval. They come
    from the same chains and err together, so that number is divided by how many there are."""
    usable = {w: f for w, f in measured.items() if 0 < f.low < f.high < math.inf and f.value > 0}
    return {
        w: (
            min(f.value / (math.exp(kept.log(np.array([w]))[0]) if kept else 1), 1),
            min((2 * 1.96 / math.log(f.high / f.low)) ** 2 / len(usable), EXACT),
        )
        for w, f in usable.items()
    }


def _check_counts(counts: Counts) -> None:
    if any(point.weight == 0 and point.errors for point in counts.points):
        raise InputError("there are errors at weight 0, where no fault occurs")
    if not any(point.errors for point in counts.points + counts.enumerated):
        raise InputError("no shot failed, so there is nothing to fit; sample higher weights")


def _check_enough(data: Observations, onset: OnsetRange, settings: FitSettings) -> None:
    unknown = onset.lightest < onset.heaviest
    needed = max((settings.ansatz or 2) - 1 + settings.explicit_terms, 1 + unknown)
    usable = data.errors > 0
    if settings.objective == "chi2":
        usable &= data.errors < data.shots
    if (have := np.count_nonzero(usable)) < needed:
        raise InputError(
            f"this fit needs failures at {needed} or more weights or error rates, "
            f"and the counts have them at {have}; sample more"
        )


def _profile(
    data: Observations, onset: OnsetRange, spline: Posterior, settings: FitSettings, size: int
) -> AnsatzFit:
    """The ansatz at its best onset weight. Fixed-weight data say little about that in an ansatz
    with a free exponent, so among equally good ones the spline's choice decides."""

    at = functools.partial(
        fit_ansatz, data, size, explicit_terms=settings.explicit_terms, objective=settings.objective
    )
    weights = sorted(onset.prior(), key=lambda weight: abs(weight - spline.onset_weight))[:24]
    if len(weights) > 1:
        objectives = np.array([at(weight, tolerance=1e-3).objective for weight in weights])
        weights = [weights[np.argmax(objectives < objectives.min() + 1)]]
    return at(weights[0])


def _rivals(data: Observations, onset: int, dispersion: float) -> tuple[AnsatzFit, ...]:
    """The paper's ansatz that Akaike's criterion prefers, and simpler ones that come close."""
    sizes = [size for size in (2, 3, 5, 6) if size <= np.count_nonzero(data.errors)]
    if not sizes:
        return ()
    fits = [fit_ansatz(data, size, onset, tolerance=None) for size in sizes]
    scatter = max(min(fit.deviance / (len(data) - fit.free_parameters) for fit in fits), 1)
    if scatter > 5 * dispersion:
        return ()
    scores = np.array([fit.deviance / scatter + 2 * fit.free_parameters for fit in fits])
    best = int(np.argmin(scores))
    close = [sizes[i] for i in range(best + 1) if scores[i] < scores[best] + 2]
    return tuple(fit_ansatz(data, size, onset, tolerance=1e-3) for size in close)


def _respects(fit: AnsatzFit, bound: tuple[int, float] | None) -> bool:
    return bound is None or bool(fit.curve.spectrum(bound[0]) >= bound[1])


def _fit_warnings(
    deviance: float, freedom: float, dispersion: float, ansatz: AnsatzFit | None
) -> Iterator[str]:
    if ansatz and goodness_of_fit(deviance, freedom) < _POOR:
        yield (
            f"Poor fit: the {ansatz.size}-parameter ansatz has a deviance of {deviance:.1f} on "
            f"{freedom:.0f} degrees of freedom. Trust the intervals, not its values."
        )
    if dispersion > 1:
        yield (
            "Poor fit: no smooth spectrum follows the counts, so the intervals take their errors "
            f"as {math.sqrt(dispersion):.1f} times larger. Do not rely on an extrapolation."
        )


def _data_warnings(counts: Counts, data: Observations) -> Iterator[str]:
    if data.ceiling > (guess := random_guess_rate(counts.observables)):
        yield f"More shots fail than a random guess would ({guess:.3g}), so f(w) saturates at 1."
    if skipped := skipped_weights(counts):
        yield (
            "Under post-selection, odd and even weights can fail very differently, which widens "
            f"the intervals. To narrow them, sample weights {', '.join(map(str, skipped))} too."
        )
    if (errors := data.errors.sum()) < 30:
        yield f"Only {errors:.0f} shots failed, so the intervals rest mostly on the prior."


def _onset_warnings(counts: Counts, spline: Posterior, onset: OnsetRange) -> Iterator[str]:
    low, high = np.quantile(spline.onsets, [0.025, 0.975], method="nearest")
    if high > onset.lightest:
        allowed = f"{low} to {high}, which widens the intervals at low p" if low < high else low
        yield (
            f"The onset weight is not known: the counts allow {allowed}. Failures too rare to "
            "have shown in any count could be lighter."
        )
    failing = [point.weight for point in counts.by_weight if point.errors >= 10 and point.weight]
    if onset.lightest == onset.heaviest and failing and not counts.enumerated:
        span = np.array([failing[0], math.ceil(1.3 * failing[0])])
        if span[1] <= failing[-1] and spline.centre.log_spectrum(span)[1] < math.log(0.02):
            rise = np.diff(spline.draws.log_spectrum(span))[:, 0]
            if np.quantile(rise, 0.95) < np.diff(log_choose(span, onset.lightest - 0.5))[0]:
                yield (
                    f"Near weight {span[0]}, f(w) rises more slowly than C(w, {onset.lightest}). "
                    "That suggests failures lighter than the given onset weight."
                )

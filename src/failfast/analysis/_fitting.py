"""A case's fit, within what the other two techniques have proved."""

from dataclasses import replace

from failfast.core import Counts
from failfast.minweight import Onset
from failfast.spectrum import Fit, FitSettings, fit_stage
from failfast.splitting import Splitting


def fit_case(
    settings: FitSettings, counts: Counts, onset: Onset | None, splitting: Splitting | None
) -> Fit:
    fit = fit_stage(
        counts,
        settings,
        onset_bound=_onset_bound(onset, counts, pinned=settings.pin_onset),
        lightest_failure=splitting.lightest_weight if splitting else None,
        measured=splitting.spectrum if splitting and settings.use_splitting else None,
    )
    if settings.pin_onset and onset and onset.bound:
        pinned = "The onset is pinned to a lower bound, so rates and intervals may be low."
        return replace(fit, warnings=(pinned, *fit.warnings))
    return fit


def _onset_bound(onset: Onset | None, counts: Counts, *, pinned: bool) -> tuple[int, float] | None:
    """A weight by which every decoder fails, and a fraction that it surely reaches there."""
    if onset is None or onset.weight is None:
        return None
    if pinned:
        return onset.weight, onset.fraction
    cleared = {point.weight for point in counts.enumerated if not point.errors}
    binds = not onset.conditional or cleared >= set(range(1, onset.weight))
    floor = onset.fraction - 3 * onset.fraction_error if binds else 0.0
    return onset.weight, max(floor, 0.0)

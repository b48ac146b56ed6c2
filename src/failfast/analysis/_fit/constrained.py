"""A case's fit, within what the other techniques have proved."""

from dataclasses import replace

from failfast.analysis._floors import known_failures
from failfast.core import Counts, Seen
from failfast.minweight import Onset
from failfast.spectrum import Fit, FitSettings, fit_stage
from failfast.splitting import Splitting
from failfast.system import System
from failfast.weakspots import WeakSpots


def fit_case(
    settings: FitSettings,
    counts: Counts,
    onset: Onset | None,
    splitting: Splitting | None,
    system: System | None = None,
    weak_spots: WeakSpots | None = None,
) -> Fit:
    """Without the system, the failing sets that were met set no floor."""
    seen = Seen.by(weak_spots, counts, splitting, onset)
    counts = replace(counts, enumerated=seen.by_weight)
    proven = known_failures(system, seen) if system else None
    fit = fit_stage(
        counts,
        settings,
        onset_bound=_onset_bound(onset, counts, pinned=settings.pin_onset),
        lightest_failure=splitting.lightest_weight if splitting else None,
        measured=splitting.spectrum if splitting and settings.use_splitting else None,
        proven=proven,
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

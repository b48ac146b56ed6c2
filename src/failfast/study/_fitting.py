"""A case's fit, within what the other two techniques have proved."""

from failfast.minweight._onset import Onset
from failfast.sampling._counts import Counts
from failfast.spectrum._fit import Fit
from failfast.spectrum._settings import FitSettings
from failfast.spectrum._stages import fit_stage
from failfast.splitting._result import Splitting


def fit_case(
    settings: FitSettings, counts: Counts, onset: Onset | None, splitting: Splitting | None
) -> Fit:
    return fit_stage(
        counts,
        settings,
        onset_bound=_onset_bound(onset, pinned=settings.pin_onset),
        lightest_failure=splitting.lightest_weight if splitting else None,
        measured=splitting.spectrum if splitting and settings.use_splitting else None,
    )


def _onset_bound(onset: Onset | None, *, pinned: bool) -> tuple[int, float] | None:
    """A weight by which every decoder fails, and a fraction that it surely reaches there."""
    if onset is None or onset.weight is None:
        return None
    if pinned:
        return onset.weight, onset.fraction
    # With an unproven odd distance, the count binds only decoders that correct all lighter sets.
    floor = onset.fraction - 3 * onset.fraction_error if onset.complete else 0.0
    return onset.weight, max(floor, 0.0)

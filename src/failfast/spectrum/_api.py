"""Fitting from Python."""

from failfast.core import Counts
from failfast.spectrum._fit import Fit
from failfast.spectrum._settings import FitSettings
from failfast.spectrum._stages import fit_stage


def fit(
    counts: Counts,
    *,
    ansatz: int | None = None,
    onset_weight: int | None = None,
    onset_fraction: float | None = None,
    onset_bound: tuple[int, float] | None = None,
    explicit_terms: int = 0,
    objective: str = "likelihood",
) -> Fit:
    """Fit a failure spectrum to fixed-weight and direct samples, to get P(p) at any p.

    Args:
        counts: The samples.
        ansatz: The paper's ansatz with 2, 3, 5 or 6 parameters (7 to 10 add crossovers). By
            default a spline. Either way the intervals cover the choice of model.
        onset_weight: The fewest faults that can make this decoder fail, if you know it. Half the
            distance is only an upper bound: pass that in `onset_bound`.
        onset_fraction: The fraction of fault sets that fail at `onset_weight`, if you know it.
        onset_bound: The optimal decoder's onset weight and fraction. No decoder does better.
        explicit_terms: With an ansatz, this many weights from the onset up get their own values.
        objective: With an ansatz, "likelihood" or the paper's "chi2".

    Returns:
        A `Fit`, which gives rates and f(w) with 95% intervals.

    Examples:
        >>> seen = {3: 12, 5: 110, 8: 560, 12: 1800}
        >>> points = [failfast.Point(weight=w, shots=10_000, errors=n) for w, n in seen.items()]
        >>> counts = failfast.Counts(faults=200, observables=1, divisor=1, points=tuple(points))
        >>> rate = failfast.fit(counts, onset_weight=3).rate(1e-4)
        >>> f"{rate.value:.0e}"
        '1e-09'
    """
    settings = FitSettings(
        ansatz=ansatz,
        onset_weight=onset_weight,
        onset_fraction=onset_fraction,
        explicit_terms=explicit_terms,
        objective=objective,
    )
    return fit_stage(counts, settings, onset_bound=onset_bound)

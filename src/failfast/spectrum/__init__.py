"""The transform from f(w) to P(p), ansatzes, fits and intervals."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.spectrum._ansatz import Ansatz, AnsatzFit, fit_ansatz
    from failfast.spectrum._api import fit
    from failfast.spectrum._composite import composite_spectrum
    from failfast.spectrum._fit import Fit
    from failfast.spectrum._formulas import Formula, fit_corrected_power_law, fit_power_law
    from failfast.spectrum._hazard import NEVER
    from failfast.spectrum._kept import UNEVEN_WEIGHTS, KeptShare, weight_distribution
    from failfast.spectrum._known import KnownFailures, enumerated_counts
    from failfast.spectrum._observations import EXACT, MOST_MISMATCH, Observations
    from failfast.spectrum._posterior import posterior
    from failfast.spectrum._settings import ANSATZES, OBJECTIVES, FitSettings, check_onset
    from failfast.spectrum._stages import fit_stage, onset_range
    from failfast.spectrum._transform import log_transform, quadrature
    from failfast.spectrum._weighted_sum import importance_sum
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "ANSATZES",
    "EXACT",
    "MOST_MISMATCH",
    "NEVER",
    "OBJECTIVES",
    "UNEVEN_WEIGHTS",
    "Ansatz",
    "AnsatzFit",
    "Fit",
    "FitSettings",
    "Formula",
    "KeptShare",
    "KnownFailures",
    "Observations",
    "check_onset",
    "composite_spectrum",
    "enumerated_counts",
    "fit",
    "fit_ansatz",
    "fit_corrected_power_law",
    "fit_power_law",
    "fit_stage",
    "importance_sum",
    "log_transform",
    "onset_range",
    "posterior",
    "quadrature",
    "weight_distribution",
]

from ._ansatz import Ansatz, AnsatzFit, fit_ansatz
from ._api import fit
from ._composite import composite_spectrum
from ._fit import Fit
from ._formulas import Formula, fit_corrected_power_law, fit_power_law
from ._hazard import NEVER
from ._kept import UNEVEN_WEIGHTS, KeptShare, weight_distribution
from ._known import KnownFailures, enumerated_counts
from ._observations import EXACT, MOST_MISMATCH, Observations
from ._posterior import posterior
from ._settings import ANSATZES, OBJECTIVES, FitSettings, check_onset
from ._stages import fit_stage, onset_range
from ._transform import log_transform, quadrature
from ._weighted_sum import importance_sum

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

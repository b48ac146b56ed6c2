"""Logical error rates too low to sample. Start with `analyze`.

The names here are the whole public API. Everything in the modules and packages below is private.
"""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports
from failfast.core import set_notebook_view

if TYPE_CHECKING:
    from failfast.analysis import (
        Answer,
        Family,
        Result,
        Sensitivity,
        families,
        sample_failures,
        sensitivity,
        split,
    )
    from failfast.core import (
        Ceiling,
        Counts,
        DecoderError,
        Estimate,
        FailfastError,
        Floor,
        InputError,
        Point,
        StoreError,
    )
    from failfast.decoders import (
        BpLsd,
        BpOsd,
        CorrelatedMatching,
        CostModel,
        Decoded,
        Decoder,
        Lookup,
        Matching,
        Offers,
        Pace,
        Relay,
        SinterDecoder,
        sinter_decoders,
    )
    from failfast.importance import Importance
    from failfast.minweight import (
        Logicals,
        Onset,
        distance_by_programming,
        estimate_coverage,
        extrapolate,
        find_logicals,
        find_onset,
    )
    from failfast.readers import load_system
    from failfast.report import plot, plot_spectrum, write_sinter_csv
    from failfast.sampling import read_counts, sample, sample_rates, sample_weights, write_counts
    from failfast.spectrum import (
        Fit,
        composite_spectrum,
        fit,
        fit_corrected_power_law,
        fit_power_law,
        importance_sum,
    )
    from failfast.splitting import Splitting, SplittingSettings
    from failfast.store import open_results
    from failfast.study import analyze, snakefile
    from failfast.system import System
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Answer",
    "BpLsd",
    "BpOsd",
    "Ceiling",
    "CorrelatedMatching",
    "CostModel",
    "Counts",
    "Decoded",
    "Decoder",
    "DecoderError",
    "Estimate",
    "FailfastError",
    "Family",
    "Fit",
    "Floor",
    "Importance",
    "InputError",
    "Logicals",
    "Lookup",
    "Matching",
    "Offers",
    "Onset",
    "Pace",
    "Point",
    "Relay",
    "Result",
    "Sensitivity",
    "SinterDecoder",
    "Splitting",
    "SplittingSettings",
    "StoreError",
    "System",
    "analyze",
    "composite_spectrum",
    "distance_by_programming",
    "estimate_coverage",
    "extrapolate",
    "families",
    "find_logicals",
    "find_onset",
    "fit",
    "fit_corrected_power_law",
    "fit_power_law",
    "importance_sum",
    "load_system",
    "open_results",
    "plot",
    "plot_spectrum",
    "read_counts",
    "sample",
    "sample_failures",
    "sample_rates",
    "sample_weights",
    "sensitivity",
    "sinter_decoders",
    "snakefile",
    "split",
    "write_counts",
    "write_sinter_csv",
]


def _notebook_view(result: "Result") -> str:
    from failfast.report import notebook_html

    return notebook_html(result)


set_notebook_view(_notebook_view)

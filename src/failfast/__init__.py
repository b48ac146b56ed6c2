"""Logical error rates too low to sample.

The names here are the whole public API. Everything in the modules and packages below is private.
Each name is imported when first used, so that `import failfast` and the command start at once.
"""

import importlib
from typing import TYPE_CHECKING

_MODULES = {
    "_errors": ("DecoderError", "FailfastError", "InputError", "StoreError"),
    "_estimate": ("Estimate",),
    "decoders._bplsd": ("BpLsd",),
    "decoders._bposd": ("BpOsd",),
    "decoders._for_sinter": ("sinter_decoders",),
    "decoders._matching": ("CorrelatedMatching", "Matching"),
    "decoders._protocol": ("Decoded", "Decoder"),
    "decoders._relay": ("Relay",),
    "decoders._sinter": ("SinterDecoder",),
    "minweight._api": ("estimate_coverage", "find_logicals", "find_onset"),
    "minweight._family": ("extrapolate",),
    "minweight._logicals": ("Logicals",),
    "minweight._onset": ("Onset",),
    "minweight._programming": ("distance_by_programming",),
    "report._plot": ("plot", "plot_spectrum"),
    "sampling._api": ("sample", "sample_rates", "sample_weights"),
    "sampling._counts": ("Counts", "Point"),
    "sampling._csv": ("read_counts", "write_counts"),
    "spectrum._api": ("fit",),
    "spectrum._composite": ("composite_spectrum",),
    "spectrum._fit": ("Fit",),
    "spectrum._formulas": ("fit_corrected_power_law", "fit_power_law"),
    "spectrum._importance": ("importance_sum",),
    "splitting._api": ("split",),
    "splitting._result": ("Splitting",),
    "splitting._settings": ("SplittingSettings",),
    "store._results": ("Result", "open_results"),
    "study._bundle": ("snakefile",),
    "system._load": ("load_system",),
    "system._system": ("System",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from failfast._errors import DecoderError as DecoderError
    from failfast._errors import FailfastError as FailfastError
    from failfast._errors import InputError as InputError
    from failfast._errors import StoreError as StoreError
    from failfast._estimate import Estimate as Estimate
    from failfast.decoders._bplsd import BpLsd as BpLsd
    from failfast.decoders._bposd import BpOsd as BpOsd
    from failfast.decoders._for_sinter import sinter_decoders as sinter_decoders
    from failfast.decoders._matching import CorrelatedMatching as CorrelatedMatching
    from failfast.decoders._matching import Matching as Matching
    from failfast.decoders._protocol import Decoded as Decoded
    from failfast.decoders._protocol import Decoder as Decoder
    from failfast.decoders._relay import Relay as Relay
    from failfast.decoders._sinter import SinterDecoder as SinterDecoder
    from failfast.minweight._api import estimate_coverage as estimate_coverage
    from failfast.minweight._api import find_logicals as find_logicals
    from failfast.minweight._api import find_onset as find_onset
    from failfast.minweight._family import extrapolate as extrapolate
    from failfast.minweight._logicals import Logicals as Logicals
    from failfast.minweight._onset import Onset as Onset
    from failfast.minweight._programming import distance_by_programming as distance_by_programming
    from failfast.report._plot import plot as plot
    from failfast.report._plot import plot_spectrum as plot_spectrum
    from failfast.sampling._api import sample as sample
    from failfast.sampling._api import sample_rates as sample_rates
    from failfast.sampling._api import sample_weights as sample_weights
    from failfast.sampling._counts import Counts as Counts
    from failfast.sampling._counts import Point as Point
    from failfast.sampling._csv import read_counts as read_counts
    from failfast.sampling._csv import write_counts as write_counts
    from failfast.spectrum._api import fit as fit
    from failfast.spectrum._composite import composite_spectrum as composite_spectrum
    from failfast.spectrum._fit import Fit as Fit
    from failfast.spectrum._formulas import fit_corrected_power_law as fit_corrected_power_law
    from failfast.spectrum._formulas import fit_power_law as fit_power_law
    from failfast.spectrum._importance import importance_sum as importance_sum
    from failfast.splitting._api import split as split
    from failfast.splitting._result import Splitting as Splitting
    from failfast.splitting._settings import SplittingSettings as SplittingSettings
    from failfast.store._results import Result as Result
    from failfast.store._results import open_results as open_results
    from failfast.study._bundle import snakefile as snakefile
    from failfast.system._load import load_system as load_system
    from failfast.system._system import System as System
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'failfast' has no attribute {name!r}")
        return getattr(importlib.import_module(f"failfast.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__

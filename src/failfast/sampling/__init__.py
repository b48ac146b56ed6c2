"""Direct and fixed-weight sampling, and where to spend shots."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.sampling._acceptance import acceptance
    from failfast.sampling._api import sample, sample_planned, sample_rates, sample_weights
    from failfast.sampling._blocks import independent_observables
    from failfast.sampling._csv import read_counts, write_counts
    from failfast.sampling._design import neyman
    from failfast.sampling._direct import (
        DIRECT,
        DirectSettings,
        direct_evidence,
        sampled_at,
        sampled_kind,
    )
    from failfast.sampling._draw import (
        Chances,
        draw_rate,
        draw_view,
        draw_weight,
        mean_faults,
        real_chances,
    )
    from failfast.sampling._enumerate import EnumerateTask, column_sets, enumeration_tasks
    from failfast.sampling._fixed import sample_points
    from failfast.sampling._guess import first_guess
    from failfast.sampling._settings import SamplingSettings
    from failfast.sampling._shots import Quota, take
    from failfast.sampling._strategies import Reference, Simulation, paper_strategy
    from failfast.sampling._technique import SAMPLING
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DIRECT",
    "SAMPLING",
    "Chances",
    "DirectSettings",
    "EnumerateTask",
    "Quota",
    "Reference",
    "SamplingSettings",
    "Simulation",
    "acceptance",
    "column_sets",
    "direct_evidence",
    "draw_rate",
    "draw_view",
    "draw_weight",
    "enumeration_tasks",
    "first_guess",
    "independent_observables",
    "mean_faults",
    "neyman",
    "paper_strategy",
    "read_counts",
    "real_chances",
    "sample",
    "sample_planned",
    "sample_points",
    "sample_rates",
    "sample_weights",
    "sampled_at",
    "sampled_kind",
    "take",
    "write_counts",
]

from ._acceptance import acceptance
from ._aim import PreciseFit
from ._api import sample_rates, sample_weights
from ._blocks import independent_observables
from ._csv import read_counts, write_counts
from ._design import neyman
from ._direct import DIRECT, DirectSettings, direct_evidence, sampled_at, sampled_kind
from ._draw import Chances, draw_rate, draw_view, draw_weight, mean_faults, real_chances
from ._enumerate import EnumerateTask, column_sets, enumeration_tasks
from ._fixed import sample_points
from ._guess import first_guess
from ._kept import Kept, kept_share, kept_shares
from ._kept_stage import KEPT
from ._kernel import Kernel, blank_memory, graph_for, moves_on
from ._settings import SamplingSettings
from ._shots import Quota, take
from ._stages import Continued, sample_once
from ._strategies import Reference, Simulation, paper_strategy
from ._technique import SAMPLING
from ._timing import PricedRunner, Timing, planned_cost, priced, time_decoder

__all__ = [
    "DIRECT",
    "KEPT",
    "SAMPLING",
    "Chances",
    "Continued",
    "DirectSettings",
    "EnumerateTask",
    "Kept",
    "Kernel",
    "PreciseFit",
    "PricedRunner",
    "Quota",
    "Reference",
    "SamplingSettings",
    "Simulation",
    "Timing",
    "acceptance",
    "blank_memory",
    "column_sets",
    "direct_evidence",
    "draw_rate",
    "draw_view",
    "draw_weight",
    "enumeration_tasks",
    "first_guess",
    "graph_for",
    "independent_observables",
    "kept_share",
    "kept_shares",
    "mean_faults",
    "moves_on",
    "neyman",
    "paper_strategy",
    "planned_cost",
    "priced",
    "read_counts",
    "real_chances",
    "sample_once",
    "sample_points",
    "sample_rates",
    "sample_weights",
    "sampled_at",
    "sampled_kind",
    "take",
    "time_decoder",
    "write_counts",
]

from ._answer import CONFIRMED, VERDICTS, Answer
from ._comparisons import Comparison, beside_families, comparisons, overlap_in
from ._controller.case import Case, Goal, Job
from ._controller.collect import collect, round_result
from ._controller.compute import compute
from ._controller.jobs import (
    HeldJobs,
    JobResults,
    JobStore,
    all_rounds,
    decision_of,
    distinct_jobs,
    each_round,
    rounds,
)
from ._controller.next_round import outlook
from ._controller.order import side_by_side
from ._controller.pool import Collected, pooled
from ._controller.start import is_worth_surveying, looking_first
from ._early_failure import early_failure_in
from ._evidence import evidence_at, with_floors
from ._families.comparable import not_comparable
from ._families.family import Family, families
from ._families.per_round import seen_together, without_rate_per_round
from ._findings import Findings
from ._fit.constrained import fit_case
from ._fit.technique import fitted_kind
from ._one_call.importance import checked_importance, sample_failures
from ._one_call.sampling import sample, sample_planned
from ._one_call.sensitivity import find_sensitivity, sensitivity
from ._one_call.splitting import checked_splitting, split
from ._result import Result
from ._rivals.settings import Rival, RivalSettings
from ._rivals.shared import Shared
from ._sensitivity.result import Sensitivity, sensitivity_of
from ._tables.conclusions import COSTLY
from ._tables.curves import figure_tables
from ._tables.series import (
    direct_rates,
    fitted_rates,
    fitted_spectrum,
    onset_rates,
    onset_spectrum,
    sampled_spectrum,
    split_rates,
)
from ._techniques import OWNERS, RESULT_STAGES, STAGES, TARGETS, TECHNIQUES

__all__ = [
    "CONFIRMED",
    "COSTLY",
    "OWNERS",
    "RESULT_STAGES",
    "STAGES",
    "TARGETS",
    "TECHNIQUES",
    "VERDICTS",
    "Answer",
    "Case",
    "Collected",
    "Comparison",
    "Family",
    "Findings",
    "Goal",
    "HeldJobs",
    "Job",
    "JobResults",
    "JobStore",
    "Result",
    "Rival",
    "RivalSettings",
    "Sensitivity",
    "Shared",
    "all_rounds",
    "beside_families",
    "checked_importance",
    "checked_splitting",
    "collect",
    "comparisons",
    "compute",
    "decision_of",
    "direct_rates",
    "distinct_jobs",
    "each_round",
    "early_failure_in",
    "evidence_at",
    "families",
    "figure_tables",
    "find_sensitivity",
    "fit_case",
    "fitted_kind",
    "fitted_rates",
    "fitted_spectrum",
    "is_worth_surveying",
    "looking_first",
    "not_comparable",
    "onset_rates",
    "onset_spectrum",
    "outlook",
    "overlap_in",
    "pooled",
    "round_result",
    "rounds",
    "sample",
    "sample_failures",
    "sample_planned",
    "sampled_spectrum",
    "seen_together",
    "sensitivity",
    "sensitivity_of",
    "side_by_side",
    "split",
    "split_rates",
    "with_floors",
    "without_rate_per_round",
]

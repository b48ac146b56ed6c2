"""What follows from several techniques: the quoted rate, its verdict, and what to run next."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.analysis._answer import CONFIRMED, VERDICTS, Answer
    from failfast.analysis._controller.case import Case, Goal, Job
    from failfast.analysis._controller.collect import collect, round_result
    from failfast.analysis._controller.compute import compute
    from failfast.analysis._controller.jobs import (
        JobResults,
        JobStore,
        decision_of,
        distinct_jobs,
        rounds,
    )
    from failfast.analysis._controller.next_round import outlook
    from failfast.analysis._early_failure import early_failure_in
    from failfast.analysis._evidence import evidence_at, with_floors
    from failfast.analysis._families.comparable import not_comparable
    from failfast.analysis._families.family import Family, families
    from failfast.analysis._families.per_round import seen_together, without_rate_per_round
    from failfast.analysis._findings import Findings
    from failfast.analysis._fit.constrained import fit_case
    from failfast.analysis._fit.technique import fitted_kind
    from failfast.analysis._one_call.importance import checked_importance, sample_failures
    from failfast.analysis._one_call.sensitivity import find_sensitivity, sensitivity
    from failfast.analysis._one_call.splitting import checked_splitting, split
    from failfast.analysis._result import Result
    from failfast.analysis._sensitivity.result import Sensitivity, sensitivity_of
    from failfast.analysis._tables.conclusions import COSTLY
    from failfast.analysis._tables.curves import figure_tables
    from failfast.analysis._tables.series import (
        direct_rates,
        fitted_rates,
        fitted_spectrum,
        onset_rates,
        onset_spectrum,
        sampled_spectrum,
        split_rates,
    )
    from failfast.analysis._techniques import OWNERS, RESULT_STAGES, STAGES, TARGETS, TECHNIQUES
else:
    __getattr__, __dir__ = lazy_exports(__name__)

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
    "Family",
    "Findings",
    "Goal",
    "Job",
    "JobResults",
    "JobStore",
    "Result",
    "Sensitivity",
    "checked_importance",
    "checked_splitting",
    "collect",
    "compute",
    "decision_of",
    "direct_rates",
    "distinct_jobs",
    "early_failure_in",
    "evidence_at",
    "families",
    "figure_tables",
    "find_sensitivity",
    "fit_case",
    "fitted_kind",
    "fitted_rates",
    "fitted_spectrum",
    "not_comparable",
    "onset_rates",
    "onset_spectrum",
    "outlook",
    "round_result",
    "rounds",
    "sample_failures",
    "sampled_spectrum",
    "seen_together",
    "sensitivity",
    "sensitivity_of",
    "split",
    "split_rates",
    "with_floors",
    "without_rate_per_round",
]

"""What follows from several techniques: the quoted rate, its verdict, and what to run next."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.analysis._blame import find_sensitivity, sensitivity
    from failfast.analysis._case import Case, Goal, Job
    from failfast.analysis._collect import collect, round_result
    from failfast.analysis._comparable import not_comparable
    from failfast.analysis._compute import compute
    from failfast.analysis._conclusions import COSTLY
    from failfast.analysis._curves import figure_tables
    from failfast.analysis._draws import checked_importance, sample_failures
    from failfast.analysis._early import early_failure_in
    from failfast.analysis._effort import outlook
    from failfast.analysis._evidence import evidence_at, with_floors
    from failfast.analysis._families import Family, families
    from failfast.analysis._findings import Findings
    from failfast.analysis._fit_technique import fitted_kind
    from failfast.analysis._fitting import fit_case
    from failfast.analysis._in_families import seen_together
    from failfast.analysis._jobs import JobResults, JobStore, decision_of, distinct_jobs, rounds
    from failfast.analysis._per_round import without_rate_per_round
    from failfast.analysis._records import CONFIRMED, VERDICTS, Answer
    from failfast.analysis._result import Result
    from failfast.analysis._sensitivity import Sensitivity, sensitivity_of
    from failfast.analysis._series import (
        direct_rates,
        fitted_rates,
        fitted_spectrum,
        onset_rates,
        onset_spectrum,
        sampled_spectrum,
        split_rates,
    )
    from failfast.analysis._split import checked_splitting, split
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

"""What a study keeps from the earlier runs in its folder: their samples and chains, when
an error rate is added between theirs."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from failfast.analysis import Case, JobResults
from failfast.core import StoreError
from failfast.study._destination import check_folder
from failfast.study._drafts import is_draft
from failfast.study._study import STUDY_FILE, Study

_Rates = tuple[float, ...]


def with_earlier_plans(study: Study) -> Study:
    """Refuses a folder that the study may not write in."""
    check_folder(study.path(), [case.name for case in study.cases])
    rates: defaultdict[str, set[_Rates]] = defaultdict(set)
    for c in _earlier_cases(study):
        rates[c.system_digest].add(c.rates if c.planned_rates is None else c.planned_rates)
    cases = (_furthest(study, case, rates) for case in study.cases)
    return replace(study, cases=tuple(cases))


def _earlier_cases(study: Study) -> list[Case]:
    found: list[Case] = []
    for path in (study.path(STUDY_FILE), *sorted(study.path("work", "studies").glob("*.json"))):
        with suppress(StoreError):
            found += map(study.as_settled, Study.from_file(path).cases)
    return found


def _furthest(study: Study, case: Case, rates: Mapping[str, set[_Rates]]) -> Case:
    """Of the plans that reach from the same lowest rate to the same highest, the one most done."""
    built = study.as_settled(case)
    earlier = sorted(rates.get(built.system_digest, ()))
    others = [
        replace(built, planned_rates=r) for r in earlier if r not in (case.rates, built.rates)
    ]
    if not others or is_draft(built):
        return case
    most = _done(study, built)
    best = case
    for other in others:
        if (done := _done(study, other)) > most and _has_same_ends(study, other):
            most, best = done, replace(case, planned_rates=other.planned_rates)
    return best


def _done(study: Study, case: Case) -> int:
    return sum(study.has(job) for job in case.jobs() if case.spans_rates(job.stage))


def _has_same_ends(study: Study, case: Case) -> bool:
    # No rates stand for the system's default ones.
    asked, planned = (
        rates or JobResults(study, replace(case, rates=())).targets
        for rates in (case.rates, case.planned_rates)
    )
    return (min(asked), max(asked)) == (min(planned), max(planned))

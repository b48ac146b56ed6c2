"""Which techniques a case with a precision begins with, and when the others join.

A *survey* (the fit, the min-weight counts, the search for weak spots) describes a system, and
seldom gives its rate. Where surveys are quick, they all run in the first round. Elsewhere that
round only looks for the cheapest way to the rate.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from failfast.analysis._controller.case import Case
from failfast.analysis._techniques import OWNERS, TECHNIQUES
from failfast.sampling import DirectSettings

if TYPE_CHECKING:
    from failfast.decoders import CostModel
    from failfast.system import System

_QUICK, _SHARE = 2.0, 0.05
"""Surveys run if they take so many modelled core-seconds, or this share of the work."""
_ENTRY_SECONDS, _DETECTOR_SECONDS, _CALLS, _FAILING = 2.5e-5, 5e-4, 500, 0.1
"""However small their effort, they make tables of the check matrix and decode some hard shots."""


def survey_work(system: "System", cost: "CostModel") -> float:
    from failfast.sampling import mean_faults

    call = float(cost.seconds(mean_faults(system, system.p_ref), _FAILING))
    tables = _ENTRY_SECONDS * len(system.checks.indices) + _DETECTOR_SECONDS * system.detectors
    return tables + _CALLS * call * (not np.isin(system.checks.indices, system.postselected).all())


def is_worth_surveying(system: "System", cost: "CostModel", work: float = 0.0) -> bool:
    return survey_work(system, cost) <= max(_QUICK, _SHARE * work)


def looking_first(case: Case) -> Case:
    """A first round with a few direct samples in place of the surveys."""
    if not case.goal or not case.direct:
        return case
    waiting = (*(name for name in case.goal.waiting if name != "direct"), *surveys())
    case = replace(case, goal=replace(case.goal, waiting=waiting, planned=("direct",)))
    return case.with_settings(direct=DirectSettings(shards=(1,) * len(case.rates)))


def surveys() -> list[str]:
    return [each.name for each in TECHNIQUES if each.surveys]


def joined_by(case: Case, techniques: Iterable[str]) -> Case:
    """With these running too, and those whose results they read."""
    assert case.goal
    names = set(techniques)
    needs = (n for each in TECHNIQUES if each.name in names for s in each.stages for n in s.needs)
    names |= {OWNERS[need].name for need in needs if need in OWNERS and OWNERS[need].surveys}
    waiting = tuple(name for name in case.goal.waiting if name not in names)
    return replace(case, goal=replace(case.goal, waiting=waiting))

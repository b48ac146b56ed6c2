"""The ladder of confidence as stages: a pilot, independent populations, and the curves."""

from dataclasses import replace

from failfast.confidence._evidence import NAME, evidence, finish, options, signs
from failfast.confidence._settings import ConfidenceSettings
from failfast.tasks import Declined, Earlier, Inputs, Stage, Technique, scaled_jobs

_FEWEST_POPULATIONS = 3


def _plan(settings: ConfidenceSettings, inputs: Inputs) -> object:
    """Choose the levels of confidence at each error rate."""
    from failfast.confidence._plan import plan_ladders
    from failfast.importance import ImportancePlan
    from failfast.system import NOT_LINEAR

    if inputs.system.simulation:
        raise Declined(NOT_LINEAR)
    # The first round leaves an error rate to draws that miss nothing, which are mostly far cheaper.
    draws = inputs.optional("pilot", ImportancePlan) if settings.effort == 1 else None
    served = {each.p for each in draws.tunings if each.complete} if draws else set()
    cost = inputs.shot_cost
    return plan_ladders(inputs.runner, inputs.targets, settings.effort, cost, inputs.seed, served)


def _population(settings: ConfidenceSettings, inputs: Inputs, index: int) -> object:
    """Take one population down the levels of confidence."""
    from failfast.confidence._plan import ConfidencePlan, descend

    return descend(inputs.runner, inputs.get("cuts", ConfidencePlan), inputs.seed, index)


def _curves(settings: ConfidenceSettings, inputs: Inputs) -> object:
    """Find the rate at each cut from all populations."""
    from failfast.confidence._plan import ConfidencePlan, Population
    from failfast.confidence._result import estimate_confidence

    plan = inputs.get("cuts", ConfidencePlan)
    return estimate_confidence(plan, inputs.each("descent", Population))


def _work(settings: ConfidenceSettings, earlier: Earlier, *position: int) -> float:
    """The plan at hand may be that of another effort."""
    from failfast.confidence._plan import TYPICAL_LEVELS, ConfidencePlan, attempts_for, call_seconds

    system, cost = earlier.system, earlier.shot_cost
    lengths: dict[float, float] = dict.fromkeys(earlier.targets, TYPICAL_LEVELS)
    if plan := earlier.optional("cuts", ConfidencePlan):
        lengths = {
            each.p: each.length or TYPICAL_LEVELS
            for each in plan.ladders
            if each.levels or each.attempts != attempts_for(system, cost, each.p, settings.effort)
        }
    return sum(
        length * attempts_for(system, cost, p, settings.effort) * call_seconds(system, cost, p)
        for p, length in lengths.items()
    )


CONFIDENCE_LADDER = Technique(
    name=NAME,
    title="the ladder of confidence",
    section="The ladder of confidence, which runs only under a `min_gap`",
    settings=ConfidenceSettings,
    stages=(
        Stage(
            name="cuts",
            rule="plan_cuts",
            needs=("system", "pilot"),
            run=_plan,
            identity=lambda settings, request: (request, settings.effort),
            work=_work,
            decodes=True,
        ),
        Stage(
            name="descent",
            rule="descend_cuts",
            needs=("system", "cuts"),
            run=_population,
            shape=lambda settings: (settings.populations,),
            work=_work,
            parallel=False,
            decodes=True,
        ),
        Stage(
            name="curves",
            rule="merge_descents",
            needs=("cuts", "descent"),
            run=_curves,
            provides=NAME,
            gives="failfast.confidence:Confidence",
        ),
    ),
    targets={},
    scaled=lambda settings, scale: replace(
        settings,
        populations=max(scaled_jobs(settings.populations, scale, _FEWEST_POPULATIONS)[0], 2),
    ),
    evidence=evidence,
    place=5,
    signs=signs,
    options=options,
    finish=finish,
)

"""The techniques that an analysis can run, and the graph of their stages."""

from collections.abc import Iterable
from dataclasses import field, make_dataclass, replace
from typing import Any

from failfast.analysis._fit.technique import FIT
from failfast.analysis._rivals.technique import RIVALS
from failfast.confidence import CONFIDENCE_LADDER
from failfast.importance import IMPORTANCE
from failfast.minweight import MINWEIGHT
from failfast.sampling import DIRECT, KEPT, SAMPLING
from failfast.splitting import SPLITTING
from failfast.tasks import Inputs, Stage
from failfast.weakspots import NEXT_WEIGHT, WEAK_SPOTS


def _system(settings: None, inputs: Inputs) -> object:
    """Build the decoding problem once, for all later jobs."""
    return inputs.system


def _cost(settings: None, inputs: Inputs) -> object:
    """Record what a call of a plug-in costs, so that all later jobs plan by one figure."""
    from failfast.sampling import planned_cost

    return planned_cost(inputs.runner)


def _round(settings: None, inputs: Any) -> object:
    """Decide from the results so far where the next work narrows the answer most."""
    return inputs.next_round()


TECHNIQUES = (
    KEPT,
    SAMPLING,
    DIRECT,
    MINWEIGHT,
    WEAK_SPOTS,
    NEXT_WEIGHT,
    SPLITTING,
    IMPORTANCE,
    CONFIDENCE_LADDER,
    FIT,
    RIVALS,
)
"""Each comes after those whose stages it needs."""

OWNERS = {stage.name: technique for technique in TECHNIQUES for stage in technique.stages}
_OWNED = [stage for technique in TECHNIQUES for stage in technique.stages]

PARTS = {stage.provides: stage for stage in _OWNED if stage.provides}
RESULT_STAGES = ("system", *(stage.name for stage in PARTS.values()))
"""The stages that a `Result` is gathered from."""

STAGES = {
    stage.name: stage
    for stage in (
        Stage(name="system", rule="build_system", needs=(), run=_system),
        Stage(
            name="cost",
            rule="time_decoder",
            needs=("system",),
            run=_cost,
            identity=lambda settings, request: request.decoder_digest,
            work=lambda settings, earlier: 0.0,
            parallel=False,
            decodes=True,
        ),
        *(replace(each, needs=(*each.needs, "cost")) if each.decodes else each for each in _OWNED),
        Stage(name="round", rule="plan_round", needs=RESULT_STAGES, run=_round),
    )
}
"""Every stage by its name, each after those that it needs."""

TARGETS = {"systems": ("system",)} | {
    target: stages for technique in TECHNIQUES for target, stages in technique.targets.items()
}
"""The named targets of the workflow, and the stages that each stands for."""


def with_fields(fields: Iterable[tuple[str, Any]]) -> type:
    """The base of a frozen dataclass, with a field of each name and type that may be None."""
    optional = [(key, kind | None, field(default=None)) for key, kind in fields]
    return make_dataclass("Fields", optional, frozen=True, kw_only=True, eq=False, repr=False)

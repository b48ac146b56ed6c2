"""The techniques that an analysis can run, and the graph of their stages."""

from typing import Any

from failfast.core import InputError
from failfast.importance import IMPORTANCE
from failfast.minweight import MINWEIGHT
from failfast.sampling import DIRECT, SAMPLING
from failfast.spectrum import FitSettings
from failfast.splitting import SPLITTING
from failfast.tasks import Declined, Inputs, Stage, Technique
from failfast.weakspots import WEAK_SPOTS


def _system(settings: None, inputs: Inputs) -> object:
    """Build the decoding problem once, for all later jobs."""
    return inputs.system


def _fit(settings: FitSettings, inputs: Inputs) -> object:
    """Fit the failure spectrum, within what the other techniques have proved."""
    from failfast.analysis._fitting import fit_case
    from failfast.core import Counts
    from failfast.minweight import Onset
    from failfast.splitting import Splitting
    from failfast.weakspots import WeakSpots

    counts = inputs.get("counts", Counts)
    onset, splitting = inputs.optional("onset", Onset), inputs.optional("rates", Splitting)
    weak_spots = inputs.optional("weak_spots", WeakSpots)
    try:
        return fit_case(settings, counts, onset, splitting, inputs.system, weak_spots)
    except InputError as error:
        raise Declined(error) from None


def _round(settings: None, inputs: Any) -> object:
    """Decide from the results so far where the next work narrows the answer most."""
    return inputs.next_round()


FIT = Technique(
    name="fit",
    settings=FitSettings,
    stages=(
        Stage(
            name="fit",
            rule="fit_spectrum",
            needs=("counts", "onset", "rates", "weak_spots"),
            run=_fit,
            identity=lambda settings, request: settings,
            provides="fit",
        ),
    ),
    targets={"fit": ("fit",)},
)

TECHNIQUES = (SAMPLING, DIRECT, MINWEIGHT, WEAK_SPOTS, SPLITTING, IMPORTANCE, FIT)
"""Each comes after those whose stages it needs."""

OWNERS = {stage.name: technique for technique in TECHNIQUES for stage in technique.stages}
_OWNED = [stage for technique in TECHNIQUES for stage in technique.stages]

RESULT_STAGES = ("system", *(stage.name for stage in _OWNED if stage.provides))
"""The stages that a `Result` is gathered from."""

STAGES = {
    stage.name: stage
    for stage in (
        Stage(name="system", rule="build_system", needs=(), run=_system),
        *_OWNED,
        Stage(name="round", rule="plan_round", needs=RESULT_STAGES, run=_round),
    )
}
"""Every stage by its name, each after those that it needs."""

TARGETS = {"systems": ("system",)} | {
    target: stages for technique in TECHNIQUES for target, stages in technique.targets.items()
}
"""The named targets of the workflow, and the stages that each stands for."""

"""The share of kept shots as a stage. It runs only if a shot may be discarded after decoding."""

from dataclasses import dataclass

from failfast.tasks import Inputs, Stage, Technique


@dataclass(frozen=True)
class KeptSettings:
    """It has none: the share is always measured to 1%."""


def _kept(settings: KeptSettings, inputs: Inputs) -> object:
    """Measure the share of shots that the decoder keeps."""
    from failfast.sampling._kept import measure_kept

    return measure_kept(inputs.runner, inputs.targets, inputs.seed, inputs.shot_cost)


KEPT = Technique(
    name="kept",
    settings=KeptSettings,
    stages=(
        Stage(
            name="kept",
            rule="measure_kept",
            needs=("system",),
            run=_kept,
            identity=lambda settings, request: request,
            work=lambda settings, earlier: float(len(earlier.targets)),
            decodes=True,
            provides="kept",
            gives="failfast.sampling:Kept",
        ),
    ),
    targets={},
)

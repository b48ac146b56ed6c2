"""Judging a decoder's failures under its rivals, as a stage."""

from typing import TYPE_CHECKING

from failfast.analysis._rivals.settings import RivalSettings
from failfast.core import DecoderError
from failfast.tasks import Declined, Inputs, Stage, Technique

if TYPE_CHECKING:
    from failfast.analysis._rivals.shared import Share

_DIRECT_SHARE = 0.5
"""Direct samples keep no failures, so this share of their shots is taken again."""


def _task(settings: RivalSettings, inputs: Inputs, p: float) -> "Share":
    """With the sample that is worth the most failures."""
    from failfast.analysis._held import drawn_failures, split_failures
    from failfast.analysis._rivals.shared import Share
    from failfast.core import Counts
    from failfast.importance import Failures, Importance
    from failfast.sampling import sampled_at
    from failfast.splitting import Splitting

    held = (
        drawn_failures(inputs.optional("weights", Importance), p),
        split_failures(inputs.optional("rates", Splitting), p),
    )
    sound = [each.failures for each in held if each and not each.problems]
    worth = [each.weights.sum() ** 2 / (each.weights @ each.weights) for each in sound]
    failures, shots = sound[worth.index(max(worth))] if sound else Failures(), 0
    points = (sampled_at(inputs.optional(stage, Counts), p) for stage in ("direct", "counts"))
    point = max(filter(None, points), key=lambda each: each.errors, default=None)
    if point and _DIRECT_SHARE * point.errors > max(worth, default=1):
        failures, shots = Failures(), round(_DIRECT_SHARE * point.shots)
    return Share(
        p=p,
        failures=failures,
        shots=shots,
        rivals=settings.rivals,
        cost=inputs.shot_cost,
        seed=inputs.seed,
    )


def _shared(settings: RivalSettings, inputs: Inputs) -> object:
    """Decode this decoder's failures with the other decoders of its system."""
    from failfast.analysis._rivals.shared import Shared

    tasks = [_task(settings, inputs, p) for p in inputs.targets]
    try:
        found = inputs.runner.run(tasks, "shared failures")
    except DecoderError as error:  # The rival's own case reports it, and this one has its answer.
        raise Declined(f"a rival failed on this decoder's failures: {error}") from None
    return Shared(tuple(x for each in found for x in each.overlaps), found[0].portion)


RIVALS = Technique(
    name="rivals",
    settings=RivalSettings,
    stages=(
        Stage(
            name="shared",
            rule="share_failures",
            needs=("system", "counts", "direct", "rates", "weights"),
            run=_shared,
            # Random streams are named without any decoder.
            identity=lambda settings, request: (request, request.decoder_digest and settings),
            work=lambda settings, earlier: 0.2 * len(settings.rivals) * len(earlier.targets),
            decodes=True,
            provides="shared",
            gives="failfast.analysis:Shared",
        ),
    ),
    targets={},
)

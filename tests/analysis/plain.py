"""The sampler of docs/contributing.md: plain shots, taken afresh in greater number."""

from dataclasses import dataclass

from failfast.sampling import sampled_at
from failfast.tasks import RESTART, Evidence, Option, Stage, Technique


@dataclass(frozen=True, kw_only=True)
class PlainSettings:
    shots: int = 200


def sample(settings, inputs):
    from failfast.sampling import sample_points

    limits = {"shots": settings.shots, "max_errors": None}
    return sample_points(inputs.runner, (), inputs.targets, seed=inputs.seed, **limits)


def evidence(found, p):
    if (point := sampled_at(found.part("plain"), p)) and point.errors:
        yield Evidence("plain", point.estimate, "estimate", complete=True, bounded=True)


def options(settings, now):
    own = now.of("plain")
    yield Option(
        technique="plain",
        evidence="plain",
        settings=lambda was, factor: PlainSettings(shots=round(was.shots * factor)),
        factor=now.needed(own) if own else RESTART,
        least=2,
        planned=bool(own),
    )


PLAIN = Technique(
    name="plain",
    section="Plain shots",
    settings=PlainSettings,
    stages=(
        Stage(
            name="plain",
            rule="sample_plainly",
            needs=("system",),
            run=sample,
            identity=lambda settings, request: (settings, request),
            work=lambda settings, earlier: settings.shots * float(earlier.shot_cost.seconds(2, 0)),
            decodes=True,
            provides="plain",
            gives="failfast.core:Counts",
        ),
    ),
    targets={"plain": ("plain",)},
    evidence=evidence,
    options=options,
)

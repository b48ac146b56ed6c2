"""The search for weak spots as a stage."""

from failfast.tasks import Earlier, Inputs, Stage, Technique
from failfast.weakspots._settings import WeakSpotSettings

_TYPICAL_SHARE = 0.2
"""Of the effort. All of it goes only to a system whose pairs are just within reach."""


def _search(settings: WeakSpotSettings, inputs: Inputs) -> object:
    """Look for rare, light sets of faults that the decoder fails on."""
    from failfast.weakspots._search import find_weak_spots

    return find_weak_spots(inputs.runner, settings, inputs.seed)


def _work(settings: WeakSpotSettings, earlier: Earlier) -> float:
    return _TYPICAL_SHARE * settings.effort


WEAK_SPOTS = Technique(
    name="weak_spots",
    settings=WeakSpotSettings,
    stages=(
        Stage(
            name="weak_spots",
            rule="find_weak_spots",
            needs=("system",),
            run=_search,
            identity=lambda settings, request: (request.decoder_digest, request.seed, settings),
            work=_work,
            decodes=True,
            provides="weak_spots",
        ),
    ),
    targets={"weak-spots": ("weak_spots",)},
)

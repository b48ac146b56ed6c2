"""The search for weak spots as a stage."""

import math
from collections.abc import Iterator
from dataclasses import replace

from failfast.core import Floor
from failfast.tasks import Earlier, Evidence, Found, Inputs, Pool, Stage, Technique
from failfast.weakspots._settings import WeakSpotSettings

_TYPICAL_SHARE = 0.2
"""Of the effort. All of it goes only to a system whose pairs are just within reach."""
_MOST_SUSPECTS = 200


def _search(settings: WeakSpotSettings, inputs: Inputs) -> object:
    """Look for rare, light sets of faults that the decoder fails on."""
    from failfast.weakspots._search import find_weak_spots

    return find_weak_spots(inputs.runner, settings, inputs.seed)


def _work(settings: WeakSpotSettings, earlier: Earlier) -> float:
    return _TYPICAL_SHARE * settings.effort


def _evidence(found: Found, p: float) -> Iterator[Evidence]:
    if least := found.known_floor(p):
        yield Evidence("known failures", Floor.exact(least), "lower bound")


def _support(search: WeakSpotSettings, found: Found, work: float) -> WeakSpotSettings:
    """If the chains have not converged, what other techniques have met is listed for them too.

    That is any lighter failure, and once the lightest that importance sampling has drawn.
    """
    chains, spots = found.part("splitting"), found.part("weak_spots")
    if not (chains and spots) or chains.converged:
        return search
    listed = spots.lightest_weight or math.inf
    lighter = (table for table in found.seen.failing if table.size and table.shape[1] < listed)
    lightest = min(lighter, key=lambda table: table.shape[1], default=None)
    met = [] if lightest is None else lightest[:_MOST_SUSPECTS].tolist()
    if (draws := found.part("importance")) and not search.suspects:
        met += draws.lightest(_MOST_SUSPECTS)
    return replace(search, suspects=tuple(dict.fromkeys([*search.suspects, *map(tuple, met)])))


def _merged(pool: Pool) -> dict[str, object]:
    searches = filter(None, (run.part("weak_spots") for run in pool.runs))
    return {"weak_spots": max(searches, key=lambda found: found.decodes, default=None)}


WEAK_SPOTS = Technique(
    name="weak_spots",
    section="The search for rare, light failures, which always runs",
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
            gives="failfast.weakspots:WeakSpots",
        ),
    ),
    targets={"weak-spots": ("weak_spots",)},
    required=True,
    surveys=True,
    evidence=_evidence,
    place=5,
    support=_support,
    merged=_merged,
)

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
    """A lighter failure that another technique has met is then drawn on by all the chains."""
    chains, spots = found.part("splitting"), found.part("weak_spots")
    tables = (table for table in found.seen.failing if table.size)
    lightest = min(tables, key=lambda table: table.shape[1], default=None)
    if not (chains and spots) or chains.converged or lightest is None:
        return search
    if lightest.shape[1] >= (spots.lightest_weight or math.inf):
        return search
    met = map(tuple, lightest[:_MOST_SUSPECTS].tolist())
    return replace(search, suspects=tuple(dict.fromkeys([*search.suspects, *met])))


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

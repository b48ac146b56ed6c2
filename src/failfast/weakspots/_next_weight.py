"""Decoding every set of the next weight, where a single one could outweigh the quoted rate.

It is no part of the search for weak spots, so the chains run again only if it finds a failure.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from failfast.tasks import Earlier, Inputs, Option, Pool, Stage, Standing, Technique

NAME = "next_weight"
_MOST_SETS = 10**15
"""No run can afford more, and a far greater number is no float."""


@dataclass(frozen=True, kw_only=True)
class NextWeightSettings:
    weights: tuple[int, ...] = ()


def _scan(settings: NextWeightSettings, inputs: Inputs) -> object:
    """Decode every set of the lightest weights that have not been cleared."""
    from failfast.weakspots._exhaustive import scan
    from failfast.weakspots._result import WeakSpots
    from failfast.weakspots._tables import by_weight

    found = [scan(inputs.runner, weight, _call_seconds(inputs)) for weight in settings.weights]
    failing = by_weight(inputs.system, [table for _, table in found])
    return WeakSpots(failing=tuple(failing), enumerated=tuple(point for point, _ in found))


def _call_seconds(earlier: Earlier) -> float:
    return float(earlier.shot_cost.seconds(2, 0))


def _work(settings: NextWeightSettings, earlier: Earlier) -> float:
    from failfast.sampling import column_sets

    sets = sum(column_sets(earlier.system, weight) for weight in settings.weights)
    return min(sets, _MOST_SETS) * _call_seconds(earlier)


def _defence(now: Standing) -> Iterator[Option]:
    weight, chance = now.found.untried(now.p)
    is_sure = any(each.complete and not each.doubtful for each in now.evidence)
    if is_sure or chance <= now.answer.rate.high or not (own := now.settings[NAME]):
        return
    if not now.earlier.system.seed_bits:  # There a set that has failed once may not do so again.
        deeper = NextWeightSettings(weights=(*own.weights, weight))
        yield Option(technique=NAME, evidence=NAME, settings=lambda *_: deeper)


def _merged(pool: Pool) -> dict[str, object]:
    scans = filter(None, (run.part(NAME) for run in pool.runs))
    return {NAME: max(scans, key=lambda found: found.enumerated[-1].weight, default=None)}


NEXT_WEIGHT = Technique(
    name=NAME,
    settings=NextWeightSettings,
    stages=(
        Stage(
            name=NAME,
            rule="scan_next_weight",
            needs=("system",),
            run=_scan,
            identity=lambda settings, request: (request.decoder_digest, settings),
            work=_work,
            decodes=True,
            provides=NAME,
            gives="failfast.weakspots:WeakSpots",
        ),
    ),
    targets={},
    waits=True,
    follows="weak_spots",
    defence=_defence,
    merged=_merged,
)

"""Direct samples at the requested error rates, for a `precision` that they reach most cheaply.

They are kept from the fit, so the two check each other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from failfast.core import MOST_JOBS, Ceiling, Counts, Point, check_range, total_counts
from failfast.tasks import (
    UNTRIED,
    Earlier,
    Evidence,
    Found,
    Inputs,
    Option,
    Pool,
    Stage,
    Standing,
    Technique,
)

_FIRST_WORK, _GROWTH, _MOST_WORK = 0.2, 1.05, 300.0
"""Modelled core-seconds of a shard. Each is larger than the last, so that few of them span any
effort, and one more soon adds only a twentieth. The largest is a convenient job on a cluster."""
_BLIND_GROWTH = 3.0
"""While hardly a shot has failed, a round multiplies the shots by this at most."""
_TOWARDS_FLOOR = 0.25
"""The rate is then hoped to lie so far from its ceiling to a sampled floor, on a log scale."""


@dataclass(frozen=True, kw_only=True)
class DirectSettings:
    shards: tuple[int, ...] = ()
    """For each requested error rate, how many shards are sampled there."""

    def __post_init__(self) -> None:
        for count in set(self.shards):
            check_range("shards", count, 0, MOST_JOBS)


def direct_work(shard: int) -> float:
    return min(_FIRST_WORK * _GROWTH ** min(shard, 200), _MOST_WORK)


def direct_shot_seconds(earlier: Earlier, p: float) -> float:
    from failfast.sampling._draw import mean_faults

    return float(earlier.shot_cost.seconds(mean_faults(earlier.system, p), 0))


def _shard(settings: DirectSettings, inputs: Inputs, target: int, index: int) -> object:
    """Sample one quota of shots at one of the requested error rates."""
    from failfast.sampling._shots import Quota, take

    p = inputs.targets[target]
    seconds = direct_shot_seconds(inputs, p)
    quota = Quota(p=p, shots=math.ceil(direct_work(index) / seconds), shot_seconds=seconds)
    return take(inputs.runner, [quota], inputs.seed, f"direct shard {index}")


def _counts(settings: DirectSettings, inputs: Inputs) -> object:
    """Add up the shards of direct samples."""
    return total_counts(inputs.each("direct_shard", Counts))


def _positions(shards: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    return ((target, index) for target, count in enumerate(shards) for index in range(count))


def sampled_kind(point: Point) -> str:
    return "estimate" if point.errors else "upper bound"


def direct_evidence(point: Point) -> Evidence:
    rate = point.estimate if point.errors else Ceiling(point.estimate.high)
    discards = point.discards / point.shots
    kind, failed = sampled_kind(point), point.errors > 0
    return Evidence("direct", rate, kind, discards, complete=failed, bounded=failed)


def sampled_at(counts: Counts | None, p: float) -> Point | None:
    points = counts.by_rate if counts else ()
    return next((pt for pt in points if pt.kept and math.isclose(pt.p or 0, p)), None)


def _evidence(found: Found, p: float) -> Iterator[Evidence]:
    """The fit's own direct samples serve until there are others."""
    if point := sampled_at(found.part("direct"), p) or sampled_at(found.part("counts"), p):
        yield direct_evidence(point)


def _options(settings: DirectSettings, now: Standing) -> Iterator[Option]:
    rate, rates = now.answer.numbers, now.found.rates
    if not (guess := rate.value or (0 if now.answer.is_floor else rate.high)) > 0:
        return
    if not rate.value and 0 < now.sampled_floor < guess:
        guess *= (now.sampled_floor / guess) ** _TOWARDS_FLOOR
    target, shards = rates.index(now.p), settings.shards or (0,) * len(rates)
    so_far, unit = sum(map(direct_work, range(shards[target]))), direct_work(shards[target])
    # Clopper and Pearson's interval is about one failure wider than the normal one on each side.
    failures = (1.96 / now.width) ** 2 + 2 / now.width
    kept = 1 - now.found.discard_rate(now.p).value
    wanted = failures / max(guess * kept, 1e-250) * direct_shot_seconds(now.earlier, now.p)
    step = max(wanted - so_far, unit)
    own = sampled_at(now.found.part("direct"), now.p)
    if own and own.errors > 1:
        # Stopping at so many failures needs no margin, so a round rather ends short than long.
        wanted = so_far * failures / own.errors
        hoped = own.errors + math.sqrt(own.errors * max(1 - own.errors / failures, 0))
        step = max(so_far * failures / hoped / _GROWTH - so_far, unit)
    elif own and (now.answer.kind != "estimate" or now.answer.technique == "direct"):
        step = max((_BLIND_GROWTH - 1) * so_far, unit)
    # A bound or an extrapolation may be far from the rate, and is tested before it is trusted.
    doubt = 1 if now.answer.kind == "estimate" else UNTRIED / 2

    def added(factor: float, room: int = MOST_JOBS) -> list[float]:
        works, total = list[float](), 0.0
        while total < factor * unit * (1 - 1e-9) and len(works) < room:
            works.append(direct_work(shards[target] + len(works)))
            total += works[-1]
        return works

    def grown(before: DirectSettings, factor: float) -> DirectSettings:
        counts = list(before.shards or shards)
        counts[target] += len(added(factor, MOST_JOBS - sum(counts)))
        return DirectSettings(shards=tuple(counts))

    yield Option(
        technique="direct",
        evidence="direct",
        settings=grown,
        cost=lambda factor: sum(added(factor)),
        factor=step / unit,
        planned=True,
        handicap=doubt * max((wanted - so_far) / step, 1),
        guessed=now.answer.kind != "estimate",
        target=target,
    )


def _merged(pool: Pool) -> dict[str, object]:
    return {"direct": total_counts(pool.by_plan("direct"))}


DIRECT = Technique(
    name="direct",
    title="direct sampling",
    settings=DirectSettings,
    stages=(
        Stage(
            name="direct_shard",
            rule="sample_directly",
            needs=("system",),
            run=_shard,
            identity=lambda settings, request: request,
            shape=lambda settings: settings.shards,
            positions=_positions,
            work=lambda settings, earlier, target, index: direct_work(index),
            decodes=True,
        ),
        Stage(
            name="direct",
            rule="merge_direct",
            needs=("direct_shard",),
            run=_counts,
            provides="direct",
            gives="failfast.core:Counts",
        ),
    ),
    targets={},
    waits=True,
    follows="sampling",
    evidence=_evidence,
    place=1,
    options=_options,
    merged=_merged,
)

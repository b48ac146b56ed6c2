"""Sampling at the weights and physical error rates that the user names."""

import math
from collections.abc import Sequence
from dataclasses import replace

from failfast.core import Counts, InputError, Point
from failfast.decoders import cost_of
from failfast.sampling._settings import check_shots
from failfast.sampling._shots import Quota, take
from failfast.tasks import Runner

DEFAULT_SHOTS = 10_000
DEFAULT_SHOT_LIMIT = 10**8
"""With `max_errors` alone, a point where nothing fails ends here."""

_FIRST_SHOTS = 64
"""A judgement: the first round is small, since its failures set the size and cost of the next."""


def sample_points(
    runner: Runner,
    weights: Sequence[int],
    direct: Sequence[float],
    *,
    shots: int | None,
    max_errors: int | None,
    seed: int,
) -> Counts:
    """Take `shots` at each weight and each p in `direct`, or stop sooner at `max_errors`.

    Shots go in rounds whose sizes follow from the counts so far, so the last may overshoot
    `max_errors` a little, and the result is the same on any number of workers.
    """
    if shots is None:
        shots = DEFAULT_SHOTS if max_errors is None else DEFAULT_SHOT_LIMIT
    check_shots(shots)
    if max_errors is not None and max_errors < 1:
        raise InputError(f"the number of errors to stop at must be at least 1, not {max_errors}")
    system, cost = runner.system, cost_of(runner.decoder, runner.system)
    places = [Point(weight=int(w)) for w in weights] + [Point(p=float(p)) for p in direct]
    counts, rounds = Counts.of(system, runner.decoder, places), 0

    def quota(point: Point) -> Quota:
        more = _next_shots(point, shots, max_errors)
        bare = Quota(weight=point.weight, p=point.p, shots=more, shot_seconds=0.0)
        failing, kept = point.errors / max(point.kept, 1), (point.kept + 1) / (point.shots + 1)
        seconds = cost.seconds(bare.mean_weight(system), failing, kept)
        return replace(bare, shot_seconds=float(seconds))

    while quotas := [wanted for wanted in map(quota, counts.points) if wanted.shots]:
        rounds += 1
        counts += take(runner, quotas, seed, f"sampling, round {rounds}")
    return replace(counts, origins=tuple(f"{pt.label}, seed {seed}" for pt in counts.points))


def _next_shots(point: Point, limit: int, max_errors: int | None) -> int:
    if max_errors is None:
        return limit - point.shots if point.shots else min(limit, 8 * _FIRST_SHOTS)
    if point.errors >= max_errors:
        return 0
    # Judged by a rate on the high side, so that a round seldom overshoots by much.
    rate = (point.errors + math.sqrt(point.errors) + 1) / (point.shots + 1)
    needed = math.ceil((max_errors - point.errors) / rate)
    least = min(_FIRST_SHOTS, max_errors) + point.shots // 50
    return min(max(min(needed, 7 * point.shots), least), limit - point.shots)

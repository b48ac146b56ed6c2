"""The search for weak spots, and how its effort is shared out."""

import math
from dataclasses import replace

import numpy as np

from failfast.core import InputError, Ints, Point
from failfast.decoders import cost_of
from failfast.sampling import column_sets, planned_cost
from failfast.tasks import Runner
from failfast.weakspots._exhaustive import scan
from failfast.weakspots._explore import Explore
from failfast.weakspots._proof import Prove, exact_pairing
from failfast.weakspots._result import WeakSpots
from failfast.weakspots._settings import WeakSpotSettings
from failfast.weakspots._tables import irreducible

# Shares of the effort. They are judgements, which keep a flawless system's checks to some seconds.
_HEAVIER = 0.15
"""For all sets of a weight above 2."""
_IDLE = 0.015
"""For all sets of a weight that can hold no surprise: past the first failures, or under exact
matching on a graph, whose failures all lie along logicals."""
_HALVES, _CLUSTERS, _LOGICALS, _IMAGES = 0.15, 0.05, 0.05, 0.03
_NEAR = 0.3
"""It is spent only where it pays for most sets of some size whose faults are near each other."""
_MOST_HALVES, _MOST_CLUSTERS = 2000, 20_000
"""Calls for each unit of effort. Under a quick decoder, making the sets takes longer than it."""
_HEAVIEST, _FAILING_WEIGHTS = 12, 3
"""Enumeration ends at this weight, or after so many with failures, however cheap it is."""


def find_weak_spots(
    runner: Runner, settings: WeakSpotSettings, seed: int, max_decodes: float = math.inf
) -> WeakSpots:
    """Decode all the lightest sets, and then the heavier ones that are most suspect."""
    system, effort = runner.system, settings.effort
    exact = exact_pairing(system, runner.decoder)
    if wild := [c for each in settings.suspects for c in each if not 0 <= c < system.columns]:
        raise InputError(f"a suspect holds column {wild[0]}, and the system has {system.columns}")
    cost = planned_cost(runner) if math.isinf(max_decodes) else cost_of(runner.decoder, system)
    light = float(cost.seconds(2, 0))
    points, known = _scans(runner, effort, light, max_decodes / 2, is_exact=bool(exact))
    calls = sum(column_sets(system, weight + 1) for weight in range(len(points)))
    proven = runner.run([Prove()], "proving light sets harmless")[0].weight if exact else 0
    hard = float(cost.seconds(5, 0.3))
    left = max_decodes - calls
    halves = int(min(effort * min(_HALVES / hard, _MOST_HALVES), left * 0.8))
    clusters = int(min(effort * min(_CLUSTERS / light, _MOST_CLUSTERS), left - halves))
    left -= halves + clusters
    images = int(min(effort * _IMAGES / hard, left))
    near = int(min(effort * _NEAR / light, left - images))
    task = Explore(
        known=tuple(known),
        suspects=settings.suspects,
        cleared=len(points),
        halves=halves,
        clusters=0 if exact else clusters,
        near=0 if exact else near,
        images=0 if exact or system.simulation else images,
        search_seconds=effort * _LOGICALS,
        seed=seed,
    )
    (explored,) = runner.run([task], "weak spots")
    if system.seed_bits:
        # Each set was tried with one draw of its random outcomes, which rules nothing out.
        sets = system.apart_from_seeds(WeakSpots(failing=explored.failing, enumerated=()).sets)[0]
        rows = (sets[k][None] for k in np.flatnonzero(sets.weights).tolist())
        explored, points = replace(explored, failing=irreducible(system, rows)), []
    return WeakSpots(
        failing=explored.failing,
        enumerated=tuple(points),
        proven_weight=proven,
        decodes=calls + explored.decodes,
    )


def _scans(
    runner: Runner, effort: float, light: float, most: float, *, is_exact: bool
) -> tuple[list[Point], list[Ints]]:
    points: list[Point] = []
    known = []
    for weight in range(1, min(_HEAVIEST, runner.system.faults) + 1):
        share = 1.0 if weight <= 2 else _HEAVIER
        if (is_exact and weight > 1) or (weight > 2 and any(point.errors for point in points)):
            share = _IDLE
        sets = column_sets(runner.system, weight)
        if sum(point.errors > 0 for point in points) == _FAILING_WEIGHTS:
            break
        if sets * light > share * effort or (most := most - sets) < 0:
            break
        point, failing = scan(runner, weight, light)
        points.append(point)
        known.append(failing)
    return points, known

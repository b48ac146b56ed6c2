"""The warning for a decoder that fails on fewer faults than half the distance."""

from contextlib import suppress

import numpy as np

from failfast.circuits import explain
from failfast.core import Counts, FailfastError, Ints, stream
from failfast.events import Event
from failfast.minweight import MINWEIGHT, Logicals, MinweightSettings, run_logicals
from failfast.sampling import draw_weight, real_chances
from failfast.system import WARNING, System
from failfast.tasks import Runner

QUICK_SEARCH = MinweightSettings(**{**MINWEIGHT.pilot, "decodes": 0})  # type: ignore[arg-type]
_HEAVIEST = 4
"""Counts alone lead to a search for the distance only if so few faults have failed."""
_NEARLY_FREE = 1.0
"""The log odds against a column that occurs in over a quarter of the shots."""
_BATCH, _MOST_BATCHES = 256, 400


def early_failure(system: System, logicals: Logicals | None, example: Ints | None) -> list[str]:
    """From the columns of the lightest failing set that is known."""
    distance = logicals.distance_low if logicals else None
    if example is None or not example.size or not distance or 2 * len(example) >= distance:
        return []
    # A column that is nearly a coin protects nothing, so the best decoder may fail as early.
    coins = np.count_nonzero(real_chances(system, system.p_ref).log_odds > -_NEARLY_FREE)
    if 2 * len(example) >= distance - coins:
        return []
    exactly = logicals and logicals.distance_high == distance
    return [
        f"{WARNING}the decoder fails on {len(example)} fault{'s' * (len(example) > 1)}, though the "
        f"distance is {'' if exactly else 'at least '}{distance}, so another may fail far less at "
        f"low p. For example: {'; '.join(explain(system, example))}."
    ]


def quick_logicals(runner: Runner, seed: int) -> Logicals | None:
    with suppress(FailfastError):
        return run_logicals(runner, QUICK_SEARCH, seed, None)
    return None


def early_failure_in(runner: Runner, counts: Counts, seed: int) -> list[str]:
    """Counts keep no fault sets, so one is drawn again, and only if the warning is due."""
    failing = [point for point in counts.by_weight + counts.enumerated if point.errors]
    weight = min((point.weight or 0 for point in failing), default=0)
    logicals = quick_logicals(runner, seed) if 0 < weight <= _HEAVIEST else None
    if not logicals or 2 * weight >= (logicals.distance_low or 0):
        return []
    rng = stream(seed, runner.system.key, "early failure")
    for _ in range(_MOST_BATCHES):
        sets = draw_weight(runner.system, weight, _BATCH, rng)
        if (failed := Event(runner.system, runner.decoder).fails(sets)).any():
            return early_failure(runner.system, logicals, sets[int(np.argmax(failed))])
    return []

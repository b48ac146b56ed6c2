"""The rate per round, from results that differ only in their rounds."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from failfast.analysis._families.grouping import answer_near, grouped, is_measured
from failfast.analysis._result import Result
from failfast.core import Estimate, Floats, random_guess_rate


def seen_together(results: Sequence[Result]) -> list[Result]:
    """With no rate per round where a family's rate does not grow with its rounds."""
    flat = without_rate_per_round(results)
    return [replace(r, grows_with_rounds=False) if r.name in flat else r for r in results]


def without_rate_per_round(results: Iterable[Result] | Mapping[str, Result]) -> set[str]:
    """The names of the results whose family's rate does not grow with its rounds, at some p."""
    listed = list(results.values() if isinstance(results, Mapping) else results)
    flat = (group for _, p, group in grouped(listed) if not grows_with_rounds(group, p))
    return {result.name for group in flat for result in group}


def grows_with_rounds(group: Sequence[Result], p: float) -> bool:
    """As a memory's rate does. One round count for each distance cannot speak against that."""
    if not all(each.grows_with_rounds for each in group):
        return False
    series = by_distance([each for each in group if each.system.rounds]).values()
    for shorter, longer in (pair for own in series for pair in itertools.combinations(own, 2)):
        if answer_near(longer, p).high < answer_near(shorter, p).low:
            return False
    measured = ([each for each in own if is_measured(each, p)] for own in series)
    slopes = [slope(own, p) for own in measured if len(own) > 1]
    return not slopes or any(each.low > 0 for each in slopes)


def by_distance(results: Sequence[Result]) -> dict[int, list[Result]]:
    """In order of distance, and then of rounds."""
    found = defaultdict(list)
    for each in sorted(results, key=lambda each: (each.metadata["d"], each.system.rounds or 0)):
        found[int(each.metadata["d"])].append(each)
    return found


def slope(results: Sequence[Result], p: float) -> Estimate:
    """Independent rounds make −ln(1 − P / ceiling) a straight line. Its offset is the two ends."""
    ceiling = random_guess_rate(results[0].system.observables)
    answers = [answer_near(each, p) for each in results]
    shares = np.array([(each.value, each.low, each.high) for each in answers]) / ceiling
    value, low, high = -np.log1p(-np.minimum(shares, 1 - 1e-12)).T
    rounds = np.array([each.system.rounds for each in results], dtype=np.float64)
    # Weights from the measured widths would favour the points that happen to read low.
    weights = 1 / rounds**2
    levers = weights * (rounds - np.average(rounds, weights=weights))
    levers /= levers @ rounds
    ends = combined(levers, value, value - low, high - value)
    return Estimate(*(abs(ceiling * math.expm1(-max(end, 0))) for end in ends))


def combined(levers: Floats, values: Floats, below: Floats, above: Floats) -> tuple[float, ...]:
    """A sum of independent estimates times levers, and the two ends of its interval."""
    down, up = (np.where(levers > 0, a, b) * levers for a, b in ((below, above), (above, below)))
    total = float(levers @ values)
    return total, total - math.hypot(*down), total + math.hypot(*up)

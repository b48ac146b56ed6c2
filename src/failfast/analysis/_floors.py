"""The one set of floors that every estimate is held against."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from failfast.core import Floats, InputError, Ints, Seen, ViewError, number
from failfast.sampling import real_chances
from failfast.spectrum import KnownFailures, enumerated_counts
from failfast.splitting import Splitting
from failfast.system import System

ROUNDING = 1e-6
"""Room for rounding, where an estimate is as exact as the floor that it is compared with."""


def failing_sets(system: System, seen: Seen) -> dict[int, Ints]:
    """For each weight, the distinct failing sets that were met, from the likeliest."""
    tables = seen.failing
    found = {}
    for weight in sorted({table.shape[1] for table in tables if table.size}):
        rows = np.sort(np.concatenate([t for t in tables if t.shape[1] == weight]), axis=1)
        if (rows := np.unique(rows[np.diff(rows, axis=1).all(axis=1)], axis=0)).size:
            found[weight] = rows[np.argsort(-_log_copies(system, rows), kind="stable")]
    return found


def lightest_set(system: System, seen: Seen) -> Ints | None:
    """The likeliest of the lightest failing sets that were met."""
    return next((rows[0] for rows in failing_sets(system, seen).values()), None)


def known_failures(system: System, seen: Seen) -> KnownFailures:
    """From enumerated weights, the failing sets that were met, and an exactly counted onset."""
    if system.seed_bits:  # A set that has failed once may not do so with other outcomes.
        return KnownFailures.of(system.faults, system.divisor, ())
    tables = failing_sets(system, seen)
    log_counts = [(w, float(logsumexp(_log_copies(system, rows)))) for w, rows in tables.items()]
    log_counts += enumerated_counts(seen.by_weight)
    # A set of sites counts once, however many ways its cases can fall.
    per_site = math.log(system.site_size)
    counted = ((w, log - w * per_site) for w, log in (*log_counts, *seen.counted))
    known = KnownFailures.of(system.faults, system.divisor, counted)
    if not (error := ViewError.of(system)).rows:
        return known
    return replace(known, view_error=error, listed=_Listed(system, tables))


@dataclass(frozen=True, eq=False)
class _Listed:
    """The real log probability of the failing sets of each weight, as a function of p."""

    system: System
    tables: dict[int, Ints]

    def __call__(self, p: float) -> dict[int, float]:
        try:
            real = real_chances(self.system, p)
        except InputError:  # The noise cannot be scaled so far.
            return {}
        logs = {weight: real.log_odds[rows].sum(axis=1) for weight, rows in self.tables.items()}
        return {weight: float(logsumexp(each)) + real.log_empty for weight, each in logs.items()}


def held_to_floors(
    splitting: Splitting, known: KnownFailures, others: Iterable[tuple[float, str, float]]
) -> Splitting:
    """Not converged if it lies under a floor. `others` are sampled: p, its source, its low end."""
    proven = ((p, "the failing sets that are known", known.rate(p)) for p in splitting.targets)
    kept = ((p, source, least / splitting.kept_at_most(p)) for p, source, least in proven)
    broken = [
        (least / max(high, 1e-300), p, source, least)
        for p, source, least in (*kept, *others)
        if (high := splitting.own_rate(p).high) < least * (1 - ROUNDING)
    ]
    problems = splitting.problems
    if broken:
        factor, p, source, least = max(broken)
        problem = (
            f"at p = {p:g} the chains lie a factor of {number(factor, 2)} under the floor of "
            f"{number(least)} from {source}, so they have missed a kind of failure."
        )
        problems = (problem, *(other for other in problems if other != problem))
    # What the chains have missed at one p, they may have missed at any.
    return replace(splitting, problems=problems, sound=splitting.sound * (not broken), known=known)


def _log_copies(system: System, rows: Ints) -> Floats:
    """A set of distinct columns stands for the product of their multiplicities."""
    return np.asarray(np.log(system.multiplicities)[rows].sum(axis=1))

"""Loss as a decoder takes it: delayed erasure (Baranes et al., arXiv:2502.20558).

A flag shows that an atom was lost, and not when. Each possible time makes some errors fair coins,
so given the flag an error has half the probability of the times that have it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from failfast.core import Floats
from failfast.loss._compile import Compiled, Flip

_BELOW_EVEN = 0.999
"""The odds of a coin, so that no error stays the likeliest case of a flag."""
_IDLE = 1e-6
"""For a flag that shows no loss first, as a share of the mean loss. Earlier ones can raise it."""


def effects_of_losses(compiled: Compiled, rows: Sequence[list[int]]) -> list[list[int]]:
    """For each flip of each loss, the rows that it changes if no atom is lost, as bits.

    Each row is the sum of some registers. The steps are undone one by one from the end.
    """
    reach: dict[int, int] = defaultdict(int)
    for row, registers in enumerate(rows):
        for register in registers:
            reach[register] ^= 1 << row
    found, end = dict[Flip, int](), len(compiled.steps)
    for flip in sorted({flip for loss in compiled.losses for flip in loss.flips}, reverse=True):
        for target, source, first, _ in reversed(compiled.steps[flip.position : end]):
            if first not in compiled.absents:
                reach[source] ^= reach[target]
        found[flip], end = reach[flip.register], flip.position
    return [[found[flip] for flip in loss.flips] for loss in compiled.losses]


def erasure_errors(
    compiled: Compiled, effects: list[list[int]], chances: Floats, first_flag: int
) -> tuple[list[int], Floats]:
    """The effect of each error, and its probability as a polynomial in p, like each loss's.

    A flag has one error for itself alone and one with each of its errors. They add up to the flag's
    probability, in proportion to their odds. A loss with no flag gives plain errors.
    """
    by_flag, errors = defaultdict[int, list[tuple[Any, Floats]]](list), list[tuple[int, Floats]]()
    for loss, own, chance in zip(compiled.losses, effects, chances, strict=True):
        distinct = dict.fromkeys(filter(None, own))
        if loss.flag is None:
            errors += ((effect, chance / 2) for effect in distinct)
        else:
            by_flag[loss.flag].append((distinct, chance))
    idle = [((), _IDLE * chances.mean(axis=0))]
    for flag in range(len(compiled.flags)):
        errors += _with_flag(1 << first_flag + flag, by_flag.get(flag, idle))
    return [effect for effect, _ in errors], np.array([p for _, p in errors]).reshape(-1, 2)


def _with_flag(flag: int, times: list[tuple[Any, Floats]]) -> Iterator[tuple[int, Floats]]:
    total, halves = np.sum([chance for _, chance in times], axis=0), defaultdict[int, float](float)
    for effects, chance in times:
        share = float(chance.sum() / total.sum()) / 2
        for effect in effects:
            halves[effect] += share
    odds = {0: 1.0} | {effect: min(p / (1 - p), _BELOW_EVEN) for effect, p in halves.items()}
    whole = sum(odds.values())
    return ((flag | effect, total * (each / whole)) for effect, each in odds.items())


def as_matrix(effects: Sequence[int], rows: int) -> Any:
    """A CSC matrix with a column for each."""
    indices, ends = [], [0]
    for effect in effects:
        rest = effect
        while rest:
            indices.append(top := rest.bit_length() - 1)
            rest ^= 1 << top
        ends.append(len(indices))
    entries = np.ones(len(indices), dtype=np.uint8), np.array(indices, dtype=np.int64), ends
    return scipy.sparse.csc_array(entries, (rows, len(effects))).sorted_indices()

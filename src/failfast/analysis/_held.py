"""Weighted samples of all the failures at one p, and the faults that a failure needs."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from failfast.core import Estimate
from failfast.events import Event
from failfast.importance import Failures, Importance, odd_columns
from failfast.splitting import Splitting
from failfast.system import FaultSets


class Held(NamedTuple):
    """A weighted sample of all the failures at one p, and the rate that goes with it."""

    failures: Failures
    rate: Estimate
    technique: str
    problems: tuple[str, ...] = ()


def drawn_failures(importance: Importance | None, p: float) -> Held | None:
    """The draws if they hold all kinds of failure, and otherwise the chains that began at them."""
    if not importance or not (part := importance.at(p)) or part.is_floor:
        return None
    if len((failures := part.typical_failures).weights) < 2:
        return None
    caveat = "" if part.tuning.complete else part.caveat
    problems = (f"The draws may mislead: {text}." for text in (part.doubt, caveat) if text)
    return Held(failures, part.rate, "importance", tuple(problems))


def split_failures(splitting: Splitting | None, p: float) -> Held | None:
    held = splitting.held if splitting else ()
    failures = next((failures for at, failures in held if math.isclose(at, p)), None)
    if not splitting or not failures or len(failures.weights) < 2:
        return None
    problems = (f"Splitting has not converged: {problem}" for problem in splitting.problems)
    return Held(failures, splitting.rate(p), "splitting", tuple(problems))


def pruned(event: Event, failures: FaultSets, rng: np.random.Generator) -> FaultSets:
    """Each less the faults without which it still fails. Those are tried in halves."""
    sets = odd_columns(failures, event.system.columns)
    coin, own = event.system.first_coin, [sets[index] for index in range(len(sets))]
    needed = [each[each >= coin].tolist() for each in own]
    untried = [[rng.permutation(each[each < coin]).tolist()] for each in own]
    while going := [index for index, parts in enumerate(untried) if parts]:
        tried = [untried[index].pop() for index in going]
        rests = ([*needed[i], *itertools.chain(*untried[i])] for i in going)
        verdicts = event.fails(FaultSets.from_lists(rests)).tolist()
        for index, part, still_fails in zip(going, tried, verdicts, strict=True):
            if not still_fails and len(part) > 1:
                untried[index] += [part[::2], part[1::2]]
            elif not still_fails:
                needed[index] += part
    return FaultSets.from_lists(map(sorted, needed))

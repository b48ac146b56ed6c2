"""Whether p means one thing in all the systems of a family."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from failfast.analysis._families.grouping import grouped
from failfast.analysis._result import Result
from failfast.circuits import noise_strengths

_AS_WRITTEN = 0.02
"""The relative difference between two ratios of probabilities that are written with 3 digits."""


def not_comparable(results: Sequence[Result]) -> Iterator[str]:
    """Why systems that look like a family will not be compared. No rate need be known yet."""
    families = [group for _, _, group in grouped(results)]
    yield from dict.fromkeys(filter(None, map(two_meanings, families)))
    joined = {each.name for group in families for each in group}
    rates = {each.name: ", ".join(f"{p:g}" for p in each.rates) for each in results}
    for _, _, group in grouped([replace(each, rates=(1.0,)) for each in results]):
        if joined.isdisjoint(each.name for each in group):
            apart = " and ".join(f"{each.name} at p = {rates[each.name]}" for each in group[:2])
            yield (
                "These systems form no family, since no two are analysed at one p: "
                f"{apart}. {two_meanings(group) or 'Give them one --p to compare them.'}"
            )


def two_meanings(results: Sequence[Result]) -> str:
    """A sentence with the cause if p means one thing in one of them and another in the next."""
    by_rate = {(each.system.p_ref, each.system.p_means): each for each in results}.values()
    for first, second in itertools.combinations(by_rate, 2):
        if cause := _difference(first, second):
            return (
                f"These systems are not compared, since p means two things: {cause}. Give one "
                "--p-ref for all of them, or write each file's p in its name."
            )
    return ""


def _difference(first: Result, second: Result) -> str:
    """Files that are multiplied by one factor are alike. Others must be one model, rescaled."""
    if math.isclose(first.system.p_ref, second.system.p_ref):
        return ""
    stated = _is_stated(first) and _is_stated(second)
    ours, theirs = noise_strengths(first.system), noise_strengths(second.system)
    for name, held in sorted(ours.keys() & theirs.keys()):
        one, other = ours[name, held], theirs[name, held]
        alike = all(
            math.isclose(a, b, rel_tol=_AS_WRITTEN) for a, b in zip(one, other, strict=True)
        )
        if not alike and (held or not stated):
            return (
                f"{'the held ' * held}{name} has {_range(one, held=held)} in {first.name} and "
                f"{_range(other, held=held)} in {second.name}"
            )
    if stated or any(not held for _, held in ours.keys() & theirs.keys()):
        return ""
    return " and ".join(f"in {each.name} it is {_meaning(each)}" for each in (first, second))


def _is_stated(result: Result) -> bool:
    """Whether the user said at which p the file is written, by an option or by its name."""
    named, system = result.metadata.get("p"), result.system
    is_named = isinstance(named, int | float) and math.isclose(named, system.p_ref, rel_tol=0.01)
    return is_named or not system.p_means


def _meaning(result: Result) -> str:
    return result.system.p_means or "the rate that was given"


def _range(ends: tuple[float, float], *, held: bool) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}{'p' * (not held)}" for end in ends))

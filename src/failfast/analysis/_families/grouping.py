"""Which results belong to one family."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from failfast.analysis._answer import Answer
from failfast.analysis._result import Result

_VARYING = ("d", "r", "rounds", "q", "p")
"""The distance, rounds, qubits and error rate, under the names that sinter's users give them."""
_TieBreak = Callable[[Result, Sequence[Result]], str]
_TIE_BREAKS: tuple[_TieBreak, ...] = (
    lambda result, group: f"decoder={result.decoder.partition('(')[0]}",
    lambda result, group: f"written at p={_named_p(result):g}",
    lambda result, group: _own_options(result, group),
    lambda result, group: result.name,
)
"""What tells apart two results with the same distance and rounds, in the order tried."""


def grouped(results: Sequence[Result]) -> Iterator[tuple[str, float, list[Result]]]:
    """The name, the p and the results of each family with two or more of them."""
    sized = [each for each in results if isinstance(each.metadata.get("d"), int)]
    ignored = {*_VARYING, *_following_the_distance(sized)}
    groups: dict[tuple[str, float], list[Result]] = defaultdict(list)
    for result in sized:
        shared = sorted(item for item in result.metadata.items() if item[0] not in ignored)
        name = ",".join(
            value if key == "code" else f"{key}={value}" for key, value in map(_text, shared)
        )
        # A model's p is a factor on the p in its name, so those of two names are not comparable.
        if not math.isclose(named := _named_p(result), result.system.p_ref, rel_tol=0.01):
            name = f"{name},p={named:g} as p={result.system.p_ref:g}".lstrip(",")
        for p in result.current_rates:
            groups[name, float(f"{p:.3g}")].append(result)
    for (name, rounded), group in sorted(
        groups.items(), key=lambda item: (item[0][0], -item[0][1])
    ):
        for label, part in _without_twins([name], group, _TIE_BREAKS):
            if len(part) > 1:
                p = min(part[0].rates, key=lambda rate: abs(rate - rounded))
                yield ",".join(filter(None, label)) or "all", p, part


def answer_near(result: Result, p: float) -> Answer:
    """Files that are each read as written may differ in the last digits of p."""
    return result.answer(min(result.rates, key=lambda rate: abs(rate - p)))


def is_measured(result: Result, p: float) -> bool:
    answer = answer_near(result, p)
    return answer.kind == "estimate" and 0 < answer.low <= answer.high < 1


def _own_options(result: Result, group: Sequence[Result]) -> str:
    """The parts of its decoder's key that not all of the group have."""
    own, *others = (re.split(r"[(),;] ?", each.decoder) for each in (result, *group))
    return ",".join(part for part in own if not all(part in each for each in others))


def _named_p(result: Result) -> float:
    named = result.metadata.get("p")
    return result.system.p_ref if named is None or isinstance(named, str) else named


def _text(item: tuple[str, object]) -> tuple[str, str]:
    return item[0], str(item[1])


def _following_the_distance(results: Sequence[Result]) -> Iterator[str]:
    """Numbers that rise with the distance and with nothing else, such as a patch's width."""
    for key in {key for result in results for key in result.metadata}:
        pairs = {
            (each.metadata["d"], each.metadata[key]) for each in results if key in each.metadata
        }
        if any(isinstance(value, str) for _, value in pairs) or len(pairs) < 2:
            continue
        distances, values = zip(*sorted(pairs), strict=True)
        if len(set(distances)) == len(pairs) and list(values) == sorted(set(values)):
            yield key


def _without_twins(
    label: list[str], group: list[Result], tie_breaks: Sequence[_TieBreak]
) -> Iterator[tuple[list[str], list[Result]]]:
    if len({(each.metadata["d"], each.system.rounds) for each in group}) == len(group):
        yield label, group
    elif tie_breaks:
        parts = defaultdict(list)
        for result in group:
            parts[tie_breaks[0](result, group)].append(result)
        for word, part in parts.items():
            yield from _without_twins(label + [word] * (len(parts) > 1), part, tie_breaks[1:])

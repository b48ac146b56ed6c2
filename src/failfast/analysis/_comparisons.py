"""Which results are compared, and the ratio of each pair."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from failfast.analysis._answer import Answer
from failfast.analysis._families.family import Family
from failfast.analysis._result import Result
from failfast.core import Estimate, content_hash, ratio_of
from failfast.records import Row, estimate_in

_ALL_PAIRS = 8
"""Of more systems than this, each is compared only with the next."""
_SOUND = ("estimate", "upper bound", "lower bound", "estimated lower bound")
_UNKNOWN = Estimate(math.nan, 0.0, math.inf)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """The logical error rate of one result over that of another. `comparisons` returns it.

    Examples:
        >>> decoders = ["matching", "lookup"]
        >>> results = failfast.analyze("rt4-bitflip", 0.05, decoder=decoders, progress=False)
        >>> (found,) = failfast.comparisons(results)
        >>> found.a, found.b
        ('rt4-bitflip-matching', 'rt4-bitflip-lookup')
    """

    p: float
    """The physical error rate. For two files that are each read as written, it is that of `a`."""
    a: str
    """The name of the result above the line."""
    b: str
    """The name of the one below it."""
    ratio: Estimate
    """With its 95% interval. If either rate is only a bound, the value is NaN."""
    established: bool
    """Whether both rates are measured or bounded, and the interval leaves out 1."""
    is_paired: bool = False
    """Whether the ratio comes from the failures that the two decoders share."""
    only_a: Estimate | None = None
    """The share of a's failures that b does not have, if b has decoded them."""
    only_b: Estimate | None = None
    """The same for b's failures."""

    def __repr__(self) -> str:
        verdict = "established" if self.established else "not established"
        return f"{self.a} / {self.b} at p = {self.p:g}: {self.ratio}, {verdict}"


def comparisons(results: Iterable[Result] | Mapping[str, Result]) -> list[Comparison]:
    """Compare the decoders of each system, and the systems under each decoder.

    Args:
        results: From `analyze`, or what `open_results` returns.

    Returns:
        A `Comparison` for each such pair, in the order given, and for each p that both have.

    Examples:
        >>> failfast.comparisons([])
        []
    """
    listed = list(results.values() if isinstance(results, Mapping) else results)
    pairs = ((listed[i], listed[j]) for i, j in sorted(set(_pairs(listed))))
    return [_compared(a, b, *rates) for a, b in pairs for rates in _common_rates(a, b)]


def beside_families(found: Iterable[Comparison], families: Iterable[Family]) -> list[Comparison]:
    """Without those between two sizes of a code, which its family's Λ stands for."""
    places = {
        name: (member.distance, member.rounds)
        for family in families
        for member in family.members
        for name in member.names
    }
    return [x for x in found if x.a not in places or places[x.a] == places.get(x.b, places[x.a])]


def _pairs(results: Sequence[Result]) -> Iterator[tuple[int, int]]:
    by_source, by_decoder = defaultdict(list), defaultdict(list)
    for index, result in enumerate(results):
        by_source[_source_of(result)].append(index)
    for own in by_source.values():
        yield from itertools.combinations(own, 2)
        for place, index in enumerate(own):
            # Each system may have a default decoder of its own.
            name = results[index].decoder.partition("(")[0] if len(own) > 1 else ""
            twins = sum(results[i].decoder.startswith(f"{name}(") for i in own[:place])
            by_decoder[name, twins].append(index)
    for own in by_decoder.values():
        yield from (
            itertools.pairwise(own) if len(own) > _ALL_PAIRS else itertools.combinations(own, 2)
        )


def _source_of(result: Result) -> str:
    """Equal for two readings of one circuit."""
    origin = result.system.origin
    return content_hash(origin.circuit, origin.model) if origin else result.system.key


def _common_rates(a: Result, b: Result) -> list[tuple[float, float]]:
    pairs = itertools.product(a.current_rates, b.current_rates)
    if common := [(p, q) for p, q in pairs if math.isclose(p, q)]:
        return common
    as_written = all(each.current_rates == (each.system.p_ref,) for each in (a, b))
    return [(a.rates[0], b.rates[0])] * as_written


def overlap_in(result: Result, other: Result, p: float, table: str = "shared") -> list[Row]:
    """The rows of a table of `result` that are about `other`."""
    return result.tables.rows(table, p=p, rival=other.decoder, rival_hash=other.system.key)


def _compared(a: Result, b: Result, p: float, q: float) -> Comparison:
    """Rare failures of both decoders are P(a) P(b | a) = P(b) P(a | b), which gives the ratio from
    the two shares alone. It is quoted where it is the narrower, unless a rate is in dispute: the
    failures that were shared may then lack a kind."""
    above, below = a.answer(p), b.answer(q)
    of_a, of_b = (
        next((estimate_in(row, "share") for row in overlap_in(*each)), None)
        for each in ((a, b, p), (b, a, q))
    )
    ratio, is_paired = _ratio(above, below), False
    is_sound = above.kind in _SOUND and below.kind in _SOUND
    is_disputed = "disagree" in (above.verdict, below.verdict)
    if of_a and of_b and of_a.value and of_b.value:
        paired = _per_kept_shot(ratio_of(of_b, of_a), a.discard_rate(p), b.discard_rate(q))
        if is_sound and (paired.high < ratio.low or ratio.high < paired.low):
            ratio = Estimate(ratio.value, min(ratio.low, paired.low), max(ratio.high, paired.high))
        elif not is_disputed and paired.high * ratio.low < ratio.high * paired.low:
            ratio, is_paired, is_sound = paired, True, True
    return Comparison(
        p=p,
        a=a.name,
        b=b.name,
        ratio=ratio,
        established=is_sound and not ratio.low <= 1 <= ratio.high,
        is_paired=is_paired,
        only_a=of_a and of_a.complement(),
        only_b=of_b and of_b.complement(),
    )


def _ratio(above: Answer, below: Answer) -> Estimate:
    if not (above.technique and below.technique):
        return _UNKNOWN
    if all(x.numbers.value > 0 and x.low > 0 and x.rate.high < 1 for x in (above, below)):
        return ratio_of(above.numbers, below.numbers)
    both = above.numbers.value > 0 and below.numbers.value > 0
    return Estimate(
        above.numbers.value / below.numbers.value if both else math.nan,
        above.low / below.rate.high if below.rate.high else 0.0,
        above.rate.high / below.low if below.low else math.inf,
    )


def _per_kept_shot(ratio: Estimate, above: Estimate, below: Estimate) -> Estimate:
    """From the two discard rates."""
    if above == below:
        return ratio
    kept = above.complement(), below.complement()
    return ratio_of(ratio, ratio_of(*kept)) if all(x.value > 0 for x in kept) else _UNKNOWN

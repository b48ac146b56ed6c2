"""The rates that independent draws of failures give."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from failfast.core import Ceiling, Estimate, Floor, InputError, Rate, Seen
from failfast.importance._draws import Drawn
from failfast.importance._interval import HEAVY_TAIL, LEAST_EFFECTIVE, quotient, tail_index
from failfast.importance._plan import ImportancePlan
from failfast.importance._proposal import Proposal
from failfast.importance._reading import ALL_KEPT, Reading
from failfast.importance._shards import ImportanceShard
from failfast.importance._tally import Failures

SHARE_THAT_MATTERS = 0.05
"""A share of the rate that would show in an interval of the default precision."""
_SIZING_FAILURES, _SIZING_PARTS = 3, 10
"""So many failures give the order of the work that is needed: complete ones, and in two parts."""
_MOST_HIDDEN = 10
"""Up to this many times the work is spent on ruling out a hidden kind of failure."""


@dataclass(frozen=True, eq=False)
class RateDraws:
    """All the draws at one physical error rate, and what follows from them."""

    tuning: Proposal
    drawn: Drawn
    known_outside: float = 0.0
    """The exact probability of failing sets that are known, and that the draws do not cover."""

    @property
    def p(self) -> float:
        return self.tuning.p

    @property
    def reading(self) -> Reading:
        return self.tuning.reading(self.drawn)

    @property
    def two_parts(self) -> bool:
        """Whether a second kind of draw measures the failures that the first misses."""
        return self.reading.two_parts

    @property
    def effective(self) -> float:
        return self.reading.effective

    @property
    def covered(self) -> Estimate:
        """The rate of the failures that the draws cover."""
        rate = quotient(self.drawn.tally.mean(), self._kept)
        return rate if rate.value else replace(rate, high=min(rate.high, self.upper_bound))

    @property
    def covered_share(self) -> Estimate | None:
        """Their share of all failures, or None if that is not known."""
        if self.tuning.complete:
            return ALL_KEPT
        if not self.tuning.gives_estimates or self._share_problem:
            return None
        return self.reading.share(self.covered, self._kept)

    @property
    def is_floor(self) -> bool:
        return self.covered_share is None

    @property
    def rate(self) -> Estimate:
        """Of all failures, or for a floor of those that are counted. An estimate's upper end has
        room for known failures, since chains may not have reached those."""
        if self.is_floor:
            known = self.known_outside / self._kept.high
            return Estimate(*(min(end + known, 1.0) for end in astuple(self.covered)))
        rate = self._whole
        return replace(rate, high=min(rate.high + self.known_outside / self._kept.low, 1.0))

    @property
    def conclusion(self) -> Rate:
        """`rate` as the kind of number that it is."""
        rate = self.rate
        return Floor(rate) if self.is_floor else rate if rate.value else Ceiling(rate.high)

    @property
    def upper_bound(self) -> float:
        """From the walks alone, with 97.5% confidence; NaN if there is none."""
        return min(self.tuning.upper_bound / self.tuning.kept.low, 1.0)

    @property
    def discard_rate(self) -> float:
        return 1 - self.tuning.kept.value

    @property
    def tail_index(self) -> float:
        return tail_index(self.drawn.tally.largest, self.drawn.tally.hits)

    @property
    def doubt(self) -> str:
        """Why the interval of the covered rate cannot be trusted; empty if it can."""
        if (effective := self.effective) < LEAST_EFFECTIVE:
            return f"the draws are worth {effective:.0f} failures, and {LEAST_EFFECTIVE} are needed"
        if self.tail_index > HEAVY_TAIL and not self.two_parts:
            return f"the weights have a heavy tail, of Pareto index {self.tail_index:.2f}"
        return ""

    @property
    def hidden(self) -> float:
        """The most that kinds of failure which no draw has met can add, over the rate.

        With 95% confidence they make up under 3 in `trials` of the draws.
        """
        total = self.drawn.tally.total
        return 3 * self.tuning.heaviest / total if total else math.inf

    @property
    def caveat(self) -> str:
        """Why complete draws with a sound interval do not confirm themselves; empty if they do."""
        if not self.tuning.complete or self.doubt or self.hidden <= 1:
            return ""
        if math.isinf(self.tuning.heaviest):
            return "the weights have no bound, so a kind of failure that is seldom drawn could hide"
        return "a long kind of failure could be drawn too seldom to have been seen"

    @property
    def confirms_itself(self) -> bool:
        return self.tuning.complete and not self.doubt and not self.caveat

    @property
    def could_confirm_itself(self) -> bool:
        """Whether it does not yet, but would after a moderate amount of further work."""
        return self.tuning.complete and 1 < self.hidden <= _MOST_HIDDEN

    @property
    def is_sized(self) -> bool:
        """Whether the draws so far say roughly what work a sound estimate takes."""
        if self.is_floor or not self.doubt:
            return not self.is_floor
        if self.two_parts:
            return self.effective >= _SIZING_PARTS
        return self.tuning.complete and self.drawn.tally.hits >= _SIZING_FAILURES

    @property
    def awaits_chains(self) -> bool:
        """Whether it is a floor only for want of chains, whose work can be foreseen."""
        return self.reading.missing_work > 0 and self.reading.hits >= _SIZING_PARTS

    @property
    def gap(self) -> str:
        """Why the rate is only a floor; empty if it is not."""
        if not self.is_floor:
            return ""
        return ", and ".join(filter(None, (self.tuning.limit, self._share_problem)))

    @property
    def stays_a_floor(self) -> bool:
        """Whether more of the same work is unlikely to make it an estimate."""
        return self.is_floor and self.reading.is_exhausted

    @property
    def failures(self) -> Failures:
        return self.reading.failures(1 / self._kept.value)

    @property
    def typical_failures(self) -> Failures:
        """Of all kinds, also those that the draws miss, unless the rate is a floor."""
        return self.reading.typical_failures(1 / self._kept.value)

    def by_weight(self) -> dict[int, Estimate]:
        parts = self.reading.by_size()
        return {weight: quotient(part, self._kept) for weight, part in parts.items()}

    def by_cut(self) -> dict[float, Estimate]:
        """For each cut on confidence, the chance that a shot passes it and fails."""
        return self.drawn.by_cut.means(self.drawn.tally.trials) if self.drawn.by_cut else {}

    def needed(self, width: float) -> float:
        """The factor on the work so far that should give a sound interval of this reach."""
        rate = self.rate
        least = _SIZING_PARTS if self.reading.missing_work > 0 else _SIZING_FAILURES
        if self.reading.hits < least or not rate.value:
            return 4.0
        if (own := self.reading.needed(width)) is not None:
            return own
        # The interval reaches a / √work down, and b / work further up.
        a = min(math.log(rate.value / max(rate.low, 1e-300)), 1.5)
        b = min(max(math.log(rate.high / rate.value) - a, 0), 1.5)
        root = (a + math.sqrt(a * a + 4 * b * width)) / (2 * width)
        factor = max(root * root, LEAST_EFFECTIVE / self.effective)
        if self.is_floor and not self.stays_a_floor:
            return max(factor, 1 + self.reading.missing_work, 1.5)
        if self.could_confirm_itself:
            factor = max(factor, self.hidden)
        return max(factor, 1.5) if self.doubt else factor

    @property
    def _share_problem(self) -> str:
        problem = self.reading.problem
        if problem or not self.known_outside or not self.tuning.gives_estimates:
            return problem
        outside, whole = self.known_outside / self._kept.high, self._whole
        # Chains stay near the draws, so they are slow to reach failures of another kind.
        unreached = not self.two_parts and outside > SHARE_THAT_MATTERS * whole.value
        if self.covered.value + outside <= whole.high and not unreached:
            return ""
        return f"other failures are known, which add at least {outside:.3g}; analyze estimates them"

    @property
    def _whole(self) -> Estimate:
        """Of all failures, if what the draws miss has been measured."""
        return self.reading.whole(self.covered, self._kept)

    @property
    def _kept(self) -> Estimate:
        return ALL_KEPT if self.tuning.weighs_kept_shots else self.tuning.kept


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Importance:
    """Logical error rates from independent, weighted draws of failures.

    Examples:
        >>> system = failfast.load_system("rs5-circuit")
        >>> result = failfast.sample_failures(system, failfast.Matching(system), p=1e-4)
        >>> result.complete, result.problems
        (True, ())
        >>> result.rate(1e-4).high < result.upper_bound(1e-4)
        True
    """

    parts: tuple[RateDraws, ...]
    """Private: the draws at each error rate."""
    decodes: int
    """The syndromes that were decoded, the pilot's included."""
    unserved: tuple[str, ...] = ()
    """A sentence for each error rate that was asked for, but at which nothing could be drawn."""

    @property
    def targets(self) -> tuple[float, ...]:
        """The physical error rates at which failures were drawn."""
        return tuple(part.p for part in self.parts)

    @property
    def complete(self) -> bool:
        """Whether no failure can lie outside what is drawn."""
        return all(part.tuning.complete for part in self.parts)

    @property
    def seen(self) -> Seen:
        """Private: what it shows of the sets that fail."""
        return Seen(weights=tuple(weight for part in self.parts for weight in part.by_weight()))

    @property
    def problems(self) -> tuple[str, ...]:
        """A sentence for each rate that is missing, is only a floor or could be wrong."""
        found = list(self.unserved)
        for part in self.parts:
            if part.doubt:
                found.append(f"At p = {part.p:g} the interval cannot be trusted: {part.doubt}.")
            if part.caveat:
                found.append(f"At p = {part.p:g} the rate is not confirmed: {part.caveat}.")
            if part.gap:
                found.append(f"At p = {part.p:g} the rate is only a floor: {part.gap}.")
        return tuple(found)

    def rate(self, p: float) -> Rate:
        """The logical error rate per shot, or with post-selection per kept shot.

        Args:
            p: One of the `targets`.

        Returns:
            An `Estimate`. If the draws miss failures whose share is not known it is a `Floor`,
            and if no draw has failed a `Ceiling`. Neither of those has a `value`.
        """
        return self._part(p).conclusion

    def is_floor(self, p: float) -> bool:
        """Whether the draws at p miss failures, whose share has not been estimated soundly."""
        return self._part(p).is_floor

    def upper_bound(self, p: float) -> float:
        """A bound on the rate that took no decoding and holds with 97.5% confidence, or NaN."""
        return self._part(p).upper_bound

    def lower_bound(self, p: float) -> float:
        """The exact rate of the undetected logical errors that were listed, or 0 if none were."""
        return self._part(p).tuning.lower_bound

    def discard_rate(self, p: float) -> float:
        """The probability that post-selection discards a shot."""
        return self._part(p).discard_rate

    def by_weight(self, p: float) -> dict[int, Estimate]:
        """The rate of the covered failures with each number of faults."""
        return self._part(p).by_weight()

    def failures(self, p: float) -> Failures:
        """Up to 2,000 whole failures, whose `weights` add up to about the covered rate."""
        return self._part(p).failures

    def lightest(self, most: int) -> list[list[int]]:
        """Private: the columns of so many drawn failures, if they hold hardly any bystander."""
        sets = min(self.parts, key=lambda part: part.p).failures.faults
        few = np.flatnonzero(sets.weights <= min(self.seen.weights, default=0) + 1)
        if 2 * len(few) < len(sets):
            return []
        return [sets[index].tolist() for index in few[:most]]

    def at(self, p: float) -> RateDraws | None:
        """Private: the draws at p, if there are any."""
        return next((part for part in self.parts if math.isclose(part.p, p)), None)

    def _part(self, p: float) -> RateDraws:
        if part := self.at(p):
            return part
        drawn = ", ".join(f"{target:g}" for target in self.targets)
        raise InputError(f"failures were drawn at p = {drawn}, and not at {p:g}")

    def __repr__(self) -> str:
        rates = (f"p = {x.p:g}: {x.conclusion}" for x in self.parts)
        heading = f"Importance sampling, {self.decodes} decodes{', complete' * self.complete}"
        return "\n".join([heading, *rates, *self.problems])


def estimate_importance(plan: ImportancePlan, shards: Iterable[ImportanceShard]) -> Importance:
    parts = [Drawn()] * len(plan.tunings)
    for shard in shards:
        parts = [so_far.plus(new) for so_far, new in zip(parts, shard.parts, strict=True)]
    tunings = [tuning.summary() for tuning in plan.tunings]
    return Importance(
        parts=tuple(map(RateDraws, tunings, parts)),
        decodes=plan.decodes + sum(part.decodes for part in parts),
        unserved=plan.unserved,
    )


def pooled_importance(results: Sequence[Importance]) -> Importance:
    """Of independent runs. At each p, those pool that share the method of the first.

    Runs in two parts each have weights of their own, so only the first counts.
    """
    parts: dict[float, RateDraws] = {}
    for part in (part for result in results for part in result.parts):
        first = parts.setdefault(part.p, part)
        if first is not part and type(first.tuning) is type(part.tuning) and not part.two_parts:
            parts[part.p] = replace(first, drawn=first.drawn.plus(part.drawn))
    decodes = sum(result.decodes for result in results)
    return Importance(parts=tuple(parts.values()), decodes=decodes)

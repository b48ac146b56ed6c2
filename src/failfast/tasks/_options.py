"""How a technique offers to do better, and at what cost. The controller picks among the offers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from failfast.tasks._evidence import Evidence, Found
from failfast.tasks._rounds import MARGIN
from failfast.tasks._stages import Earlier

RESTART = 4
"""A technique that must start afresh does so with this many times the effort, so that all its
earlier tries together cost a third of the last."""
UNTRIED = 3.0
"""A guess of what a technique will need in all, as a multiple of its next try."""
RARE, LARGE = "rare", "large"
"""Signs that one technique may see in the failures, and that bear on the cost of others: they are
far too rare at their own weight to be sampled, or so large that even complete draws are slow."""


@dataclass(frozen=True, kw_only=True)
class Option:
    """More effort for one technique, as a factor on what it has had."""

    technique: str
    evidence: str
    """The evidence that it narrows."""
    settings: Callable[[Any, float], Any]
    """From the technique's settings and some factor to its next settings."""
    factor: float = 1.0
    """What should reach the width asked for."""
    least: float = 1.0
    """The smallest step that is worth a round."""
    done: float = 0.0
    """The factor that costs nothing: 1 if the work so far is kept, and 0 if not."""
    handicap: float = 1.0
    planned: bool = False
    """Whether the factor follows from an interval, and is not just a next try."""
    guessed: bool = False
    """Whether the rate behind that factor is only a bound or an extrapolation."""
    target: int | None = None
    """The index of the one error rate that it serves, if it does not serve all."""
    cost: Callable[[float], float] | None = None
    """The work that some factor adds, if that is quicker to say than by adding up all jobs."""

    @property
    def serves(self) -> object:
        """Equal for the options of several error rates that one step would meet together."""
        return self.technique, self.target

    def work(self, least_work: float) -> float:
        """From the work of the smallest step, to that of the whole way."""
        steps = (max(self.factor, self.least) - self.done) / (self.least - self.done)
        return least_work * steps * self.handicap

    def factor_for(self, work: float, least_work: float) -> float:
        return self.done + (self.least - self.done) * work / least_work


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What is known so far at one physical error rate, and what is wanted there."""

    p: float
    width: float
    """The interval's ends are to lie within e^width of its value."""
    answer: Evidence
    verdict: str
    evidence: Sequence[Evidence]
    signs: frozenset[str] = frozenset()
    found: Found
    earlier: Earlier
    settings: Mapping[str, Any]
    """Of each technique by its name, and None for one that is left out."""
    waiting: tuple[str, ...]
    """The techniques that no round has needed yet."""

    @property
    def quoted(self) -> Evidence | None:
        """The quoted technique's own numbers, before a contradiction widened them."""
        name = self.answer.technique, self.answer.kind
        return next((each for each in self.evidence if (each.technique, each.kind) == name), None)

    def of(self, technique: str) -> Evidence | None:
        return next((each for each in self.evidence if each.technique == technique), None)

    @property
    def sampled_floor(self) -> float:
        """The highest floor from draws, or 0. Most are within a few decades of the rate."""
        floors = (each for each in self.evidence if each.kind == "estimated lower bound")
        return max((each.numbers.value for each in floors), default=0.0)

    def needed(self, evidence: Evidence) -> float:
        """The factor on the work behind this evidence that should reach the width."""
        return MARGIN * (evidence.reach / self.width) ** 2


def power_of_restart(factor: float, rounded: Callable[[float], int]) -> int:
    """Efforts come from one coarse grid, so that a later run with another goal finds its jobs."""
    return int(RESTART ** max(rounded(math.log(max(factor, 1), RESTART)), 0))

"""All that the chains share. It does not depend on how many of them there will be."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from failfast.core import Estimate, Ints, Point
from failfast.importance import Cores
from failfast.splitting._course import Course
from failfast.splitting._crossing import Step
from failfast.splitting._draws import Failures

DRAWN_SHARE = 0.25
"""Draws at the cores, for each attempt of a step."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SplittingPlan:
    faults: int
    divisor: float
    moves: str
    targets: tuple[float, ...]
    stops: tuple[float, ...]
    """The targets that have a level of their own, rising."""
    ladder: tuple[float, ...]
    """Each level's p, falling."""
    reported: tuple[float, ...]
    """For each level, the p at which it gives the decoder's rate, or 0 if it gives none."""
    viewed: tuple[bool, ...]
    """For each level, whether it counts its failures by their whole faults."""
    origin: int
    """The level of p0."""
    course: Course
    guide: str = ""
    direct: Point
    """Direct samples at p0, under the guide if there is one."""
    lightest: Ints
    """The lightest of the decoder's failures that were kept at p0."""
    overlap: tuple[Point, ...] = ()
    """Fixed-weight samples, to check the chains' f(w)."""
    kept: tuple[tuple[float, Estimate], ...] = ()
    """With post-selection: rising values of p, each with the chance that a shot is kept."""
    effort: int
    """The decoder calls that a chain aims for."""
    limit: int
    """The decoder calls that a chain may make."""
    seconds: float
    """A chain's modelled core-seconds."""
    decodes: int = 0
    """The decoder calls that the plan has made."""

    shots: int = 0
    """For a population: its direct samples at p0."""
    steps: tuple[Step, ...] = ()
    """In the order of work: p0, down, up. A handover follows the step to its level."""
    cores: Cores | None = None
    """Failures and stalls, from which the populations are renewed: see `Renewal`."""
    renewed: tuple[float, ...] = ()
    """The values of p at which they could matter."""

    lower: "SplittingPlan | None" = None
    """With held noise: the plan for the targets far below these."""

    spare: Failures
    """For a flip chain whose own samples at p0 hold no failure."""
    chain_length: int
    tolerance: float

    @property
    def start(self) -> float:
        return self.ladder[self.origin]

    @property
    def itinerary(self) -> list[tuple[int, int]]:
        """The levels in the order of work, each after the one it starts from: p0, down, up."""
        down = [(level - 1, level) for level in range(self.origin + 1, len(self.ladder))]
        up = [(level + 1, level) for level in reversed(range(self.origin))]
        return [(self.origin, self.origin), *down, *up]

    @property
    def levels(self) -> list[int]:
        """Those that give a rate."""
        return [level for level, p in enumerate(self.reported) if p]

    @property
    def whole_effort(self) -> int:
        """With that of the lower ladders, as for the next."""
        return self.effort + (self.lower.whole_effort if self.lower else 0)

    @property
    def whole_seconds(self) -> float:
        return self.seconds + (self.lower.whole_seconds if self.lower else 0)

    @property
    def pool(self) -> int:
        """The most failures that a population carries from one step to the next."""
        return 4 * max(step.walkers for step in self.steps) + 64

    @property
    def fewest_walkers(self) -> float:
        """Ancestors are lost to so narrow a step, even if all are worth the same."""
        counts = [math.inf if step.leaps else step.walkers for step in self.steps if step.walkers]
        return min(counts, default=1)

    def level_of(self, step: Step) -> int:
        return self.ladder.index(step.p_from if step.hands_over else step.p_to)

    def reports(self, step: Step) -> bool:
        """Whether it ends on failures of the decoder itself, at a p that the noise allows."""
        return step.hands_over == bool(self.guide) and bool(self.reported[self.level_of(step)])

    def draws(self, step: Step) -> int:
        """At the cores."""
        draws = max(DRAWN_SHARE * step.attempts, min(step.attempts, math.sqrt(self.effort) / 2))
        return math.ceil(draws) * (step.p_to in self.renewed)

    def calls_of(self, step: Step) -> float:
        return step.attempts * step.calls + self.draws(step)

    def calls_from(self, index: int) -> float:
        return sum(map(self.calls_of, self.steps[index:]))

    def targets_near(self, level: int) -> list[float]:
        """Those to which no other level is nearer."""
        logs = np.log([self.reported[each] for each in self.levels])
        nearest = np.searchsorted(-(logs[1:] + logs[:-1]) / 2, -np.log(self.targets))
        is_near = nearest == self.levels.index(level)
        return list(dict.fromkeys(itertools.compress(self.targets, is_near)))

    def log_odds(self, p: float) -> float:
        """ln(q / (1 − q)): what one more fault of the view does to the log probability of a set."""
        q = p / self.divisor
        return math.log(q) - math.log1p(-q)

    def log_empty(self, p: float) -> float:
        """The log probability of no fault of the view."""
        return self.faults * math.log1p(-p / self.divisor)

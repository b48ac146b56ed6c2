"""The start p0, where failures are common enough to sample."""

import math
from dataclasses import dataclass, field

import numpy as np

from failfast.core import Point, TooLittleEffort
from failfast.decoders import CostModel, cost_of
from failfast.events import Event
from failfast.splitting._course import Course
from failfast.splitting._draws import Draw, Drawn
from failfast.splitting._focus import Strip, focused
from failfast.splitting._guide import guide_of
from failfast.system import FaultSets, joined, taken
from failfast.tasks import Runner

_LEAST_ERRORS, _SEARCH_ERRORS = 3, 20
"""Failures needed to start at all, and to trust a trial p0. By counting statistics they give P(p0)
to about 60% and 20%."""
_LARGEST_RISE = 1.4
"""The largest factor between two trial values of p0. A judgement: larger steps can land far above
threshold, where iterative decoders are very slow."""
_MANY, _FEWEST_STRIPPED, _MOST_STRIPPED = 8, 10, 40
"""Bystanders at p0 from which a focus pays, and the failures that it is learnt from."""
_NOTICEABLE = 0.05
"""A trial p0 is skipped if it would add less than this share to the faults of an average shot."""


@dataclass
class Sampler:
    """Runs the plan's samples and counts their decoder calls."""

    runner: Runner
    seed: int
    course: Course
    decodes: int = 0
    guide: str = ""
    met: FaultSets = field(default_factory=lambda: FaultSets.from_lists([]))
    """The failures of the last search for a start."""

    @property
    def cost(self) -> CostModel:
        return cost_of(self.runner.decoder, self.runner.system)

    def slope(self, drawn: Drawn) -> float:
        """About d ln P / d ln p, which is how many more faults a failure has than the average."""
        system, p = self.runner.system, drawn.point.p or 0
        excess = float(drawn.failures.sets.weights.mean()) - self.course.mean_weight(system, p)
        return excess / (1 - p / system.divisor) if self.course.in_view else excess

    def _rise(self, tried: list[Drawn], aim: float) -> float:
        """The factor on the last p at which the fraction `aim` would fail, by a power law."""
        recent = tried[-3:]
        failing = [drawn for drawn in recent if drawn.point.errors]
        if not failing:
            return self._blind_rise(tried[-1].point.p or 0)
        errors = [drawn.point.errors for drawn in failing]
        slope = max(float(np.average(list(map(self.slope, failing)), weights=errors)), 2)
        tried_p = np.array([drawn.point.p for drawn in recent])
        exposure = [drawn.cost for drawn in recent] @ (tried_p / tried_p[-1]) ** slope
        return min(max(math.pow(aim * exposure / sum(errors), 1 / slope), 0.3), _LARGEST_RISE)

    def _blind_rise(self, p: float) -> float:
        """Where the common faults are coins already, the rare ones may need many decades."""
        system, course, rise = self.runner.system, self.course, _LARGEST_RISE
        enough, highest = course.mean_weight(system, p) * (1 + _NOTICEABLE), course.highest(system)
        while p * rise < highest and course.mean_weight(system, p * rise) < enough:
            rise *= _LARGEST_RISE
        return rise

    def _first_trial(self) -> float:
        """About where a shot has one fault, besides those of noise that is held."""
        system, course = self.runner.system, self.course
        p = min(system.p_ref, course.real_up_to or system.p_ref)
        if not (weight := course.scaled_weight(system, p)):
            p = 2 * (course.real_up_to or p)
            weight = course.scaled_weight(system, p) or 1
        return min(p / weight, course.highest(system) / 2)

    def find_start(self, aim: float, decodes: int) -> float:
        """A p at which about the fraction `aim` of the shots fail.

        It is approached from below, since far above it iterative decoders are very slow.
        """
        p, highest = self._first_trial(), self.course.highest(self.runner.system)
        tried: list[Drawn] = []
        while (left := decodes - math.ceil(sum(drawn.cost for drawn in tried))) > 0:
            errors = sum(drawn.point.errors for drawn in tried)
            if errors >= _SEARCH_ERRORS and 0.5 < tried[-1].point.errors / tried[-1].cost / aim < 2:
                break
            quota = min(decodes // (8 if errors else 32), left)
            draw = self._draw(f"search {len(tried)}", Point(p=p), _SEARCH_ERRORS, quota, keep=64)
            tried += self._run([draw], "splitting: start")
            if not tried[-1].point.kept:
                break
            p = min(p * self._rise(tried, aim), highest)
        self.met = joined([drawn.failures.sets for drawn in tried])
        # With post-selection, drawing the discarded shots must not cost more than the decoding.
        usable = [drawn.point.p or p for drawn in tried if drawn.cost <= 2 * drawn.decodes]
        return p if len(usable) == len(tried) else min(p, max(usable, default=p))

    def focus(self, top: float, start: float) -> None:
        """Leave the real noise above `top`, if that spares many bystanders."""
        system, course = self.runner.system, self.course
        added = course.mean_weight(system, start) - course.mean_weight(system, top)
        if added < _MANY or len(self.met) < _FEWEST_STRIPPED:
            return
        failures = taken(self.met, np.arange(min(len(self.met), _MOST_STRIPPED)))
        task = Strip(failures=failures, guide=self.guide, course=course)
        (stripped,) = self.runner.run([task], "splitting: the faults that matter")
        self.decodes += stripped.decodes
        self.course = focused(course, system, stripped.sets, top, start)

    def direct(self, start: float, errors: int, decodes: int) -> Drawn:
        keep = min(64, decodes // 4)
        (drawn,) = self._run(
            [self._draw("direct", Point(p=start), max(errors, 30), decodes, keep)],
            "splitting: P(p0)",
        )
        if drawn.point.errors < _LEAST_ERRORS:
            raise TooLittleEffort(
                f"{drawn.point.errors} of {drawn.point.shots} shots failed at p = {start:.3g}, too "
                "few to start splitting from: raise the start or the limit on decoder calls"
            )
        system = self.runner.system
        drawn.failures.check_repeatable(
            Event(system, guide_of(system, self.runner.decoder, self.guide))
        )
        self.decodes += len(drawn.failures)
        return drawn

    def overlap(self, weights: set[int], decodes: int) -> tuple[Point, ...]:
        """Fixed-weight samples, which share the calls."""
        draws = [
            self._draw(f"weight {weight}", Point(weight=weight), 100, decodes // len(weights))
            for weight in sorted(weights)
        ]
        return tuple(drawn.point for drawn in self._run(draws, "splitting: overlap"))

    def _draw(self, label: str, where: Point, errors: int, decodes: int, keep: int = 0) -> Draw:
        return Draw(
            where=where,
            course=self.course,
            errors=errors,
            decodes=decodes,
            keep=keep,
            seed=self.seed,
            label=label,
            guide=self.guide,
        )

    def _run(self, draws: list[Draw], label: str) -> list[Drawn]:
        results = self.runner.run(draws, label)
        self.decodes += sum(drawn.decodes for drawn in results)
        return results

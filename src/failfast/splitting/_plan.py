"""The start p0, the ladder of physical error rates, and the samples that check the chains."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from failfast.core import Estimate, InputError, Ints, Point, TooLittleEffort
from failfast.decoders import screen_of, settled
from failfast.events import Event
from failfast.sampling import acceptance
from failfast.splitting._course import Course, highest_real, view_serves
from failfast.splitting._draws import Draw, Drawn, Failures
from failfast.splitting._settings import DEFAULT_DECODES, PLAN_CHAINS, SplittingSettings
from failfast.system import FaultSets, System
from failfast.tasks import Runner

LATE_DISCARDS = "chains cannot follow shots that are discarded after decoding"

_START_SHARE = 0.15
"""The share of a chain's decoder calls that should be enough to find its walkers. A judgement: a
larger share allows a lower p0 and a shorter ladder, and leaves fewer calls for walking."""
_PATIENCE = 100
"""How many times the default effort a part may take when the user has set no limit. It only keeps a
hopeless run from going on for ever."""
_LEAST_ERRORS, _SEARCH_ERRORS = 3, 20
"""Failures needed to start at all, and to trust a trial p0. By counting statistics they give P(p0)
to about 60% and 20%."""
_LARGEST_RISE = 1.4
"""The largest factor between two trial values of p0. A judgement: larger steps can land far above
threshold, where iterative decoders are very slow."""
_NOTICEABLE = 0.01
"""A trial p0 is skipped if it would add fewer faults than this to the average shot."""
_LEAST_PASSING = 0.01
"""The share of a screen's failures at p0 that must be the decoder's, or too few walkers count. A
judgement."""
_OVERLAP_WEIGHTS = (0.85, 0.7, 0.5)
"""The weights sampled to check the chains, as fractions of the median weight of the failures at p0.
A judgement: lighter ones test more of the ladder, and see fewer failures."""
_SLACK_AT_START = 2.0
"""The view may be this much worse at p0 than at a target, since it only shapes the way down."""
_NEAREST_LEVELS = 1.15
"""Under the real probabilities each target is a level, unless it is within this factor of one. A
cubic through the levels is then far more accurate than the chains."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SplittingPlan:
    """All that the chains share. It does not depend on how many of them there will be."""

    faults: int
    divisor: float
    targets: tuple[float, ...]
    ladder: tuple[float, ...]
    """Each level's p, falling."""
    course: Course
    reweighed: bool
    """Whether the chains walk in a view that is not the truth."""
    log_empties: tuple[float, ...]
    """At each level, the log probability of no fault at all."""
    expected_faults: tuple[float, ...]
    """At each level, the mean number of faults, without those of noise that is held."""
    origin: int
    """The level of p0."""
    direct: Point
    """Direct samples at p0."""
    screened: Point | None
    """If the chains walk under the decoder's screen: its direct samples at p0."""
    spare: Failures
    """Failures at p0 (the screen's, if there is one) for a start whose own samples hold none."""
    lightest: Ints
    """The lightest of the decoder's failures that were kept at p0."""
    overlap: tuple[Point, ...]
    """Fixed-weight samples, lighter than the typical failure at p0."""
    kept: tuple[tuple[float, Estimate], ...]
    """With post-selection: rising values of p, each with the chance that a shot is kept."""
    core: float
    """About how many more faults a failure at p0 has than the average shot."""
    moves: str
    walkers: int
    effort: int
    """The decoder calls that a chain aims for."""
    limit: int
    """The decoder calls that a chain may make."""
    chain_length: int
    tolerance: float
    decodes: int
    """The decoder calls that the plan has made."""
    cores: FaultSets = field(default_factory=lambda: FaultSets.from_lists([]))
    """Failing sets from which the populations are renewed: see `Renewal`."""

    @property
    def log_start(self) -> float:
        """ln P(p0) from the plan's own samples, of what the chains walk under."""
        sampled = self.screened or self.direct
        return math.log(sampled.errors / sampled.shots)

    @property
    def start(self) -> float:
        return self.ladder[self.origin]

    @property
    def itinerary(self) -> list[tuple[int, int]]:
        """The levels in the order of work, each after the one it starts from: p0, down, up."""
        down = [(level - 1, level) for level in range(self.origin + 1, len(self.ladder))]
        up = [(level + 1, level) for level in reversed(range(self.origin))]
        return [(self.origin, self.origin), *down, *up]

    def targets_near(self, level: int) -> list[float]:
        """Those to which no other level is nearer."""
        logs = np.log(self.ladder)
        nearest = np.searchsorted(-(logs[1:] + logs[:-1]) / 2, -np.log(self.targets))
        return list(dict.fromkeys(itertools.compress(self.targets, nearest == level)))

    def log_odds(self, p: float) -> float:
        """ln(q / (1 − q)): what one more fault of the view does to the log probability of a set."""
        q = p / self.divisor
        return math.log(q) - math.log1p(-q)


def plan_splitting(
    runner: Runner,
    settings: SplittingSettings,
    targets: tuple[float, ...],
    seed: int,
    cores: FaultSets | None = None,
    spent: int = 0,
) -> SplittingPlan:
    """Choose p0 and a ladder that spans the targets, and sample what needs no chain.

    `spent` decoder calls, made beforehand, count towards the plan's own.
    """
    system = runner.system
    if not targets:
        raise InputError("splitting needs at least one error rate to aim for")
    for p in (*targets, settings.start or targets[0]):
        system.check_p(p)
    effort = settings.max_decodes or DEFAULT_DECODES
    limit = settings.max_decodes or _PATIENCE * effort
    # Few walkers with many steps each gave the least variance per call: 8 at the default effort.
    walkers = min(max(round(math.sqrt(effort) / 16), 4), 1024)
    if Event(system, runner.decoder).discards_late:
        raise InputError(LATE_DISCARDS)
    top = highest_real(system, max(*targets, settings.start or 0))
    course = Course(top) if system.law and settings.moves == "mixed" else Course()
    off = next((p for p in targets if not view_serves(system, p)), None)
    if off and course.in_view:
        raise InputError(
            f"flip chains need noise that is a whole number of equal faults, and at p = {off:.3g} "
            "this system's is not. Use the default moves"
        )
    sampler = _Sampler(runner, seed, course, spent)
    aim = walkers / (_START_SHARE * effort)
    start = settings.start or max(sampler.find_start(aim, effort // 2), min(targets))
    if not off and view_serves(system, start, _SLACK_AT_START):
        sampler.course = course = Course()
    direct = sampler.direct(start, errors=effort // 100, decodes=limit * 3 // 4 - walkers)
    screened, overlap = None, tuple[Point, ...]()
    if course.in_view:
        if settings.may_screen:
            screened = sampler.screened(direct, errors=effort // 50, decodes=limit // 4)
        overlap = sampler.overlap(direct, min(PLAN_CHAINS * limit - sampler.decodes, effort))
    core = max(sampler.slope(direct), 1)
    half_distance = settings.distance / 2 if settings.distance else core
    levels = _levels(system, course, start, targets, half_distance)
    kept_at = sorted({*levels, *targets}) if system.postselected.size else []
    return SplittingPlan(
        faults=system.faults,
        divisor=system.divisor,
        targets=tuple(targets),
        ladder=levels,
        course=course,
        reweighed=course.in_view and bool(system.law),
        log_empties=tuple(course.log_empty(system, p) for p in levels),
        expected_faults=tuple(course.scaled_weight(system, p) for p in levels),
        origin=levels.index(start),
        direct=direct.point,
        screened=screened.point if screened else None,
        spare=(screened or direct).failures,
        lightest=direct.failures.lightest,
        overlap=overlap,
        kept=tuple((p, acceptance(system, p, seed)) for p in kept_at if p <= top),
        core=core,
        moves=settings.moves,
        walkers=walkers if settings.moves == "mixed" else 1,
        effort=effort,
        limit=limit,
        chain_length=settings.chain_length or max(6 * system.faults * system.site_size, 100_000),
        tolerance=settings.tolerance,
        decodes=sampler.decodes,
        cores=cores if cores and settings.moves == "mixed" else FaultSets.from_lists([]),
    )


def _levels(
    system: System, course: Course, start: float, targets: tuple[float, ...], half_distance: float
) -> tuple[float, ...]:
    """The falling ladder through p0, from the highest of these values of p to the lowest."""
    stops = {start, min(*targets, start), max(*targets, start)}
    if course.real_up_to:
        stops.add(min(course.real_up_to, max(stops)))
        for p in sorted(targets):
            if all(abs(math.log(p / stop)) > math.log(_NEAREST_LEVELS) for stop in stops):
                stops.add(p)
    levels = {start}
    for low, high in itertools.pairwise(sorted(stops)):
        ends = (high, low) if high <= start else (low, high)
        levels.update(ladder(system, *ends, half_distance, course))
    return tuple(sorted(levels, reverse=True))


def ladder(
    system: System, start: float, end: float, half_distance: float, course: Course | None = None
) -> list[float]:
    """The paper's rule, p' = p 2^(±1/√w) with w = max(D/2, qN), cut off at the end."""
    levels, course = [start], course or Course()
    while (p := levels[-1]) != end:
        factor = 2 ** (1 / math.sqrt(max(half_distance, course.scaled_weight(system, p))))
        levels.append(min(p * factor, end) if end > start else max(p / factor, end))
    return levels


@dataclass
class _Sampler:
    """Runs the plan's samples and counts their decoder calls."""

    runner: Runner
    seed: int
    course: Course
    decodes: int = 0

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
        enough, highest = course.mean_weight(system, p) + _NOTICEABLE, course.highest(system)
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
        # With post-selection, drawing the discarded shots must not cost more than the decoding.
        usable = [drawn.point.p or p for drawn in tried if drawn.cost <= 2 * drawn.decodes]
        return p if len(usable) == len(tried) else min(p, max(usable, default=p))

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
        drawn.failures.check_repeatable(Event(self.runner.system, self.runner.decoder))
        self.decodes += len(drawn.failures)
        return drawn

    def screened(self, direct: Drawn, errors: int, decodes: int) -> Drawn | None:
        """The screen's samples at p0, if there is one and the chains would gain by it."""
        point, screen = direct.point, screen_of(self.runner.decoder)
        if not screen:
            return None
        # A chain spends its calls on failures, so the screen must cut most of those short.
        syndromes = self.runner.system.checks.flips(direct.failures.sets)
        self.decodes += len(syndromes)
        if settled(screen.decode(syndromes)).mean() > 0.5:
            return None
        draw = self._draw("screen", Point(p=point.p), max(errors, 30), decodes, keep=64)
        (drawn,) = self._run([replace(draw, screened=True)], "splitting: screen")
        passing = point.errors / point.shots * drawn.point.shots / max(drawn.point.errors, 1)
        return drawn if drawn.point.errors >= _LEAST_ERRORS and passing > _LEAST_PASSING else None

    def overlap(self, direct: Drawn, decodes: int) -> tuple[Point, ...]:
        typical = float(np.median(direct.failures.sets.weights))
        weights = sorted({max(math.ceil(share * typical), 1) for share in _OVERLAP_WEIGHTS})
        draws = [
            self._draw(f"weight {weight}", Point(weight=weight), 100, decodes // len(weights))
            for weight in weights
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
        )

    def _run(self, draws: list[Draw], label: str) -> list[Drawn]:
        results = self.runner.run(draws, label)
        self.decodes += sum(drawn.decodes for drawn in results)
        return results

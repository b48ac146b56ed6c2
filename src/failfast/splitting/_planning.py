"""The start p0, the guide, the ladder and the effort at each level."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax

from failfast.core import InputError, TooLittleEffort, content_hash
from failfast.events import Event
from failfast.importance import Cores, listed_stalls
from failfast.sampling import kept_shares, priced
from failfast.splitting._course import Course, highest_real, view_serves
from failfast.splitting._crossing import Step
from failfast.splitting._draws import Drawn
from failfast.splitting._effort import (
    FAILING,
    PATIENCE,
    UNEQUAL,
    VARIANCE,
    divided,
    root_cost,
    usual_root,
)
from failfast.splitting._guide import Guide, guide_of, guides_to_try
from failfast.splitting._pilot import Pilot, Scouted
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._settings import (
    DEFAULT_DECODES,
    MIN_DECODES,
    PLAN_CHAINS,
    SplittingSettings,
)
from failfast.splitting._start import Sampler
from failfast.system import FaultSets, System
from failfast.tasks import Runner

_FAILING_FOR_FLIPS = 0.003
"""The share of shots that should fail at p0."""
_START_ERRORS = 30
_HELD_RANGE = 3.5
"""With held noise, the targets of one ladder are within this factor."""
_SLACK = 2.0
"""The view may be this much worse at another level than at a target."""
_MOST_STOPS, _NEAREST_STOPS = 12, 1.15
"""Among more targets than the first, one within this factor of a level gets none of its own. A
cubic through the levels is then far more accurate than the chains."""
_LONGEST_FALL = 2.0
"""In ln P, for one step. The variance for a given cost is flat from 1.5 to 2.5."""
_ON_THE_WAY = 0.2
"""The effort of a handover at a level that is no target."""
_MATTERS = 0.02
"""Cores are drawn where their probability is at least this share of the pilot's rate."""
_LEAST_SHARED = 0.05
"""Two decoders that fail only on halves of logicals share a tenth of their failures or more."""
_AFFORDABLE = 20.0
"""Modelled core-seconds of a population, under which a guide that led to no failure is dropped."""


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
    if settings.moves == "flip" and Event(system, runner.decoder).discards_late:
        raise InputError("flip chains assume that every answer is kept. Use the default moves")
    if system.held and settings.moves == "mixed" and max(targets) > _HELD_RANGE * min(targets):
        return _in_ranges(runner, settings, targets, seed, cores, spent)
    # With held noise, a start above the targets makes all noise louder.
    top = highest_real(system, max(*targets, 0 if system.held else settings.start or 0))
    off = next((p for p in targets if not view_serves(system, p)), None)
    if off and settings.moves == "flip":
        raise InputError(
            f"flip chains need noise that is a whole number of equal faults, and at p = {off:.3g} "
            "this system's is not. Use the default moves"
        )
    course = Course() if settings.moves == "flip" else Course(top, idle=not off)
    # Timing a decoder takes calls that no limit could foresee.
    sampler = Sampler(runner if settings.max_decodes else priced(runner), seed, course, spent)
    planner = _Planner(sampler, settings, tuple(targets), cores or FaultSets.from_lists([]))
    plan = planner.flips() if course.in_view else planner.populations()
    kept_at = (p for p in sorted({*plan.reported, *targets}) if 0 < p <= top)
    efforts = {p: 1.0 if p in targets else _ON_THE_WAY for p in kept_at}
    shares, calls = kept_shares(sampler.runner, efforts, seed)
    if lost := [p for p in targets if p in shares and not shares[p].value]:
        raise TooLittleEffort(f"no shot was kept at p = {lost[0]:g}")
    kept = tuple((p, share) for p, share in shares.items() if share.value)
    return replace(plan, kept=kept, decodes=sampler.decodes + calls)


def _in_ranges(
    runner: Runner,
    settings: SplittingSettings,
    targets: tuple[float, ...],
    seed: int,
    cores: FaultSets | None,
    spent: int,
) -> SplittingPlan:
    """Failures of held noise alone may set the rate at a low target, and be too rare at a high one
    for a population to carry. So each narrow range of targets has a ladder of its own."""
    ranges: list[list[float]] = []
    for p in sorted(targets, reverse=True):
        ranges += [[]] * (not ranges or ranges[-1][0] > _HELD_RANGE * p)
        ranges[-1].append(p)
    if limit := settings.max_decodes:
        if limit < len(ranges) * MIN_DECODES:
            raise TooLittleEffort(f"{limit} decoder calls are too few for {len(ranges)} ladders")
        settings = replace(settings, max_decodes=limit // len(ranges))
    shares = [spent // len(ranges) + (k < spent % len(ranges)) for k in range(len(ranges))]
    plan, *higher = (
        plan_splitting(runner, _starting_above(settings, own[-1]), tuple(own), seed, cores, share)
        for own, share in zip(ranges[::-1], shares, strict=True)
    )
    for each in higher:
        plan = replace(each, lower=plan)
    return plan


def _starting_above(settings: SplittingSettings, p: float) -> SplittingSettings:
    """So that no ladder reaches into the range of a lower one."""
    return replace(settings, start=settings.start and max(settings.start, p))


def ladder(system: System, start: float, end: float, half_distance: float) -> list[float]:
    """The paper's rule, p' = p 2^(±1/√w) with w = max(D/2, qN), cut off at the end."""
    levels = [start]
    while (p := levels[-1]) != end:
        factor = 2 ** (1 / math.sqrt(max(half_distance, Course().mean_weight(system, p))))
        levels.append(min(p * factor, end) if end > start else max(p / factor, end))
    return levels


@dataclass(frozen=True)
class _Planner:
    sampler: Sampler
    settings: SplittingSettings
    targets: tuple[float, ...]
    cores: FaultSets
    """The weak spots."""

    @cached_property
    def _listed(self) -> Cores:
        """The search has a seed of its own, so that importance sampling can check its list."""
        sampler, seed = self.sampler, int(content_hash(self.sampler.seed, "splitting")[:15], 16)
        stalls = listed_stalls(sampler.runner, min(self.targets), seed, self._left // 2)
        sampler.decodes += stalls.decodes if stalls else 0
        if stalls and len(stalls.cores):
            return stalls.listed(self._system).plus(self.cores)
        return Cores(self.cores, self._system.columns)

    @property
    def _system(self) -> System:
        return self.sampler.runner.system

    @property
    def _effort(self) -> int:
        return self.settings.max_decodes or DEFAULT_DECODES

    @property
    def _top(self) -> float:
        """The highest p at which the course is the real noise."""
        return min(self.sampler.course.real_up_to or math.inf, self.sampler.course.focus_above)

    @property
    def _left(self) -> int:
        """The calls that the plan may still make."""
        if not self.settings.max_decodes:
            return PLAN_CHAINS * PATIENCE * DEFAULT_DECODES
        return PLAN_CHAINS * self.settings.max_decodes - self.sampler.decodes

    def flips(self) -> SplittingPlan:
        system, sampler, targets = self._system, self.sampler, self.targets
        direct = self._direct(_FAILING_FOR_FLIPS, max(self._effort // 50, _START_ERRORS))
        start, distance = direct.point.p or 0, self.settings.distance
        half = distance / 2 if distance else max(sampler.slope(direct), 1)
        ends = min(*targets, start), max(*targets, start)
        levels = sorted({p for end in ends for p in ladder(system, start, end, half)}, reverse=True)
        typical = float(np.median(direct.failures.sets.weights))
        weights = {max(math.ceil(share * typical), 1) for share in (0.85, 0.7, 0.5)}
        own = Guide("", sampler.cost)
        return self._plan(
            direct,
            tuple(levels),
            reported=tuple(levels),
            viewed=(True,) * len(levels),
            overlap=sampler.overlap(weights, min(self._left, 2 * self._effort)),
            effort=self._effort,
            seconds=self._effort * own.seconds(system, typical / 2),
        )

    def populations(self) -> SplittingPlan:
        system, sampler = self._system, self.sampler
        faults = sampler.course.mean_weight(system, min(self.targets))
        *trials, last = guides_to_try(system, sampler.runner.decoder, self.settings, faults)
        for guide in trials:
            with suppress(InputError):  # The guide may not suit the system, or hardly ever fail.
                direct, scouted = self._scouted(guide)
                if self._pays(guide, scouted):
                    return self._allotted(guide, direct, scouted)
        return self._allotted(last, *self._scouted(last))

    def _direct(self, failing: float, errors: int) -> Drawn:
        sampler, effort = self.sampler, self._effort
        # A small chain must still find a few failures with a quarter of its calls.
        aim = min(max(failing, 16 / effort), 0.2)
        start = self.settings.start
        start = start or max(
            sampler.find_start(aim, min(effort, self._left) // 2), min(self.targets)
        )
        if self._may_skip:
            sampler.focus(max(self.targets), start)
        return sampler.direct(start, errors, self._left * 3 // 8)

    @property
    def _may_skip(self) -> bool:
        """Whether the levels above the targets need give no rate, as with a focus or a leap.

        Both take faults to be linear, and the plan's calls must allow for stripping.
        """
        system, is_plain = self._system, not self.sampler.course.in_view
        is_plain &= not (system.simulation or system.postselected.size)
        return self.settings.targets_only and is_plain and self._left > DEFAULT_DECODES

    def _scouted(self, guide: Guide) -> tuple[Drawn, Scouted]:
        sampler = self.sampler
        sampler.guide, sampler.course = guide.name, sampler.course.unfocused
        if guide.is_another and self._shared(guide) < _LEAST_SHARED:
            raise InputError(
                f"{guide.name} corrects nearly all of the light sets that the decoder fails on, so "
                "as a guide it would miss them. Use another guide, or none"
            )
        direct = self._direct(FAILING, _START_ERRORS)
        # A step in which a small population has few attempts must let most of them through.
        fall = min(max(math.log(self._effort / 200), 0.5), _LONGEST_FALL)
        pilot = Pilot(
            course=sampler.course,
            direct=direct,
            core=min(max(sampler.slope(direct), 2), 8),
            stops=self._stops(direct.point.p or 0, guide),
            fall=fall,
            may_leap=self._may_skip,
            listed=self._listed.sets,
            guide=guide,
            own=Guide("", sampler.cost),
            seed=sampler.seed,
            decodes=self._left * 3 // 4,
        )
        (scouted,) = sampler.runner.run([pilot], "splitting: pilot")
        sampler.decodes += scouted.decodes
        return direct, scouted

    def _shared(self, guide: Guide) -> float:
        """The share of the listed failures, by probability, on which the guide fails too."""
        if not len(self.cores):
            return 1.0
        chances = self.sampler.course.chances(self._system, min(self.targets))
        event = Event(self._system, guide_of(self._system, self.sampler.runner.decoder, guide.name))
        self.sampler.decodes += len(self.cores)
        return float(softmax(chances.log_held(self.cores)) @ event.fails(self.cores))

    def _stops(self, start: float, guide: Guide) -> tuple[float, ...]:
        ranked, top = sorted(set(self.targets)), self._top
        stops = ranked[:1]
        for p in ranked[1:]:
            is_apart = min(p / stops[-1], ranked[-1] / p) > _NEAREST_STOPS
            stops += [p] * (is_apart or p == ranked[-1] or len(ranked) <= _MOST_STOPS)
        return (*stops, *[top] * (stops[-1] < top < start and not guide.is_another))

    def _pays(self, guide: Guide, scouted: Scouted) -> bool:
        """Whether it is cheaper than a ladder under the decoder, and leads to its failures."""
        handover, system = scouted.handover, self._system
        assert handover
        own, course = Guide("", self.sampler.cost), self.sampler.course
        faults = course.mean_weight(system, handover.p_from) + handover.core
        gain = own.seconds(system, faults) / guide.seconds(system, faults)
        trunk = sum(map(root_cost, scouted.steps))
        if handover.log_rate == -math.inf and trunk**2 * gain / VARIANCE < _AFFORDABLE:
            return False
        # A decoder that fails more often than its guide has failures that the guide never meets.
        source = next(step.log_rate for step in scouted.steps if step.p_to == handover.p_from)
        if source == -math.inf:
            return trunk + root_cost(handover) < trunk * math.sqrt(gain)
        if handover.log_rate > source - handover.core * handover.span + math.log(2):
            return False
        # One that fails less often would start higher, where its calls are dearer.
        fall = math.log(max(handover.deviation**2 / 2, 1))
        call = own.seconds(system, faults * math.exp(fall / max(handover.core, 3)))
        guided = usual_root(source) * math.sqrt(guide.seconds(system, faults)) + root_cost(handover)
        return guided < usual_root(source - fall) * math.sqrt(call * guide.hardness)

    def _allotted(self, guide: Guide, direct: Drawn, scouted: Scouted) -> SplittingPlan:
        """The plan, from what the pilot has seen."""
        system, course, point = self._system, self.sampler.course, direct.point
        start, stops = point.p or 0, self._stops(point.p or 0, guide)
        levels = tuple(sorted((step.p_to for step in scouted.steps), reverse=True))
        top = stops[-1] if guide.is_another else self._top
        top = min([top, *(step.p_to for step in scouted.steps if step.leaps)])
        ends = {p: p / scouted.lift for p in levels} | {p * scouted.lift: p for p in stops}
        reported = {p: end for p, end in ends.items() if end <= top}
        steps = [
            x
            for step in scouted.steps
            for x in (step, *self._handover(scouted, step, reported, stops))
        ]
        sampling = Step(
            p_from=start,
            p_to=start,
            core=1,
            deviation=math.sqrt(UNEQUAL * direct.cost / point.errors),
            seconds=guide.seconds(system, course.mean_weight(system, start)),
        )
        renewed, way = self._renewed(steps), [*scouted.steps, *filter(None, [scouted.handover])]
        failing, limit = point.errors / direct.cost, self.settings.max_decodes
        effort, calls, steps = divided(sampling, failing, steps, way, renewed, limit)
        viewed = tuple(
            course.idle and p in reported and view_serves(system, reported[p], _SLACK)
            for p in levels
        )
        checks = {
            w
            for w, x in zip(scouted.weights[:3], scouted.steps, strict=False)
            if viewed[levels.index(x.p_to)]
        }
        plan = self._plan(
            direct,
            levels,
            stops=stops,
            reported=tuple(reported.get(p, 0.0) for p in levels),
            viewed=viewed,
            guide=guide.name,
            overlap=()
            if guide.name
            else self.sampler.overlap(checks, min(self._left, effort // 4)),
            effort=effort,
            seconds=calls * sampling.seconds + sum(x.attempts * x.seconds for x in steps),
            shots=math.ceil(min(calls, effort * 0.7) * point.shots / direct.cost),
            steps=tuple(steps),
            cores=self._listed,
            renewed=renewed,
        )
        return replace(plan, lightest=plan.lightest[:0]) if guide.name else plan

    def _handover(
        self, scouted: Scouted, step: Step, reported: dict[float, float], stops: tuple[float, ...]
    ) -> list[Step]:
        if not scouted.handover or not (end := reported.get(step.p_to)):
            return []
        tried = scouted.handover
        deviation = tried.deviation * (1 if end in stops else _ON_THE_WAY)
        log_rate = tried.log_rate if step.p_to == tried.p_from else -math.inf
        return [
            replace(
                tried,
                p_from=step.p_to,
                p_to=end,
                core=step.core,
                deviation=deviation,
                log_rate=log_rate,
            )
        ]

    def _renewed(self, steps: list[Step]) -> tuple[float, ...]:
        def log_listed(p: float) -> float:
            chances = self.sampler.course.chances(self._system, p)
            return float(np.logaddexp.reduce(self._listed.log_draws(chances)))

        found = (x.p_to for x in steps if log_listed(x.p_to) > x.log_rate + math.log(_MATTERS))
        return tuple(dict.fromkeys(found)) if len(self._listed) else ()

    def _plan(self, direct: Drawn, levels: tuple[float, ...], **own: Any) -> SplittingPlan:
        system, settings = self._system, self.settings
        faults = system.apart_from_seeds(direct.failures.sets)[0]
        return SplittingPlan(
            faults=system.faults,
            divisor=system.divisor,
            moves=settings.moves,
            targets=self.targets,
            ladder=levels,
            origin=levels.index(direct.point.p or 0),
            course=self.sampler.course,
            direct=direct.point,
            lightest=replace(direct.failures, sets=faults).lightest,
            limit=settings.max_decodes or PATIENCE * own["effort"],
            spare=direct.failures,
            chain_length=settings.chain_length
            or max(6 * system.faults * system.site_size, 100_000),
            tolerance=settings.tolerance,
            **{"stops": (), **own},
        )

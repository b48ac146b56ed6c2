"""The default chain: one population, taken along the pilot's ladder (sequential Monte Carlo).

It starts as independent failures at p0, and is resampled before each step. The sum of its weights
estimates P(p) without bias however slowly the moves mix: slow mixing shows as spread between
independent populations. Under a guide it descends on the guide's failures, and each handover
branches off to those of the decoder itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast._native import chains
from failfast.core import Ints, stream
from failfast.decoders import DOUBT, Decoder
from failfast.events import Event
from failfast.sampling import Kernel, blank_memory
from failfast.splitting._chain import Chain
from failfast.splitting._course import Course, log_ratios
from failfast.splitting._crossing import Crossing, Step
from failfast.splitting._draws import Failures, confirm
from failfast.splitting._guide import guide_of
from failfast.splitting._leap import Leap
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._population import DRAWN, Population
from failfast.splitting._renewal import Renewal
from failfast.splitting._whole import whole_weights
from failfast.system import System

_PART_SECONDS, _PART_ATTEMPTS = 2.0, 20_000
"""A step is saved in parts of about this size at most."""
_MOST_CHECKED = 32
"""Final failures that are decoded again."""
_NOBODY = Population.joined()


@dataclass(frozen=True, kw_only=True, eq=False)
class DescentState:
    chain: Chain
    trunk: Population
    """The failures at the last level, of the guide if there is one."""
    fork: Population
    """Those at p0, kept for the way up."""
    memory: Ints
    arrivals: Population = _NOBODY
    """Of the step that is under way."""
    log_heaviest: float = -math.inf
    """Of what one walker or one draw has brought."""
    steps_done: int = 0
    parts_done: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Descent:
    plan: SplittingPlan
    blank: Chain
    failures: Failures
    seed: int

    def steps(
        self, system: System, decoder: Decoder, resume: DescentState | None
    ) -> Iterator[DescentState]:
        plan, start = self.plan, self.blank.start
        own = Kernel(Event(system, decoder))
        guide = Kernel(Event(system, guide_of(system, decoder, plan.guide)))
        walk = _Walk(self, system, guide if plan.guide else own, own)
        share = start.errors / max(start.shots * len(self.failures), 1)
        first = self.failures.population(walk.guide, math.log(share or 1))
        state = resume or DescentState(
            chain=self.blank, trunk=first, fork=first, memory=blank_memory(plan.effort / 4)
        )
        for index in range(state.steps_done, len(plan.steps)):
            for later in walk.step(state, index):
                yield (state := later)


@dataclass(frozen=True, eq=False)
class _Walk:
    task: Descent
    system: System
    guide: Kernel
    own: Kernel

    @cached_property
    def _renewal(self) -> Renewal:
        assert self.task.plan.cores
        return Renewal(self.task.plan.cores)

    def step(self, state: DescentState, index: int) -> Iterator[DescentState]:
        """A part's effort is fixed beforehand: stopping at a count of calls would bias it."""
        plan, blank = self.task.plan, self.task.blank
        step = plan.steps[index]
        size = max(step.attempts * step.seconds / _PART_SECONDS, step.attempts / _PART_ATTEMPTS)
        crossing: Crossing | Leap = (
            Leap(step, plan.course, self.guide)
            if step.leaps
            else Crossing(
                step, plan.course, self.guide, self.own if step.hands_over else self.guide
            )
        )
        labels = (self.system.key, "splitting", "descent", blank.start_index, blank.repeat, index)
        walkers = self._source(state, step)
        if step.walkers and not step.leaps:
            walkers = walkers.resampled(step.walkers, stream(self.task.seed, *labels))
        parts = max(min(math.ceil(size), step.walkers), 1)
        for part in range(state.parts_done, parts):
            rng = stream(self.task.seed, *labels, part)
            own = walkers.at(np.arange(part, len(walkers), parts))
            state = self._part(state, crossing, own, parts, rng)
            yield state if part + 1 < parts else self._ended(state, step, rng)

    def _source(self, state: DescentState, step: Step) -> Population:
        return state.fork if step.p_from == self.task.plan.start else state.trunk

    def _part(
        self,
        state: DescentState,
        crossing: Crossing | Leap,
        walkers: Population,
        parts: int,
        rng: np.random.Generator,
    ) -> DescentState:
        plan, step, chain = self.task.plan, crossing.step, state.chain
        level = plan.level_of(step)
        left = plan.limit - chain.start.kept - int(chain.decodes.sum()) - self._checks
        # A population that has spent more than was planned shortens its remaining steps.
        ahead = plan.calls_from(state.steps_done) - state.parts_done * plan.calls_of(step) / parts
        sweeps = max(min(step.sweeps, math.floor(step.sweeps * left / max(ahead, 1))), 1)
        draws = math.ceil(plan.draws(step) / parts)
        draws = min(draws, max(left // 4, 1))
        memory = state.memory.copy()
        swept = crossing.swept(walkers, sweeps, max(left - draws, 0), memory, rng)
        arrivals, before = swept.arrivals, crossing.other.event.calls
        log_heaviest = max(swept.log_heaviest, state.log_heaviest)
        if draws:
            chances = plan.course.chances(self.system, step.p_to)
            drawn = self._renewal.drawn(crossing.other, chances, draws, rng).times(-math.log(parts))
            arrivals = Population.joined([self._renewal.rest(arrivals), drawn])
            log_heaviest = float(drawn.log_weights.max(initial=log_heaviest))
        calls = swept.calls + crossing.other.event.calls - before
        moves = sweeps * len(walkers) * step.turns
        chain = chain.with_work(level, moves, swept.transitions, calls)
        if len(arrivals) and plan.reports(step):
            chain = self._recorded(chain, level, step.p_to, arrivals, rng)
        chain = replace(chain, cut_short=chain.cut_short or swept.cut_short)
        return replace(
            state,
            chain=chain.starving(level) if swept.starved and step.sifts else chain,
            arrivals=Population.joined([state.arrivals, arrivals]).at_most(plan.pool, rng),
            log_heaviest=log_heaviest,
            memory=memory,
            parts_done=state.parts_done + 1,
        )

    def _recorded(
        self, chain: Chain, level: int, p: float, arrivals: Population, rng: np.random.Generator
    ) -> Chain:
        """With these failures of the decoder itself, counted by their weight."""
        plan, system, sets = self.task.plan, self.system, arrivals.sets
        weights, shares = system.apart_from_seeds(sets)[0].weights, arrivals.shares
        if plan.viewed[level]:
            real, view = plan.course.chances(system, p), Course().chances(system, p)
            weights = whole_weights(system, p, sets, rng)
            shares = shares * np.exp(log_ratios(view, real, sets))
        with np.errstate(divide="ignore"):
            chain = chain.with_mass(
                level, np.log(np.bincount(weights, shares)) + arrivals.log_total
            )
        faults = replace(arrivals, sets=system.apart_from_seeds(sets)[0])
        lightest = rng.permutation(faults.lightest)[: chains.EXAMPLES]
        return chain.with_failures(level, np.unique(arrivals.classes).tolist(), lightest)

    def _ended(self, state: DescentState, step: Step, rng: np.random.Generator) -> DescentState:
        plan, chain, arrivals = self.task.plan, state.chain, state.arrivals
        level = plan.level_of(step)
        if step.hands_over:
            chain = chain.with_values(level, log_guided=self._source(state, step).log_total)
        if len(arrivals):
            before = chain.heaviest[plan.ladder.index(step.p_from)]
            heaviest = max(math.exp(min(state.log_heaviest - arrivals.log_total, 0)), before)
            chain = chain.with_values(level, heaviest=heaviest)
        if len(arrivals) and plan.reports(step):
            families = np.bincount(arrivals.ancestors - DRAWN, arrivals.shares)
            chain = chain.with_values(
                level,
                grain=self._grain(state, step),
                log_rates=arrivals.log_total,
                drawn=families[0],
                kinship=float(families[1:] @ families[1:]),
            )
            chain = replace(chain, held=(*chain.held, *self._held(step, arrivals, rng)))
        if state.steps_done == len(plan.steps) - 1:
            kernel = self.own if step.hands_over else self.guide
            checked = confirm(kernel, arrivals.at_most(self._checks, rng))
            chain = replace(chain, checked=checked)
        trunk = state.trunk if step.hands_over else arrivals
        fork = trunk if step.p_to == plan.start and not step.hands_over else state.fork
        done = state.steps_done + 1
        # The last state is all that a finished task leaves behind.
        memory = state.memory[: 0 if done == len(plan.steps) else None]
        return DescentState(chain=chain, trunk=trunk, fork=fork, memory=memory, steps_done=done)

    def _grain(self, state: DescentState, step: Step) -> float:
        source = self._source(state, step)
        if not (step.sifts and len(source)):
            return float(step.sifts)
        if step.leaps:
            log_grain = state.log_heaviest - state.arrivals.log_total
            return math.exp(min(log_grain, 100)) if math.isfinite(log_grain) else 1.0
        # A set that a screen doubts, or that seldom fails under another guide, weighs far more.
        weight = 1 / DOUBT if step.hands_over else 1
        log_grain = source.log_total + math.log(weight / step.attempts) - state.arrivals.log_total
        return math.exp(min(log_grain, 100))

    def _held(
        self, step: Step, arrivals: Population, rng: np.random.Generator
    ) -> Iterator[tuple[float, Population]]:
        plan = self.task.plan
        few = arrivals.at_most(math.isqrt(plan.effort), rng)
        here = plan.course.chances(self.system, step.p_to)
        for p in plan.targets_near(plan.level_of(step)):
            yield p, few.times(log_ratios(plan.course.chances(self.system, p), here, few.sets))

    @property
    def _checks(self) -> int:
        plan = self.task.plan
        return min(max(plan.steps[-1].attempts // 16, 1), _MOST_CHECKED)

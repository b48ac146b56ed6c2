"""The default chain: a population annealed along the ladder (sequential Monte Carlo).

Walkers start as independent failures at p0, are weighted for each change of p, and are resampled.
The sum of their weights estimates P(p) / P(p0) without bias however slowly the moves mix: slow
mixing shows as spread between independent populations.

Under a screen the walkers move among the sets that the screen fails on or leaves unsettled, which
include all failures of the decoder. At the end of each segment the decoder itself is called, and
only the walkers that it fails on count. Unsettled sets are visited 20 times less often, so each
counts 20 times.

The constants here change the variance for a number of decoder calls, and never the mean.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import chains
from failfast.core import Floats, Ints, stream
from failfast.decoders import DOUBT, Decoder, screened
from failfast.events import Event
from failfast.splitting._chain import Chain, Snapshot
from failfast.splitting._draws import Failures
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._renewal import CALL_SHARE, Renewal
from failfast.splitting._walkers import Kernel, Memory, Population, blank_memory
from failfast.system import System

SHARES = {
    "window": 3.0,
    "scatter": 4.0,
    "birth or death": 4.0,
    "slide": 8.0,
    "regrow": 4.0,
    "split or merge": 60.0,
    "exchange": 120.0,
}
"""How often each move is tried, in the kernel's order. The last two need no decoder, so they are
tried most. The shares were tuned for the least variance per decoder call."""
_STRETCH_DECODES = 4096
"""The most decoder calls in a segment of a small population. A judgement: shorter segments are
resampled and saved more often, at more overhead."""
_SCREENED_DECODES = 64
"""A walker's calls of the screen for each call of the decoder. A judgement: fewer would judge more
walkers in full, and lose the screen's saving."""
_LEAST_CALL_RATE, _FIRST_CALL_RATE = 0.008, 0.06
"""Decoder calls per step: the least that is assumed, so that a chain which remembers nearly every
verdict still ends, and the guess for the first segment. Both are judgements."""


@dataclass(frozen=True)
class _Segment:
    """A part of the way to a level, with its share of the decoder calls."""

    level: int
    p_from: float
    p_to: float
    share: float
    parts: int
    """How many segments make up the level."""
    last: bool
    """Whether it ends at the level."""
    turns: bool
    """Whether it is the first on the way up."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AnnealState:
    chain: Chain
    population: Population
    fork: Population
    """The walkers at p0, kept for the way up."""
    memory: Memory
    segments_done: int = 0
    call_rate: float = _FIRST_CALL_RATE
    fork_call_rate: float = _FIRST_CALL_RATE


@dataclass(frozen=True, kw_only=True, eq=False)
class Anneal:
    """Takes one population along the whole ladder."""

    plan: SplittingPlan
    blank: Chain
    failures: Failures
    seed: int

    @property
    def decodes(self) -> int:
        """The calls to aim for: the plan's effort, or what finding the start left of the limit."""
        return min(self.plan.effort, self.plan.limit - self.blank.start.kept)

    def steps(
        self, system: System, decoder: Decoder, resume: AnnealState | None
    ) -> Iterator[AnnealState]:
        plan, under_screen = self.plan, self.plan.screened is not None
        kernel, segments = Kernel(Event(system, screened(decoder, under_screen))), self._segments()
        full = kernel.with_event(Event(system, decoder)) if under_screen else None
        draws = max(int(CALL_SHARE * self.decodes / len(segments)), 1)
        renewal = Renewal(system, plan, kernel, draws) if plan.cores else None
        first = kernel.population(self.failures)
        state = resume or AnnealState(
            chain=self.blank, population=first, fork=first, memory=blank_memory()
        )
        labels = (system.key, "splitting", "anneal", self.blank.start_index, self.blank.repeat)
        for index in range(state.segments_done, len(segments)):
            rng = stream(self.seed, *labels, index)
            segment = segments[index]
            state = self._walk(system, kernel, renewal, state, segments[index:], rng)
            failing = state.population
            if full:
                failing, lightest = full.failing(state.population)
                chain = self._confirmed(failing, lightest, state, segment)
                state = replace(state, chain=chain)
            if plan.course.in_view or segment.last:
                state = replace(state, chain=self._recorded(system, state.chain, failing, segment))
            if state.segments_done == len(segments):
                checked = state.chain.checked + kernel.confirm(state.population)
                chain = replace(state.chain, checked=checked)
                state = replace(state, chain=chain, memory=blank_memory(0))
            yield state

    def _segments(self) -> list[_Segment]:
        plan, segments = self.plan, []
        shares = [_effort(plan, *step) for step in plan.itinerary]
        longest = max(_STRETCH_DECODES, 64 * plan.walkers)
        if plan.screened:
            longest = _SCREENED_DECODES * plan.walkers
        for (before, level), share in zip(plan.itinerary, shares, strict=True):
            decodes = self.decodes * share / sum(shares)
            parts = math.ceil(decodes / longest)
            marks = np.geomspace(plan.ladder[before], plan.ladder[level], parts + 1).tolist()
            turns = level == plan.origin - 1
            segments += [
                _Segment(level, *ends, share / parts, parts, i == parts - 1, turns and i == 0)
                for i, ends in enumerate(itertools.pairwise(marks))
            ]
        return segments

    def _walk(
        self,
        system: System,
        kernel: Kernel,
        renewal: Renewal | None,
        state: AnnealState,
        segments: list[_Segment],
        rng: np.random.Generator,
    ) -> AnnealState:
        """Walk the first segment. Its steps are fixed beforehand, since stopping at a count of
        calls would bias the estimate.
        """
        plan, segment = self.plan, segments[0]
        checks = state.chain.checked + plan.walkers * (1 + len(segments) * bool(plan.screened))
        draws = renewal.draws if renewal else 0
        left = self.decodes - checks - draws * len(segments) - int(state.chain.decodes.sum())
        # Half a segment is held back, since a segment's calls are known only roughly.
        aim = (
            left
            * segment.share
            / (sum(other.share for other in segments) + 0.5 * segments[-1].share)
        )
        call_rate = state.fork_call_rate if segment.turns else state.call_rate
        call_rate *= max(segment.p_to / segment.p_from, 1)  # Fewer of the heavier sets are known.
        steps = max(round(aim / call_rate / plan.walkers), 1)
        population = state.fork if segment.turns else state.population
        if renewal:
            population = renewal.renewed(population, segment.p_from, rng)
        population = population.resampled(plan.walkers, rng)
        log_scale, memory = float(population.log_weights[0]), state.memory.copy()
        kernel, log_odds, tilts = self._setting(system, kernel, segment)
        walkers = kernel.walkers(population, memory, log_scale)
        stretch = chains.Stretch(*log_odds, steps, left, int(rng.integers(2**63)), DOUBT)
        scattered = min(0.8 / plan.core, 0.5)
        walkers.anneal(stretch, _shares(plan, segment.level), scattered, kernel.decode, tilts)

        log_mass = self._log_mass(segment, np.array(walkers.histogram) / walkers.steps) + log_scale
        chain = state.chain.with_stretch(segment.level, walkers, log_mass)
        if not plan.screened:
            chain = chain.with_failures(segment.level, walkers.visited, walkers.lightest)
        population = replace(Population.of(walkers, log_scale), drawn=population.drawn)
        chain = chain.with_renewal(
            segment.level, population.drawn_share * self._part(segment), draws
        )
        call_rate = max(walkers.decodes / walkers.steps, _LEAST_CALL_RATE)
        return AnnealState(
            chain=chain.starving(segment.level) if walkers.starved else chain,
            population=population,
            fork=population if segment.level == plan.origin else state.fork,
            memory=memory,
            segments_done=state.segments_done + 1,
            call_rate=call_rate,
            fork_call_rate=call_rate if segment.level == plan.origin else state.fork_call_rate,
        )

    def _setting(
        self, system: System, kernel: Kernel, segment: _Segment
    ) -> tuple[Kernel, tuple[float, float], Floats | None]:
        """The kernel for a segment, and at both ends the log odds of a copy and the tilts."""
        plan = self.plan
        if plan.course.in_view:
            return kernel, (plan.log_odds(segment.p_from), plan.log_odds(segment.p_to)), None
        before, after = (plan.course.chances(system, p) for p in (segment.p_from, segment.p_to))
        kernel = kernel.under(after)
        (odds_from, tilt_from), (odds_to, tilt_to) = kernel.tilt(before), kernel.tilt(after)
        return kernel, (odds_from, odds_to), np.array([tilt_from, tilt_to])

    def _recorded(
        self, system: System, chain: Chain, failing: Population, segment: _Segment
    ) -> Chain:
        """With these failures reweighed for their level, and held for the targets next to it."""
        plan, level, sets = self.plan, segment.level, failing.sets

        def log_weights(p: float) -> Floats:
            if plan.course.in_view:
                gain = (plan.log_odds(p) - plan.log_odds(segment.p_to)) * sets.weights
            else:
                there, here = (plan.course.chances(system, at) for at in (p, segment.p_to))
                gain = there.log_probabilities(sets) - here.log_probabilities(sets)
            return failing.log_weights + gain + math.log(self._part(segment))

        def factors(p: float) -> Floats:
            return plan.course.log_real_factors(system, p, sets)

        held = [
            Snapshot(p=p, sets=sets, log_weights=log_weights(p) + factors(p), drawn=failing.lineage)
            for p in plan.targets_near(level)
        ]
        p = plan.ladder[level]
        chain = chain.with_reweighed(level, log_weights(p), factors(p))
        return replace(chain, held=(*chain.held, *held))

    def _part(self, segment: _Segment) -> float:
        """A segment's share in its level's estimate. Only in the view can the counts of faults be
        carried from one p to another, so elsewhere the last segment alone gives it."""
        return 1 / segment.parts if self.plan.course.in_view else float(segment.last)

    def _confirmed(
        self, failing: Population, lightest: Ints, state: AnnealState, segment: _Segment
    ) -> Chain:
        """The chain, after the decoder itself has judged the walkers at the end of a segment."""
        log_scale, calls = state.population.log_weights.max(), len(state.population.sets)
        histogram = np.bincount(failing.sets.weights, np.exp(failing.log_weights - log_scale))
        log_mass = self._log_mass(segment, histogram / calls) + log_scale
        chain = state.chain.with_confirmed(segment.level, log_mass, calls)
        return chain.with_failures(segment.level, failing.classes, lightest)

    def _log_mass(self, segment: _Segment, histogram: Floats) -> Floats:
        """A segment's part of its level's mass, from the walkers' mean weight by fault count."""
        plan = self.plan
        with np.errstate(divide="ignore"):
            log_mass = np.log(histogram * self._part(segment))
        if plan.course.in_view:
            rest = plan.log_odds(plan.ladder[segment.level]) - plan.log_odds(segment.p_to)
            log_mass += rest * np.arange(len(log_mass))
        return np.asarray(
            log_mass + plan.log_empties[segment.level] - plan.log_empties[plan.origin]
        )


def _effort(plan: SplittingPlan, before: int, level: int) -> float:
    """A level's share of the decoder calls, up to a common factor.

    A failure's core (the faults that make it fail) gets lighter with the help of the other faults
    in the shot, so levels with few other faults get few calls. Under a screen, cores change fastest
    when there are a few others, so those levels get more. The numbers are a judgement.
    """
    expected = plan.expected_faults[level]
    share = (0.3 if before == level else 1.0) * (expected + 0.05) / (expected + 1)
    return share * (1 + 12 / (expected + 2)) if plan.screened else share


def _shares(plan: SplittingPlan, level: int) -> Floats:
    """How often each move is tried at this level.

    Under a screen a refused move is far cheaper than an accepted one, and the estimate depends on
    which kinds of core the walkers meet. So `regrow` is tried up to 50 times as often where shots
    have few other faults. The numbers are a judgement.
    """
    more = 200 / (1 + (plan.expected_faults[level] / 6) ** 2) if plan.screened else 0
    return np.array([share + more * (move == "regrow") for move, share in SHARES.items()])

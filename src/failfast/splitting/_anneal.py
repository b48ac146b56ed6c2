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

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import chains
from failfast.core import Floats, Ints, stream
from failfast.decoders import DOUBT, Decoder, screened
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
tried most. The shares were tuned for the least variance per decoder call;
`benchmarks/study_splitting_gain.py` measures that."""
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
    log_odds_from: float
    log_odds_to: float
    share: float
    parts: int
    """How many segments make up the level."""
    turns: bool
    """Whether it is the first on the way up."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AnnealState:
    chain: Chain
    population: Population
    fork: Population
    """The walkers at p0, kept for the way up."""
    memory: Memory
    legs_done: int = 0
    """The segments walked so far. Stored checkpoints fix the name."""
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
        under_screen = self.plan.screened is not None
        kernel, segments = Kernel(system, screened(decoder, under_screen)), self._segments()
        full = kernel.with_decoder(decoder) if under_screen else None
        draws = max(int(CALL_SHARE * self.decodes / len(segments)), 1)
        renewal = Renewal(system, self.plan, kernel, draws) if self.plan.cores else None
        first = kernel.population(self.failures)
        state = resume or AnnealState(
            chain=self.blank, population=first, fork=first, memory=blank_memory()
        )
        labels = (system.key, "splitting", "anneal", self.blank.seed_index, self.blank.repeat)
        for index in range(state.legs_done, len(segments)):
            rng = stream(self.seed, *labels, index)
            state = self._walk(kernel, renewal, state, segments[index:], rng)
            failing = state.population
            if full:
                failing, lightest = full.failing(state.population)
                chain = self._confirmed(failing, lightest, state, segments[index])
                state = replace(state, chain=chain)
            state = replace(state, chain=self._holding(state.chain, failing, segments[index]))
            if state.legs_done == len(segments):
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
            marks = np.linspace(plan.log_odds(before), plan.log_odds(level), parts + 1)
            turns = level == plan.origin - 1
            segments += [
                _Segment(level, marks[i], marks[i + 1], share / parts, parts, turns and i == 0)
                for i in range(parts)
            ]
        return segments

    def _walk(
        self,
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
        if segment.log_odds_to > segment.log_odds_from:  # Fewer of the heavier sets are known.
            call_rate *= math.exp(segment.log_odds_to - segment.log_odds_from)
        steps = max(round(aim / call_rate / plan.walkers), 1)
        population = state.fork if segment.turns else state.population
        if renewal:
            population = renewal.renewed(population, segment.log_odds_from, rng)
        population = population.resampled(plan.walkers, rng)
        log_scale, memory = float(population.log_weights[0]), state.memory.copy()
        walkers = kernel.walkers(population, memory, log_scale)
        seed = int(rng.integers(2**63))
        stretch = chains.Stretch(
            segment.log_odds_from, segment.log_odds_to, steps, left, seed, DOUBT
        )
        walkers.anneal(
            stretch, _shares(plan, segment.level), min(0.8 / plan.core, 0.5), kernel.decode
        )

        log_mass = self._log_mass(segment, np.array(walkers.histogram) / walkers.steps) + log_scale
        chain = state.chain.with_stretch(segment.level, walkers, log_mass)
        if not plan.screened:
            chain = chain.with_failures(segment.level, walkers.visited, walkers.lightest)
        population = replace(Population.of(walkers, log_scale), drawn=population.drawn)
        chain = chain.with_renewal(segment.level, population.drawn_share / segment.parts, draws)
        call_rate = max(walkers.decodes / walkers.steps, _LEAST_CALL_RATE)
        return AnnealState(
            chain=chain.starving(segment.level) if walkers.starved else chain,
            population=population,
            fork=population if segment.level == plan.origin else state.fork,
            memory=memory,
            legs_done=state.legs_done + 1,
            call_rate=call_rate,
            fork_call_rate=call_rate if segment.level == plan.origin else state.fork_call_rate,
        )

    def _holding(self, chain: Chain, failing: Population, segment: _Segment) -> Chain:
        """With these failures on record, if they end a segment that leads to a target."""
        plan, level = self.plan, segment.level
        if level not in map(plan.nearest, plan.targets):
            return chain
        rest = (plan.log_odds(level) - segment.log_odds_to) * failing.sets.weights
        log_weights = failing.log_weights + rest - math.log(segment.parts)
        snapshot = Snapshot(
            level=level, sets=failing.sets, log_weights=log_weights, drawn=failing.lineage
        )
        return replace(chain, held=(*chain.held, snapshot))

    def _confirmed(
        self, failing: Population, lightest: Ints, state: AnnealState, segment: _Segment
    ) -> Chain:
        """The chain, after the decoder itself has judged the walkers at the end of a segment."""
        log_scale, calls = state.population.log_weights.max(), len(state.population.sets)
        histogram = np.bincount(failing.sets.weights, np.exp(failing.log_weights - log_scale))
        log_mass = self._log_mass(segment, histogram / calls) + log_scale
        chain = state.chain.with_confirmed(segment.level, log_mass, calls)
        return chain.with_failures(segment.level, failing.sectors, lightest)

    def _log_mass(self, segment: _Segment, histogram: Floats) -> Floats:
        """A segment's part of its level's mass, from the walkers' mean weight by fault count."""
        plan = self.plan
        with np.errstate(divide="ignore"):
            log_mass = np.log(histogram / segment.parts)
        log_mass += (plan.log_odds(segment.level) - segment.log_odds_to) * np.arange(len(log_mass))
        return np.asarray(log_mass + plan.log_empty(segment.level) - plan.log_empty(plan.origin))


def _effort(plan: SplittingPlan, before: int, level: int) -> float:
    """A level's share of the decoder calls, up to a common factor.

    A failure's core (the faults that make it fail) gets lighter with the help of the other faults
    in the shot, so levels with few other faults get few calls. Under a screen, cores change fastest
    when there are a few others, so those levels get more. The numbers are a judgement.
    """
    expected = plan.expected_faults(level)
    share = (0.3 if before == level else 1.0) * (expected + 0.05) / (expected + 1)
    return share * (1 + 12 / (expected + 2)) if plan.screened else share


def _shares(plan: SplittingPlan, level: int) -> Floats:
    """How often each move is tried at this level.

    Under a screen a refused move is far cheaper than an accepted one, and the estimate depends on
    which kinds of core the walkers meet. So `regrow` is tried up to 50 times as often where shots
    have few other faults. The numbers are a judgement.
    """
    more = 200 / (1 + (plan.expected_faults(level) / 6) ** 2) if plan.screened else 0
    return np.array([share + more * (move == "regrow") for move, share in SHARES.items()])

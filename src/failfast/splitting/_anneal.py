"""The default chain: a population annealed along the ladder (sequential Monte Carlo).

Walkers start as independent failures at p0, are weighted for each change of p, and are resampled.
The sum of their weights estimates P(p) / P(p0) without bias however slowly the moves mix: slow
mixing shows as spread between independent populations.

Under a screen the walkers move among the screen's failures and, less often, its doubts; together
these hold the decoder's failures. At the end of each leg the decoder itself is called, and only the
walkers that it fails on count, a doubtful one for as much more as it is rarer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import chains
from failfast.core import Floats, stream
from failfast.decoders import DOUBT, Decoder, screened
from failfast.splitting._chain import Chain
from failfast.splitting._draws import Failures
from failfast.splitting._plan import SplittingPlan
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
"""How often each move is tried, in the kernel's order. The last two need no decoder."""
_STRETCH_DECODES = 4096
_SCREENED_DECODES = 64
"""A walker's calls of the screen for each one of the decoder."""
_LEAST_CALL_RATE, _FIRST_CALL_RATE = 0.008, 0.06
"""Decoder calls a step: the least that is assumed, so that a chain which knows nearly every
verdict still ends, and the first guess."""


@dataclass(frozen=True)
class _Leg:
    """A stretch of the way to a level, with its share of the decoder calls."""

    level: int
    log_odds_from: float
    log_odds_to: float
    share: float
    parts: int
    """How many legs make up the level."""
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
        """The effort, less what finding the walkers took if that would pass the limit."""
        return min(self.plan.effort, self.plan.limit - self.blank.start.kept)

    def steps(
        self, system: System, decoder: Decoder, resume: AnnealState | None
    ) -> Iterator[AnnealState]:
        under_screen = self.plan.screened is not None
        kernel, legs = Kernel(system, screened(decoder, under_screen)), self._legs()
        full = Kernel(system, decoder) if under_screen else None
        first = kernel.population(self.failures)
        state = resume or AnnealState(
            chain=self.blank, population=first, fork=first, memory=blank_memory()
        )
        labels = (system.key, "splitting", "anneal", self.blank.seed_index, self.blank.repeat)
        for index in range(state.legs_done, len(legs)):
            state = self._walk(kernel, state, legs[index:], stream(self.seed, *labels, index))
            if full:
                state = replace(state, chain=self._confirmed(full, state, legs[index]))
            if state.legs_done == len(legs):
                checked = state.chain.checked + kernel.confirm(state.population)
                chain = replace(state.chain, checked=checked)
                state = replace(state, chain=chain, memory=blank_memory(0))
            yield state

    def _legs(self) -> list[_Leg]:
        plan, legs = self.plan, []
        shares = [_effort(plan, *step) for step in plan.itinerary]
        longest = max(_STRETCH_DECODES, 64 * plan.walkers)
        if plan.screened:
            longest = _SCREENED_DECODES * plan.walkers
        for (before, level), share in zip(plan.itinerary, shares, strict=True):
            decodes = self.decodes * share / sum(shares)
            parts = math.ceil(decodes / longest)
            marks = np.linspace(plan.log_odds(before), plan.log_odds(level), parts + 1)
            turns = level == plan.origin - 1
            legs += [
                _Leg(level, marks[i], marks[i + 1], share / parts, parts, turns and i == 0)
                for i in range(parts)
            ]
        return legs

    def _walk(
        self, kernel: Kernel, state: AnnealState, legs: list[_Leg], rng: np.random.Generator
    ) -> AnnealState:
        """One leg. Its steps are fixed beforehand: to stop at a count of calls would bias it."""
        plan, leg = self.plan, legs[0]
        checks = state.chain.checked + plan.walkers * (1 + len(legs) * bool(plan.screened))
        left = self.decodes - checks - int(state.chain.decodes.sum())
        # Half a leg is held back, since a leg's calls are known only roughly.
        aim = left * leg.share / (sum(other.share for other in legs) + 0.5 * legs[-1].share)
        call_rate = state.fork_call_rate if leg.turns else state.call_rate
        if leg.log_odds_to > leg.log_odds_from:  # Fewer of the heavier sets are known.
            call_rate *= math.exp(leg.log_odds_to - leg.log_odds_from)
        steps = max(round(aim / call_rate / plan.walkers), 1)
        population = (state.fork if leg.turns else state.population).resampled(plan.walkers, rng)
        log_scale, memory = float(population.log_weights[0]), state.memory.copy()
        walkers = kernel.walkers(population, memory, log_scale)
        seed = int(rng.integers(2**63))
        stretch = chains.Stretch(leg.log_odds_from, leg.log_odds_to, steps, left, seed, DOUBT)
        walkers.anneal(stretch, _shares(plan, leg.level), min(0.8 / plan.core, 0.5), kernel.decode)

        log_mass = self._log_mass(leg, np.array(walkers.histogram) / walkers.steps) + log_scale
        chain = state.chain.with_stretch(leg.level, walkers, log_mass)
        if not plan.screened:
            chain = chain.with_failures(leg.level, walkers.visited, walkers.lightest)
        population = Population.of(walkers, log_scale)
        call_rate = max(walkers.decodes / walkers.steps, _LEAST_CALL_RATE)
        return AnnealState(
            chain=chain.starving(leg.level) if walkers.starved else chain,
            population=population,
            fork=population if leg.level == plan.origin else state.fork,
            memory=memory,
            legs_done=state.legs_done + 1,
            call_rate=call_rate,
            fork_call_rate=call_rate if leg.level == plan.origin else state.fork_call_rate,
        )

    def _confirmed(self, full: Kernel, state: AnnealState, leg: _Leg) -> Chain:
        """The chain, with what the decoder itself makes of the walkers at the end of a leg."""
        failing, lightest = full.failing(state.population)
        log_scale, calls = state.population.log_weights.max(), len(state.population.sets)
        histogram = np.bincount(failing.sets.weights, np.exp(failing.log_weights - log_scale))
        log_mass = self._log_mass(leg, histogram / calls) + log_scale
        chain = state.chain.with_confirmed(leg.level, log_mass, calls)
        return chain.with_failures(leg.level, failing.sectors, lightest)

    def _log_mass(self, leg: _Leg, histogram: Floats) -> Floats:
        """A leg's part of its level's mass, from the walkers' mean weight by number of faults."""
        plan = self.plan
        with np.errstate(divide="ignore"):
            log_mass = np.log(histogram / leg.parts)
        log_mass += (plan.log_odds(leg.level) - leg.log_odds_to) * np.arange(len(log_mass))
        return np.asarray(log_mass + plan.log_empty(leg.level) - plan.log_empty(plan.origin))


def _effort(plan: SplittingPlan, before: int, level: int) -> float:
    """A level's share of the decoder calls, up to a common factor.

    A core gets lighter with the help of other faults, so little happens once shots have none.
    Under a screen, cores change kind fastest when there are a few.
    """
    expected = plan.expected_faults(level)
    share = (0.3 if before == level else 1.0) * (expected + 0.05) / (expected + 1)
    return share * (1 + 12 / (expected + 2)) if plan.screened else share


def _shares(plan: SplittingPlan, level: int) -> Floats:
    """Under a screen a refused move is far cheaper than an accepted one, and the rate hangs on
    which kinds of core are met. So as the other faults thin out, cores are regrown more often."""
    more = 200 / (1 + (plan.expected_faults(level) / 6) ** 2) if plan.screened else 0
    return np.array([share + more * (move == "regrow") for move, share in SHARES.items()])

"""The paper's chain: single flips, with each level extended until it looks precise enough."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, softmax

from failfast._native import chains
from failfast.core import Floats, Ints, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.sampling import Kernel, blank_memory
from failfast.splitting._bennett import bennett_chain, log_likelihood_ratios
from failfast.splitting._chain import Chain, widened
from failfast.splitting._course import graph_of, log_real_factors
from failfast.splitting._draws import Failures, confirm
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._population import Population
from failfast.system import System

_STRETCH_DECODES = 1024
"""Decoder calls between checkpoints. A judgement between lost work and overhead."""
_MAX_STEPS = 2**56
"""A level ends here, so that the steps of all levels still fit in 64 bits."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FlipState:
    chain: Chain
    """Until the end, its `log_mass` holds the logarithms of counts of steps."""
    factors: Floats
    """For each level: the sum, over the sets that ended its stretches, of their real probability
    over that in the view; and the number of those sets."""
    walker: Population
    fork: Population
    """The last failure at p0, kept for the way up."""
    memory: Ints
    levels_done: int = 0
    length: int
    """T, the steps after which the level's precision is next tested."""
    half: Floats
    """The distribution of weights over the first half of these steps, once they are done."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Flip:
    """Takes one failure along the whole ladder."""

    plan: SplittingPlan
    blank: Chain
    failures: Failures
    seed: int
    restart: bool = False
    """Whether every level begins with the given failure, rather than with the last one before."""

    def steps(
        self, system: System, decoder: Decoder, resume: FlipState | None
    ) -> Iterator[FlipState]:
        plan = self.plan
        kernel = Kernel(Event(system, decoder))
        first = self.failures.population(kernel)
        state = resume or FlipState(
            chain=self.blank,
            factors=np.zeros((len(plan.ladder), 2)),
            walker=first,
            fork=first,
            memory=blank_memory(),
            length=plan.chain_length,
            half=np.zeros(0),
        )
        labels = (system.key, "splitting", "flip", self.blank.start_index, self.blank.repeat)
        while state.levels_done < len(plan.ladder):
            _, level = plan.itinerary[state.levels_done]
            rng = stream(self.seed, *labels, level, state.chain.steps[level])
            state = self._walk(kernel, state, level, rng)
            factors = log_real_factors(system, plan.ladder[level], state.walker.sets)
            sums = state.factors.copy()
            sums[level] += math.exp(factors[0]), 1
            state = self._review(replace(state, factors=sums), level, first)
            if state.levels_done == len(plan.ladder):
                state = self._finish(kernel, state)
            yield state

    def _allowance(self, state: FlipState, level: int) -> int:
        """The calls that the level has left. What earlier ones did not use is shared out."""
        used = int(state.chain.decodes[level])
        unspent = (
            self.plan.limit - self.blank.start.kept - 1 - int(state.chain.decodes.sum()) + used
        )
        return unspent // (len(self.plan.ladder) - state.levels_done) - used

    def _walk(
        self, kernel: Kernel, state: FlipState, level: int, rng: np.random.Generator
    ) -> FlipState:
        done, halfway = int(state.chain.steps[level]), (state.length + 1) // 2
        steps = (halfway if done < halfway else state.length) - done
        decodes = min(self._allowance(state, level), _STRETCH_DECODES)
        memory, walker = state.memory.copy(), state.walker
        verdicts = kernel.verdicts(memory, max(decodes, 0))
        moved, seen = chains.flip(
            walker.arrays,
            graph_of(kernel.event.system, self.plan.course, self.plan.start),
            verdicts,
            odds=math.exp(self.plan.log_odds(self.plan.ladder[level])),
            site_size=kernel.event.system.site_size,
            steps=steps,
            calls=decodes,
            seed=int(rng.integers(2**63)),
        )
        # With no calls to make, the level is one sample: the failure that it was handed.
        counts = seen.histogram or np.bincount(walker.sets.weights)
        with np.errstate(divide="ignore"):
            chain = state.chain.with_mass(level, np.log(counts))
        chain = chain.with_work(level, seen.steps, seen.transitions, verdicts.calls)
        chain = chain.with_failures(level, seen.sectors, seen.lightest)
        half = softmax(chain.log_mass[level]) if chain.steps[level] == halfway else state.half
        return replace(
            state, chain=chain, walker=walker.with_arrays(moved), memory=memory, half=half
        )

    def _review(self, state: FlipState, level: int, first: Population) -> FlipState:
        """Go on with the level, extend it, or move to the next."""
        plan, chain = self.plan, state.chain
        ended = chain.steps[level] == state.length
        if not (
            ended
            and is_precise(plan, level, softmax(chain.log_mass[level]), state.half, state.length)
        ):
            if self._allowance(state, level) > 0 and state.length < _MAX_STEPS:
                # T grows by 2, 4, 8, ... times T_init.
                return (
                    replace(state, length=2 * state.length + plan.chain_length) if ended else state
                )
            chain = chain.starving(level)
        fork = state.walker if level == plan.origin else state.fork
        walker = fork if level == len(plan.ladder) - 1 else state.walker
        return replace(
            state,
            chain=chain,
            walker=first if self.restart else walker,
            fork=fork,
            levels_done=state.levels_done + 1,
            length=plan.chain_length,
        )

    def _finish(self, kernel: Kernel, state: FlipState) -> FlipState:
        chain = state.chain
        shift = bennett_chain(self.plan, chain.histograms) - chain.log_ratios
        log_mass = chain.log_mass + shift[:, None]
        rates = np.logaddexp.reduce(log_mass, axis=1) + np.log(np.divide(*state.factors.T))
        checked = confirm(kernel, state.walker)
        chain = replace(chain, log_mass=log_mass, log_rates=rates, checked=checked)
        return replace(state, chain=chain)


def is_precise(plan: SplittingPlan, level: int, full: Floats, half: Floats, length: int) -> bool:
    """The paper's rule, σ + Δ ≤ ε / √t, from the weights of all steps and of the first half."""
    sigma = delta = 0.0
    for other in {level - 1, level + 1} & set(range(len(plan.ladder))):
        g = expit(log_likelihood_ratios(plan, level, other, len(full)))
        mean = full @ g
        sigma = max(sigma, math.sqrt(full @ (g - mean) ** 2 / (length - 1)) / mean)
        delta = max(delta, abs(mean - widened(half, len(full)) @ g) / mean)
    ratios = plan.origin if level < plan.origin else len(plan.ladder) - 1 - plan.origin
    return sigma + delta <= plan.tolerance / math.sqrt(max(ratios, 1))

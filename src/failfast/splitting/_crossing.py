"""One step of a population, to another physical error rate or to another decoder.

Thinning keeps each fault of a failure with the ratio of its two probabilities. A set that then
fails counts 1 / s times, where s is the chance that it would have come from a failure. The step
may lower the rate severalfold, however many bystanders a shot has. Where they are few, and for
faults on post-selected detectors, the set is reweighted instead, which needs no decoder.
`docs/theory-sampling.md` has the proof.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from failfast._native import chains
from failfast.core import Bools, Floats, Ints
from failfast.decoders import DOUBT
from failfast.sampling import Chances, Kernel, blank_memory, moves_on
from failfast.splitting._course import Course, graph_of, log_ratios
from failfast.splitting._population import Population
from failfast.system import FaultSets, System

MOST_TRIES = 20_000
"""A set that has not come back by then is counted short, and the result says so."""
_RETURNS = 4
"""Counts of tries that are averaged at a handover, where they are the cheap part."""
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Step:
    """An attempt is one walker's moves, and one crossing."""

    p_from: float
    p_to: float
    thins: bool = False
    leaps: bool = False
    hands_over: bool = False
    """Whether it goes from the guide's failures to the decoder's."""
    core: float
    """About how many of a failure's faults matter, which is d ln P / d ln p."""
    turns: int = 1
    """Moves in an attempt."""
    deviation: float = 0.0
    """The relative standard deviation that one attempt would give the rates below, as modelled."""
    calls: float = 1.0
    seconds: float = 0.0
    """These two are for one attempt."""
    log_rate: float = -math.inf
    """The pilot's rough ln P where it ends, if the pilot came so far."""
    walkers: int = 0
    """To which the population is resampled. With 0, it goes on as it is."""
    sweeps: int = 1
    """The attempts of each walker."""

    @property
    def attempts(self) -> int:
        return self.walkers * self.sweeps

    @property
    def sifts(self) -> bool:
        """Whether only some sets get across. If not, walkers with no calls left keep their mean."""
        return self.thins or self.leaps or self.hands_over

    @property
    def span(self) -> float:
        return abs(math.log(self.p_to / self.p_from))


@dataclass(frozen=True, kw_only=True, eq=False)
class Swept:
    walkers: Population
    arrivals: Population
    """An estimate at the end of the step."""
    log_heaviest: float
    """Of the weight that one walker has brought."""
    calls: int
    dear_calls: int
    """Those of the decoder itself at a handover."""
    transitions: int
    starved: bool
    """Whether the calls ran out."""
    cut_short: bool
    """Whether a count of tries reached `MOST_TRIES`."""
    tries: float = math.nan
    """For a leap: their mean."""


@dataclass(frozen=True, eq=False)
class Crossing:
    step: Step
    course: Course
    own: Kernel
    other: Kernel
    """The same as `own`, but at a handover."""

    def swept(
        self, walkers: Population, sweeps: int, limit: int, memory: Ints, rng: np.random.Generator
    ) -> Swept:
        """Each walker makes so many attempts, in at most `limit` calls.

        The verdicts of `own` are read from the memory, and written to it.
        """
        step, attempts = self.step, sweeps * len(walkers)
        dear = min(attempts, limit // 2) * step.hands_over
        own = self.own.verdicts(memory, limit - dear)
        other = self.other.verdicts(blank_memory(attempts), dear) if step.hands_over else own
        moved, landed, parents, weights, transitions, cut_short = chains.sweep(
            walkers.arrays,
            self._moves,
            *self._bridges,
            own=own,
            other=other,
            sweeps=sweeps,
            turns=step.turns,
            returns=_RETURNS if step.hands_over else 1,
            most_tries=MOST_TRIES,
            doubt=DOUBT,
            seed=int(rng.integers(2**63)),
        )
        sets = FaultSets(*landed[:2])
        factors = np.log(np.maximum(weights, _TINY) / sweeps) + log_ratios(
            self._end, self._middle, sets
        )
        arrivals = Population(
            sets=sets,
            classes=landed[2],
            log_weights=walkers.log_weights[parents] + factors,
            ancestors=walkers.ancestors[parents],
        )
        dear_calls = other.calls * step.hands_over
        return Swept(
            walkers=walkers.with_arrays(moved),
            arrivals=arrivals,
            log_heaviest=arrivals.log_total
            + math.log(max(np.bincount(parents, arrivals.shares), default=1)),
            calls=own.calls + dear_calls,
            dear_calls=dear_calls,
            transitions=transitions,
            starved=own.starved or other.starved,
            cut_short=cut_short,
        )

    @property
    def _system(self) -> System:
        return self.own.event.system

    @cached_property
    def _graph(self) -> chains.Graph:
        return graph_of(self._system, self.course, self.step.p_from)

    @cached_property
    def _start(self) -> Chances:
        return self.course.chances(self._system, self.step.p_from)

    @cached_property
    def _end(self) -> Chances:
        return self.course.chances(self._system, self.step.p_to)

    @cached_property
    def _middle(self) -> Chances:
        """The law after thinning, from which reweighting leads to the end."""
        if not self.step.thins:
            return self._start
        if not self._system.postselected.size:
            return self._end
        loud = on_postselected(self._system)
        return replace(self._end, columns=np.where(loud, self._start.columns, self._end.columns))

    @cached_property
    def _bridges(self) -> tuple[chains.Bridge, chains.Bridge]:
        """Both go through the noise that the two laws have in common."""
        step, start, middle = self.step, self._start.columns, self._middle.columns
        common = np.minimum(start, middle)
        if step.hands_over and step.thins:
            # Some held noise is drawn afresh too, so that more sets can have come from a failure.
            redrawn = np.minimum(common, start * math.exp(-step.span))
            common = np.where(on_postselected(self._system), common, redrawn)
        site_of = self._system.site_of
        empty = np.maximum(1 - np.bincount(site_of, common), _TINY)[site_of]

        def bridge(before: Floats, after: Floats) -> chains.Bridge:
            stays = np.divide(common, before, out=np.ones_like(common), where=before > 0)
            return chains.Bridge(self._graph, stays, np.minimum((after - common) / empty, 1))

        return bridge(start, middle), bridge(middle, start)

    @cached_property
    def _moves(self) -> chains.Moves:
        step, faults = self.step, float(self._start.columns.sum())
        # Thinning and coming back renews the bystanders, but for held and post-selected ones.
        renewed = float(np.abs(self._start.columns - self._middle.columns).sum())
        stale = 1 - 0.9 * min(renewed / max(-faults * math.expm1(-step.span), _TINY), 1)
        return moves_on(self._graph, self._start.columns, step.core, stale)


@lru_cache(maxsize=1)
def on_postselected(system: System) -> Bools:
    """For each column, whether some case of its site fires a post-selected detector."""
    checks = system.checks
    columns = np.repeat(np.arange(system.columns), np.diff(checks.indptr))
    sites = system.site_of[columns[np.isin(checks.indices, system.postselected)]]
    return np.isin(system.site_of, sites)

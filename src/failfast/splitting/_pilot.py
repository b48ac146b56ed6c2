"""A small population goes first, to choose the steps and to see what each will cost.

Its own rates serve only to plan. The populations that count all follow its ladder, so that each is
unbiased. The constants here change the variance for a given cost, and never the mean.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from failfast.core import Bools, Ints, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.sampling import Kernel, blank_memory
from failfast.splitting._course import Course
from failfast.splitting._crossing import Crossing, Step, on_postselected
from failfast.splitting._draws import Drawn
from failfast.splitting._effort import UNEQUAL, root_cost
from failfast.splitting._guide import Guide, guide_of
from failfast.splitting._leap import Leap
from failfast.splitting._population import Population
from failfast.system import FaultSets, System, owners

_WALKERS, _SWEEPS, _ARRIVALS, _ROUNDS = 24, 4, 24, 6
"""At each step it sweeps in rounds, until so many sets have arrived."""
_HANDED, _HANDOVER_ROUNDS = 8, 16
"""The same at a handover, where a round is one sweep."""
_HANDOVER_FALL = 1.4
"""In ln P, from the level at which another decoder hands over. A longer fall costs more calls, and
a shorter one gives the weights a heavier tail."""
_FEW_BYSTANDERS = 0.5
"""With fewer in a shot, or a smaller variance of a failure's weight, reweighting is better."""
_REWEIGHTED_TURNS = 6
"""Moves in an attempt. Without thinning, nothing else renews a set."""
_LONGEST_SPAN = math.log(4)
_SPREAD = 0.7
"""The standard deviation of the logarithm of a weight, in a step that reweights."""
_THINNED_DEVIATION, _REWEIGHTED_DEVIATION = 1.7, 2.5
"""Of one attempt, for each unit of fall in ln P and for each unit of that standard deviation. They
were measured on surface and colour codes, and include the correlation along a chain."""
_THINNING_CALLS, _LEAST_CALLS = 2.3, 0.1
"""For an attempt: a guess, and the least that is assumed, so that a chain which remembers nearly
every verdict still ends."""
_MOST_UNEVEN = 35
"""The mean square of a leap's weights, over their squared mean. With more, the rate rests on light
cores that the pilot has hardly seen."""
_LEAP_CALLS = 4
"""A leap is given up if it takes so many times the calls of stripping its failures."""
_MOVE_SECONDS = 1e-5
_REMEMBERED = 2000


@dataclass(frozen=True, kw_only=True, eq=False)
class Scouted:
    steps: tuple[Step, ...] = ()
    """Down from p0, and then up from it."""
    handover: Step | None = None
    """At the lowest target."""
    lift: float = 1.0
    """A level's p over the one that its handover gives."""
    core: float
    walkers: Population
    fork: Population
    """The walkers at p0, kept for the way up."""
    memory: Ints
    weights: tuple[int, ...] = ()
    """The mean weight of a failure after each step."""
    decodes: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Pilot:
    course: Course
    direct: Drawn
    """The failures at p0."""
    core: float
    """A first guess."""
    stops: tuple[float, ...]
    """Each must have a level."""
    fall: float
    """In ln P, for a step that thins."""
    may_leap: bool
    listed: FaultSets
    """The cores from which the populations will be renewed."""
    guide: Guide
    own: Guide
    seed: int
    decodes: int

    def steps(self, system: System, decoder: Decoder, resume: Scouted | None) -> Iterator[Scouted]:
        kernel = Kernel(Event(system, guide_of(system, decoder, self.guide.name)))
        scout = _Scout(self, system, kernel, Kernel(Event(system, decoder)))
        state = resume or scout.first()
        yield state
        while following := scout.following(state):
            yield (state := following)


@dataclass(frozen=True, eq=False)
class _Scout:
    pilot: Pilot
    system: System
    kernel: Kernel
    dear: Kernel

    @property
    def _start(self) -> float:
        return self.pilot.direct.point.p or 0

    def first(self) -> Scouted:
        """A failure's number of faults says little of its core, so a trial step measures that."""
        pilot, p, failures = self.pilot, self._start, self.pilot.direct.failures
        log_rate = math.log(pilot.direct.point.errors / pilot.direct.point.shots)
        walkers = failures.population(self.kernel, log_rate - math.log(len(failures)))
        state = Scouted(
            core=pilot.core, walkers=walkers, fork=walkers, memory=blank_memory(_REMEMBERED)
        )
        if (trial := self._step(state, p, p / 2)).thins:
            tried = self._taken(state, replace(trial, p_to=p * math.exp(-0.25)))
            state = replace(state, core=tried.core, decodes=tried.decodes)
        if pilot.guide.is_another:
            state = replace(state, lift=math.exp(_HANDOVER_FALL / max(state.core, 3)))
        stay = self._priced(Step(p_from=p, p_to=p, core=state.core, turns=0, log_rate=log_rate))
        return replace(state, steps=(stay,), weights=(round(failures.sets.weights.mean()),))

    def following(self, state: Scouted) -> Scouted | None:
        stops, last = [p * state.lift for p in self.pilot.stops], state.steps[-1].p_to
        if last <= self._start and (lower := [p for p in stops if p < last]):
            state = self._taken(state, self._step(state, last, max(lower)))
            is_first = state.steps[-1].p_to == max(stops)
            may_leap = self.pilot.may_leap and is_first and state.steps[1].thins
            return self._leapt(state) if may_leap and len(state.walkers) else state
        if self.pilot.guide.name and not state.handover and last <= min(stops) and last in stops:
            return self._handed_over(state, last)
        if last < self._start:
            last, state = self._start, replace(state, walkers=state.fork, core=state.steps[0].core)
        if higher := [p for p in stops if p > last]:
            return self._taken(state, self._step(state, last, min(higher)))
        return None

    def _step(self, state: Scouted, p: float, stop: float) -> Step:
        """The first of equal steps towards the stop."""
        course, system = self.pilot.course, self.system
        here, below = (course.chances(system, at).columns for at in (p, p / 1.01))
        growth, loud = (here - below) / math.log(1.01), on_postselected(system)
        sets, grows = state.walkers.sets, growth > here / 10
        bystanders = float(growth[~loud].sum())
        uneven = _count_variance(sets, grows & ~loud) if len(sets) else bystanders
        thins = min(uneven, bystanders) > _FEW_BYSTANDERS
        reweighted = (loud | (not thins)) & grows
        variance = max(_count_variance(sets, reweighted), bystanders * (not thins))
        # A lighter kind of failure may be there unseen, wherever faults are reweighted.
        unseen = 0.25 * reweighted.any()
        spans = [_LONGEST_SPAN, _SPREAD / math.sqrt(variance + unseen + 1e-9)]
        distance = math.log(stop / p)
        count = math.ceil(
            abs(distance) / min(*spans, self.pilot.fall / state.core if thins else 9) - 0.15
        )
        span = abs(distance) / max(count, 1)
        thinned = _THINNED_DEVIATION * max(math.sqrt(state.core / 5), 1) * state.core * thins
        reweighing = _REWEIGHTED_DEVIATION * math.sqrt(variance + unseen / 5) * (1 + thins)
        step = Step(
            p_from=p,
            p_to=stop if count <= 1 else p * math.exp(distance / count),
            thins=thins,
            core=state.core,
            deviation=span * math.hypot(thinned, reweighing),
            turns=1 if thins else _REWEIGHTED_TURNS,
            calls=_THINNING_CALLS if thins else _REWEIGHTED_TURNS / 2,
        )
        return self._priced(step)

    def _priced(self, step: Step, dear_calls: float = 0.0) -> Step:
        pilot, system = self.pilot, self.system
        faults = [pilot.course.mean_weight(system, p) + step.core for p in (step.p_from, step.p_to)]
        seconds = (step.calls - dear_calls) * pilot.guide.seconds(system, sum(faults) / 2)
        seconds += dear_calls * pilot.own.seconds(system, faults[1]) * pilot.guide.hardness
        return replace(step, seconds=seconds + _MOVE_SECONDS * step.turns)

    def _taken(self, state: Scouted, step: Step) -> Scouted:
        """Once its calls are spent or its walkers are lost, it goes on by what it knew last."""
        crossing = Crossing(step, self.pilot.course, self.kernel, self.kernel)
        sweeps = _SWEEPS if step.thins else 1
        state = replace(state, memory=state.memory.copy())
        arrivals, attempts, calls, _ = self._arrivals(state, crossing, sweeps, _ARRIVALS, _ROUNDS)
        core, weights = state.core, state.weights
        if len(arrivals):
            fall = abs(arrivals.log_total - state.walkers.log_total)
            if step.thins:
                fall = max(fall, math.log(attempts / len(arrivals)))
            trust = min(max(fall, step.span * core), 1) * (0.6 if state.steps else 1)
            core = max(core + trust * (fall / step.span - core), 1)
            weights += (round(float(arrivals.shares @ arrivals.sets.weights)),)
            step = replace(
                step, calls=max(calls / attempts, _LEAST_CALLS), log_rate=arrivals.log_total
            )
        return replace(
            state,
            steps=(*state.steps, self._priced(step)),
            core=core,
            walkers=arrivals,
            weights=weights,
            decodes=state.decodes + calls,
        )

    def _leapt(self, state: Scouted) -> Scouted:
        """With one leap in place of the steps so far, if that costs less."""
        pilot, failures, (stay, *steps) = self.pilot, state.fork, state.steps
        step = Step(p_from=stay.p_to, p_to=steps[-1].p_to, leaps=True, core=state.core)
        leap, memory = Leap(step, pilot.course, self.kernel), blank_memory()
        verdicts = self.kernel.verdicts(memory, (pilot.decodes - state.decodes) // _LEAP_CALLS)
        above = leap.log_gains(leap.cores(failures, verdicts).sets)
        stripping, walkers = verdicts.calls, state.walkers.at_most(_WALKERS, self._rng(step))
        below = leap.log_gains(leap.cores(walkers, verdicts).sets)
        state = replace(state, decodes=state.decodes + verdicts.calls)
        # The mean weight at the end is the mean square at p0 over the mean. It shows light cores
        # that only the moves or the search have met, of which there may be more.
        logs = pilot.course.chances(self.system, step.p_to).log_held(pilot.listed)
        logs -= max(np.logaddexp.reduce(logs), steps[-1].log_rate)
        log_listed = np.logaddexp.reduce(logs + leap.log_gains(pilot.listed))
        log_sum = logsumexp(above)
        log_end = max(
            logsumexp(2 * above) - log_sum, logsumexp(below, b=walkers.shares), log_listed
        )
        uneven = len(above) * math.exp(min(log_end - log_sum, 100))
        shot = pilot.guide.seconds(self.system, pilot.course.mean_weight(self.system, stay.p_to))
        direct = shot * pilot.direct.cost / pilot.direct.point.errors
        # The moves even out only some of that on the ladder.
        ladder = (math.sqrt(UNEQUAL * direct) + sum(map(root_cost, steps))) ** 2 * math.sqrt(uneven)

        def pays(calls: int, uneven: float) -> bool:
            seconds = self._priced(replace(step, calls=calls / len(failures))).seconds
            return uneven < _MOST_UNEVEN and (UNEQUAL + uneven - 1) * (direct + seconds) < ladder

        if verdicts.starved or not pays(stripping, uneven):
            return state
        swept = leap.swept(failures, 1, (_LEAP_CALLS - 1) * stripping, memory, self._rng(step))
        state, calls = replace(state, decodes=state.decodes + swept.calls), stripping + swept.calls
        # Where noise often changes a core, it does so for some far more than for others.
        if swept.starved or not pays(calls, uneven * swept.tries):
            return state
        step = replace(
            step,
            deviation=math.sqrt(1 + (uneven * swept.tries - 1) / UNEQUAL),
            calls=calls / len(failures),
            log_rate=swept.arrivals.log_total,
        )
        weights = state.weights[0], state.weights[-1]
        return replace(state, steps=(stay, self._priced(step)), weights=weights)

    def _rng(self, step: Step) -> np.random.Generator:
        return stream(self.pilot.seed, self.system.key, "splitting pilot", step.p_from, step.p_to)

    def _handed_over(self, state: Scouted, p: float) -> Scouted:
        pilot, faults = self.pilot, self.pilot.course.mean_weight(self.system, p) + state.core
        gain = pilot.own.seconds(self.system, faults) / pilot.guide.seconds(self.system, faults)
        step = Step(
            p_from=p,
            p_to=p / state.lift,
            thins=state.lift > 1,
            hands_over=True,
            core=state.core,
            turns=min(max(round(gain / 8), 1), 16),
        )
        crossing = Crossing(step, pilot.course, self.kernel, self.dear)
        state = replace(state, memory=state.memory.copy())
        arrivals, attempts, calls, dear = self._arrivals(
            state, crossing, 1, _HANDED, _HANDOVER_ROUNDS
        )
        # So few sets show only the body of the weights.
        squares = 2 * float(np.square(arrivals.shares).sum()) if len(arrivals) else 4.0
        attempts = max(attempts, 1)
        step = replace(
            step,
            deviation=math.sqrt(squares * attempts),
            calls=max(calls / attempts, _LEAST_CALLS),
            log_rate=arrivals.log_total,
        )
        return replace(
            state, handover=self._priced(step, dear / attempts), decodes=state.decodes + calls
        )

    def _arrivals(
        self, state: Scouted, crossing: Crossing, sweeps: int, wanted: int, rounds: int
    ) -> tuple[Population, int, int, int]:
        """With their attempts, all calls, and the dear ones. It writes to the state's memory."""
        pilot, rng = self.pilot, self._rng(crossing.step)
        walkers, parts = state.walkers.resampled(_WALKERS, rng), list[Population]()
        calls = dear = 0
        while len(walkers) and len(parts) < rounds and sum(map(len, parts)) < wanted:
            left = pilot.decodes - state.decodes - calls
            swept = crossing.swept(walkers, sweeps, left, state.memory, rng)
            calls, dear, walkers = calls + swept.calls, dear + swept.dear_calls, swept.walkers
            if swept.starved:
                break
            parts.append(swept.arrivals)
        arrivals = Population.joined(parts).times(-math.log(len(parts) or 1))
        return arrivals, len(parts) * sweeps * _WALKERS, calls, dear


def _count_variance(sets: FaultSets, counted: Bools) -> float:
    """Of the number of these columns in a set."""
    return float(np.bincount(owners(sets), counted[sets.columns], max(len(sets), 1)).var())

"""What a decoder's calls take on this machine, from a short measurement.

Forecasts use the measurement as it is. A plan uses it only for a decoder that states no cost, and
then to the nearest power of ten, so that another run nearly always makes the same plan.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from failfast.core import stream
from failfast.decoders import CostModel, Decoder, Priced, stated_cost
from failfast.events import Event
from failfast.sampling._draw import draw_weight
from failfast.sampling._shots import batch_size
from failfast.system import System
from failfast.tasks import Runner, State, Task

_SECONDS, _SLOW_SECONDS = 0.02, 0.2
_FEW_CALLS, _MOST_SHOTS = 16, 4096
"""It ends after the first time, or the second if it has had fewer calls than these."""
_QUICKEST = 1e-6
"""Seconds for each fault. A quicker decoder is not what a run waits for."""
_WAITING_SHARE = 0.1
"""Of the time on the clock counts at least, for a decoder that waits for a process or a device."""


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Of shots with as many faults as the system typically has."""

    weight: int
    calls: int
    failures: int
    seconds: float

    def slowness(self, cost: CostModel) -> float:
        """The measured time of a call over the modelled one."""
        if not self.calls:
            return 1.0
        modelled = float(cost.seconds(self.weight, self.failures / self.calls))
        return self.seconds / self.calls / modelled

    @property
    def cost(self) -> CostModel:
        """In proportion to the faults, as most decoders nearly are."""
        unit = self.seconds / max(self.calls, 1) / (self.weight + 1) if self.calls else 0.0
        unit = 10.0 ** round(math.log10(max(unit, _QUICKEST)))
        # The lowest step also holds all that are quicker, so it is priced as matching is.
        unit /= 2 if unit <= _QUICKEST else 1
        return CostModel(fixed=unit, per_fault=unit, slowdown=3.0)


def time_decoder(system: System, decoder: Decoder) -> Timing:
    """In some hundredths of a second, or a few calls of a slow decoder."""
    typical = round(system.faults * system.fault_probability(min(system.p_ref, system.divisor / 2)))
    weight, rng = min(max(typical, 2), system.faults), stream(0, "timing")
    # The first call may build tables.
    Event(system, decoder).judge(draw_weight(system, weight, 1, rng))
    event, shots, failures, seconds = Event(system, decoder), 0, 0, 0.0
    while shots < _MOST_SHOTS:
        size = min(shots + 1, batch_size(system, weight, _QUICKEST))
        faults = draw_weight(system, weight, size, rng)
        worked, waited = time.process_time(), time.monotonic()
        failures += int(event.fails(faults).sum())
        seconds += max(time.process_time() - worked, _WAITING_SHARE * (time.monotonic() - waited))
        shots += size
        if seconds > (_SECONDS if event.calls >= _FEW_CALLS else _SLOW_SECONDS):
            break
    return Timing(weight=weight, calls=event.calls, failures=failures, seconds=seconds)


@dataclass(frozen=True)
class _Time:
    def steps(self, system: System, decoder: Decoder, resume: Timing | None) -> Iterator[Timing]:
        if resume is None:
            yield time_decoder(system, decoder)


def planned_cost(runner: Runner) -> CostModel:
    """What the decoder states, or else what a worker measures."""
    return stated_cost(runner.decoder) or runner.run([_Time()], "timing the decoder")[0].cost


@dataclass(frozen=True)
class PricedRunner:
    """Its `decoder` states this cost. A task that needs the cost must be given it."""

    inner: Runner
    cost: CostModel

    @property
    def system(self) -> System:
        return self.inner.system

    @property
    def decoder(self) -> Decoder:
        return Priced(lambda: self.inner.decoder, self.cost)

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        return self.inner.run(tasks, label)


def priced(runner: Runner) -> Runner:
    """With a decoder that states its cost."""
    return runner if stated_cost(runner.decoder) else PricedRunner(runner, planned_cost(runner))

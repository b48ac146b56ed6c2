"""The share of shots that are kept, where some are discarded only once they have been decoded."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from failfast.core import Estimate, InputError, Point, stream
from failfast.decoders import CostModel, Decoder, cost_of
from failfast.events import Event
from failfast.sampling._acceptance import acceptance
from failfast.sampling._draw import draw_rate, mean_faults
from failfast.sampling._shots import batch_size, count_verdicts
from failfast.system import System
from failfast.tasks import Runner

_ERROR, _FIRST_BATCH = 0.01, 32
"""Sampling ends once the share has this relative standard error."""
_DISCARDS, _LEAST_WORK, _MOST_WORK = 100, 1.0, 20.0
"""Until it has seen so many discards it goes on for the first of these modelled core-seconds. It
never goes beyond the second."""
_CURVE_WORK = 0.3
"""The least for shots that also give the discard rate at every cut."""
_HOPELESS = 100_000
"""It gives up if the first so many decoded shots are all discarded."""


@dataclass(frozen=True, kw_only=True)
class Share:
    kept: Estimate
    point: Point
    """The shots that were taken to find it."""
    decodes: int


@dataclass(frozen=True)
class Kept:
    """At each error rate that was asked for; at none if only detectors discard."""

    shares: tuple[Share, ...]
    min_gap: float | None = None
    """The decoder's cut on confidence, if it has one."""

    def at(self, p: float) -> Share | None:
        return next((each for each in self.shares if math.isclose(each.point.p or 0, p)), None)


def kept_share(event: Event, p: float, seed: int = 0, cost: CostModel | None = None) -> Estimate:
    """The real probability at error rate p that the event does not discard a shot.

    It calls the decoder only if `event.discards_late`. `cost` is the decoder's, if it states none.
    """
    if not event.discards_late:
        return acceptance(event.system, p, seed)
    return _sampled(event, p, seed, cost or cost_of(event.decoder, event.system)).kept


def _sampled(
    event: Event, p: float, seed: int, cost: CostModel, effort: float = 1, *, curve: bool = False
) -> Share:
    system, before = event.system, event.calls
    passing, rng = acceptance(system, p, seed), stream(seed, system.key, "kept", p)
    weight, point = mean_faults(system, p), Point(p=p)
    seconds = float(cost.seconds(weight, 0, passing.value))
    while True:
        shots = min(max(point.shots, _FIRST_BATCH), batch_size(system, weight, seconds))
        verdicts = event.judge(draw_rate(system, p, shots, rng))
        point += count_verdicts(event, verdicts, Point(p=p, shots=shots))
        decoded, work = event.calls - before, point.shots * seconds / effort
        lost = decoded - point.kept
        is_sharp = lost + 1 <= _ERROR**2 * decoded * point.kept
        is_over = work >= _MOST_WORK or (not point.kept and decoded >= _HOPELESS)
        if is_over or (
            is_sharp and work >= (_CURVE_WORK * curve if lost >= _DISCARDS else _LEAST_WORK)
        ):
            break
    if not point.kept:
        return Share(kept=Estimate.from_counts(0, point.shots), point=point, decodes=decoded)
    late = Estimate.from_counts(point.kept, decoded)
    ends = passing.low * late.low, passing.high * late.high
    return Share(kept=Estimate(passing.value * late.value, *ends), point=point, decodes=decoded)


@dataclass(frozen=True)
class _Measure:
    p: float
    seed: int
    cost: CostModel
    effort: float = 1.0
    curve: bool = False

    def steps(self, system: System, decoder: Decoder, resume: Share | None) -> Iterator[Share]:
        if resume is None:
            yield _sampled(
                Event(system, decoder), self.p, self.seed, self.cost, self.effort, curve=self.curve
            )


def kept_shares(
    runner: Runner, efforts: Mapping[float, float], seed: int
) -> tuple[dict[float, Estimate], int]:
    """At each p, with a factor on the work that it may take. Also gives the decoder calls."""
    system = runner.system
    if not Event(system, runner.decoder).discards_late:
        return {p: acceptance(system, p, seed) for p in efforts if system.postselected.size}, 0
    cost = cost_of(runner.decoder, system)
    tasks = [_Measure(p, seed, cost, effort) for p, effort in efforts.items()]
    shares = runner.run(tasks, "the share of kept shots")
    kept = {p: each.kept for p, each in zip(efforts, shares, strict=True)}
    return kept, sum(each.decodes for each in shares)


def measure_kept(runner: Runner, rates: tuple[float, ...], seed: int, cost: CostModel) -> Kept:
    if not (event := Event(runner.system, runner.decoder)).discards_late:
        return Kept(())
    shares = runner.run(
        [_Measure(p, seed, cost, curve=event.min_gap is not None) for p in rates],
        "the share of kept shots",
    )
    if not any(each.point.kept for each in shares):
        point = min((each.point for each in shares), key=lambda each: each.place)
        raise InputError(
            f"nothing is kept: all {point.shots:,} shots of {runner.system.name} at {point.label} "
            f"were discarded under {runner.decoder.key}. Lower min_gap, or post-select less"
        )
    return Kept(tuple(shares), event.min_gap)

"""Sampling from Python."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from failfast.core import Counts, InputError
from failfast.decoders import Decoder
from failfast.sampling._design import Budget
from failfast.sampling._fixed import sample_points
from failfast.sampling._planner import Planner
from failfast.sampling._settings import MAX_SHOTS, SamplingSettings
from failfast.sampling._stages import precision_limit, shard_budget
from failfast.system import System
from failfast.tasks import Runner, SerialRunner


def sample(
    system: System,
    decoder: Decoder,
    *,
    targets: Sequence[float] = (),
    shots: int | None = None,
    budget: float | None = None,
    precision: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Counts:
    """Sample a failure spectrum for `fit`, at weights and values of p that a pilot chooses.

    With no limit it does very roughly ten seconds of work, or at most 30 times that for a
    precision. Counts are independent, and can be added, only if their seeds differ.

    Args:
        system: The decoding problem.
        decoder: Its decoder.
        targets: The physical error rates that matter most. They get a larger share of the shots.
        shots: Stop after this many shots in all.
        budget: Stop after about this many seconds. The counts then depend on the machine.
        precision: Stop once the interval at each target is within this fraction either way.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        The `Counts` of all shots, and of any weights that were enumerated.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> counts = failfast.sample(system, failfast.Matching(system), shots=2000)
        >>> [(point.weight, point.errors > 0) for point in counts.enumerated]
        [(1, False), (2, True)]
    """
    settings = SamplingSettings(shots=shots, precision=precision)
    runner = SerialRunner(system, decoder, progress)
    return sample_planned(runner, settings, targets, budget, seed)


def sample_weights(
    system: System,
    decoder: Decoder,
    weights: Sequence[int],
    *,
    shots: int | None = None,
    max_errors: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Counts:
    """Decode uniformly random sets of each number of faults.

    Args:
        system: The decoding problem.
        decoder: Its decoder.
        weights: The numbers of faults.
        shots: Shots at each weight: by default 10^4, or at most 10^8 with `max_errors`.
        max_errors: Stop a weight soon after this many failures.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        `Counts` with one point for each weight.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> counts = failfast.sample_weights(system, failfast.Matching(system), [1, 3], shots=100)
        >>> [(point.weight, point.errors > 0) for point in counts.by_weight]
        [(1, False), (3, True)]
    """
    runner = SerialRunner(system, decoder, progress)
    return sample_points(runner, weights, (), shots=shots, max_errors=max_errors, seed=seed)


def sample_rates(
    system: System,
    decoder: Decoder,
    rates: Sequence[float],
    *,
    shots: int | None = None,
    max_errors: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Counts:
    """Sample directly (plain Monte Carlo) at each physical error rate.

    Args:
        system: The decoding problem.
        decoder: Its decoder.
        rates: The physical error rates.
        shots: Shots at each p: by default 10^4, or at most 10^8 with `max_errors`.
        max_errors: Stop a point soon after this many failures.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        `Counts` with one point for each p.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> counts = failfast.sample_rates(system, failfast.Matching(system), [0.05], shots=100)
        >>> [(point.p, point.shots) for point in counts.by_rate]
        [(0.05, 100)]
    """
    runner = SerialRunner(system, decoder, progress)
    return sample_points(runner, (), rates, shots=shots, max_errors=max_errors, seed=seed)


def sample_planned(
    runner: Runner,
    settings: SamplingSettings,
    targets: Sequence[float],
    seconds: float | None,
    seed: int,
) -> Counts:
    """`sample` on any runner. Here `settings.shots` is the total."""
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the budget must be a positive number of seconds, not {seconds:g}")
    planner, limit = Planner.of(runner, settings, targets, seed), shard_budget(settings)
    origins = (f"a plan, seed {seed}",)
    if seconds is None and settings.precision is None:
        planner.pilot(limit)
        planner.finish(limit)
        return replace(planner.counts, origins=origins)
    if settings.shots is None:
        limit = Budget(MAX_SHOTS, in_shots=False) if seconds else precision_limit(settings)
    planner.refine(limit, seconds)
    if settings.precision is not None and not planner.is_precise():
        warnings.warn(
            f"Sampling reached its limit before a precision of {settings.precision:g} at every p.",
            stacklevel=3,
        )
    return replace(planner.counts, origins=origins)

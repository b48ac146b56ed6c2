"""Planned sampling in one call."""

import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace

from failfast.analysis._controller.alone import Alone
from failfast.core import Counts, InputError
from failfast.decoders import Decoder
from failfast.sampling import Continued, PreciseFit, SamplingSettings, sample_once
from failfast.system import System
from failfast.tasks import Runner, SerialRunner, check_precision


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
    settings = SamplingSettings(shots=shots)
    runner = SerialRunner(system, decoder, progress)
    return sample_planned(runner, settings, targets, precision, budget, seed)


def sample_planned(
    runner: Runner,
    settings: SamplingSettings,
    targets: Sequence[float],
    precision: float | None,
    seconds: float | None,
    seed: int,
) -> Counts:
    """`sample` on any runner. Here `settings.shots` is the total."""
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the budget must be a positive number of seconds, not {seconds:g}")
    if precision is not None:
        check_precision(precision)
        if not targets:
            raise InputError("a precision needs the error rates p at which it is wanted")
    origins = (f"a plan, seed {seed}",)
    if seconds is None and precision is None:
        return replace(sample_once(runner, settings, targets, seed), origins=origins)
    aim = PreciseFit(precision=precision, deadline=seconds and time.monotonic() + seconds)
    first = Continued.begun(settings, tuple(targets), seconds)
    last = Alone(runner, targets, seed, may_time=not settings.shots).run(aim, first)[-1]
    if precision is not None and aim.needed(first, last) > 1:
        warnings.warn(
            f"Sampling reached its limit before a precision of {precision:g} at every p.",
            stacklevel=3,
        )
    return replace(last.get("counts", Counts), origins=origins)

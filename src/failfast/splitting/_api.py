"""Splitting in one call."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from failfast.decoders import Decoder
from failfast.splitting._result import Splitting
from failfast.splitting._settings import SplittingSettings
from failfast.splitting._stages import run_splitting
from failfast.system import System
from failfast.tasks import SerialRunner


def split(
    system: System,
    decoder: Decoder,
    *,
    p: float | Iterable[float],
    settings: SplittingSettings | None = None,
    initial: ArrayLike | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Splitting:
    """The logical error rate at each p, and at all error rates between them and the start.

    `initial` is the columns of a failing set. Flip chains then begin every level there instead of
    at sampled failures, which shows how well they mix and is no way to estimate a rate.
    """
    targets = tuple(map(float, p if isinstance(p, Iterable) else [p]))
    runner = SerialRunner(system, decoder, progress)
    return run_splitting(runner, settings or SplittingSettings(), targets, seed, initial)

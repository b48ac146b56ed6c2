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
    """Estimate the logical error rate at each p by following failures down from a higher p.

    Args:
        system: The decoding problem.
        decoder: Its decoder, whose answer must depend on the syndrome alone.
        p: One physical error rate or several. The result also covers all between them and p0.
        settings: The number and kind of chains; see `SplittingSettings`.
        initial: The columns of a failing set. Flip chains then begin every level there instead
            of at sampled failures. That shows how well they mix, and does not estimate a rate.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        A `Splitting`, with the rates, the spectrum and the checks on the chains.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> short = failfast.SplittingSettings(seeds=4, max_decodes=1000)
        >>> result = failfast.split(system, failfast.Matching(system), p=1e-4, settings=short)
        >>> 1e-7 < result.rate(1e-4).value < 1e-6
        True
    """
    targets = tuple(map(float, p if isinstance(p, Iterable) else [p]))
    runner = SerialRunner(system, decoder, progress)
    return run_splitting(runner, settings or SplittingSettings(), targets, seed, initial)

"""Sampling from Python, at the weights and error rates that the caller names."""

from collections.abc import Sequence

from failfast.core import Counts
from failfast.decoders import Decoder
from failfast.sampling._fixed import sample_points
from failfast.system import System
from failfast.tasks import SerialRunner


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

"""Importance sampling in one call, held to the failures that a search for weak spots finds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from failfast.analysis._controller.alone import Alone
from failfast.analysis._controller.jobs import JobResults
from failfast.analysis._floors import known_failures
from failfast.core import InputError, Seen
from failfast.decoders import Decoder
from failfast.importance import (
    IMPORTANCE_PRECISION,
    Importance,
    NarrowDraws,
    RateDraws,
    SizedDraws,
    are_covered,
)
from failfast.system import System
from failfast.tasks import DEFAULT_MAX_WORK, Runner, SerialRunner, check_precision
from failfast.weakspots import WeakSpotSettings, find_weak_spots


def sample_failures(
    system: System,
    decoder: Decoder,
    *,
    p: float | Iterable[float],
    precision: float = IMPORTANCE_PRECISION,
    max_decodes: int | None = None,
    chain_length: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Importance:
    """Find logical error rates by importance sampling: independent, weighted draws of failures.

    Unless the draws are `complete`, a short search for weak spots checks them. If it finds more
    failures outside the draws than the rate allows for, the rate is marked as a floor.

    Args:
        system: The decoding problem.
        decoder: A decoder built for it. It is not called if every detector is post-selected.
        p: The physical error rates.
        precision: Work goes on until each 95% interval is within a factor of 1 + `precision` of
            its value, either way, or for 1,800 modelled core-seconds.
        max_decodes: The most syndromes to decode. The search for weak spots has those left over.
        chain_length: Under a decoder that is not exact matching, chains measure what the draws
            miss. Each ends after so many steps among the failures that the draws cover: by default
            40 for each fault in a failure's core.
        seed: The root of all random streams.
        progress: Whether to show progress bars on standard error.

    Returns:
        The rates. Its `problems` name any that is only a floor or cannot be trusted.

    Examples:
        >>> system = failfast.load_system("rs7-circuit")
        >>> result = failfast.sample_failures(system, failfast.Matching(system), p=1e-3)
        >>> 1.7e-5 < result.rate(1e-3).value < 2.3e-5
        True
    """
    targets = tuple(map(float, p if isinstance(p, Iterable) else [p]))
    runner = SerialRunner(system, decoder, progress)
    return checked_importance(runner, targets, precision, max_decodes, chain_length, seed)


def checked_importance(
    runner: Runner,
    targets: Sequence[float],
    precision: float,
    max_decodes: int | None,
    chain_length: int | None,
    seed: int,
) -> Importance:
    check_precision(precision)
    if not targets:
        raise InputError("give at least one physical error rate")
    settings = SizedDraws.within(max_decodes, chain_length)
    result = drawn_alone(runner, list(dict.fromkeys(targets)), precision, settings, seed)
    return held_to_search(runner, result, max_decodes, seed)


def draws_to(alone: Alone, precision: float, settings: SizedDraws) -> JobResults:
    return alone.run(NarrowDraws(precision=precision), settings, DEFAULT_MAX_WORK)[-1]


def drawn_alone(
    runner: Runner, targets: Sequence[float], precision: float, settings: SizedDraws, seed: int
) -> Importance:
    """Not yet held to any search."""
    alone = Alone(runner, targets, seed, may_time=settings.max_decodes is None)
    return draws_to(alone, precision, settings).get("weights", Importance)


def held_to_search(
    runner: Runner, result: Importance, max_decodes: int | None, seed: int
) -> Importance:
    if all(part.tuning.complete or part.is_floor for part in result.parts):
        return result
    system, left = runner.system, (max_decodes or math.inf) - result.decodes
    found = find_weak_spots(runner, WeakSpotSettings(), seed, left)
    failing = found.failing
    if not any(part.two_parts for part in result.parts):
        failing = tuple(rows[~are_covered(system, runner.decoder, rows)] for rows in failing)
    known = known_failures(system, Seen(failing=failing))
    parts = (
        replace(part, known_outside=_outside(part, known.rate(part.p))) for part in result.parts
    )
    return replace(result, parts=tuple(parts), decodes=result.decodes + found.decodes)


def _outside(part: RateDraws, known: float) -> float:
    """A list of cores is not kept, so only the excess over its rate is sure to lie outside."""
    if not part.two_parts:
        return known
    return max(known - part.covered.high * part.tuning.kept.high, 0.0)

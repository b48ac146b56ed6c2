"""Splitting in one call, held to the floors that the other techniques find cheaply."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from failfast.analysis._controller.alone import Alone
from failfast.analysis._early_failure import QUICK_SEARCH, early_failure, quick_logicals
from failfast.analysis._evidence import with_floors
from failfast.analysis._findings import Findings
from failfast.analysis._floors import lightest_set
from failfast.analysis._one_call.importance import draws_to
from failfast.core import FailfastError, InputError, Seen
from failfast.decoders import Decoder
from failfast.importance import Importance, SizedDraws
from failfast.minweight import Logicals, Onset, run_onset
from failfast.splitting import (
    Splitting,
    SplittingSettings,
    run_splitting,
)
from failfast.system import System
from failfast.tasks import Aim, Earlier, Runner, SerialRunner
from failfast.weakspots import WeakSpots, WeakSpotSettings, find_weak_spots

_LIMITED_SHARE = 0.25
"""Under `max_decodes`, the search for weak spots has this share of one chain's calls. They come
out of the plan's, and no other check calls the decoder."""
_DRAWS, _DRAW_SECONDS, _DRAW_PRECISION = 5000, 2.0, 0.2
"""The most calls for importance sampling at each p, their most work, and the precision that is
enough to show chains that read low by a third."""


@dataclass(frozen=True, kw_only=True)
class _OneRound(Aim):
    """To run chains again because they scatter would keep those that lack a rare large value."""

    def needed(self, settings: SplittingSettings, earlier: Earlier) -> float:
        return 0

    def grown(self, settings: SplittingSettings, earlier: Earlier, factor: float) -> object:
        return settings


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

    A short search for weak spots comes first, and the chains draw on what it finds. A result that
    lies under any floor is not `converged`.

    Args:
        system: The decoding problem.
        decoder: Its decoder, whose answer must depend on the syndrome alone.
        p: One physical error rate or several. The result also covers all between them, and up
            to p0 unless another decoder is the guide.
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
    return checked_splitting(runner, settings or SplittingSettings(), targets, seed, initial)


def checked_splitting(
    runner: Runner,
    settings: SplittingSettings,
    targets: tuple[float, ...],
    seed: int,
    initial: ArrayLike | None = None,
) -> Splitting:
    if not targets:
        raise InputError("splitting needs at least one error rate to aim for")
    alone = Alone(runner, targets, seed, may_time=not settings.max_decodes)
    return split_alone(alone, settings, initial)


def split_alone(
    alone: Alone, settings: SplittingSettings, initial: ArrayLike | None = None
) -> Splitting:
    runner, limit = alone.runner, settings.max_decodes
    calls = _LIMITED_SHARE * limit if limit else math.inf
    weak_spots = find_weak_spots(runner, WeakSpotSettings(), alone.seed, calls)
    if limit or initial is not None:  # The stages take neither.
        chains = run_splitting(runner, settings, alone.rates, alone.seed, initial, weak_spots)
    else:
        alone.hold("weak_spots", weak_spots)
        chains = alone.run(_OneRound(), settings)[0].get("rates", Splitting)
        chains = replace(chains, decodes=chains.decodes + weak_spots.decodes)
    return _checked(alone, chains, weak_spots, None if limit else _draws(alone))


def _checked(
    alone: Alone, chains: Splitting, weak_spots: WeakSpots, draws: Importance | None
) -> Splitting:
    runner, system, targets, seed = alone.runner, alone.runner.system, alone.rates, alone.seed
    logicals = quick_logicals(runner, seed)
    onset = None if draws and draws.complete else _onset(runner, seed, logicals)
    warnings = early_failure(system, logicals, lightest_set(system, Seen.by(weak_spots, chains)))
    decodes = chains.decodes + (draws.decodes if draws else 0)
    chains = replace(chains, decodes=decodes, warnings=tuple(warnings))
    found = Findings(
        system=system,
        rates=targets,
        splitting=chains,
        weak_spots=weak_spots,
        importance=draws,
        onset=onset,
    )
    return with_floors(found).splitting or chains


def _draws(alone: Alone) -> Importance | None:
    calls = len(alone.rates) * int(min(_DRAWS, _DRAW_SECONDS / float(alone.cost.seconds(10, 0.3))))
    # It refuses a system that it cannot serve, and calls that are too few.
    with suppress(InputError):
        settings = SizedDraws.within(calls, None)
        return draws_to(alone, _DRAW_PRECISION, settings).get("weights", Importance)
    return None


def _onset(runner: Runner, seed: int, logicals: Logicals | None) -> Onset | None:
    with suppress(FailfastError):
        return run_onset(runner, QUICK_SEARCH, seed, None, logicals)[1] if logicals else None
    return None

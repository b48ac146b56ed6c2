"""What a user may choose about splitting."""

import math
from dataclasses import dataclass

from failfast.core import MOST_JOBS, InputError, check_range, did_you_mean

MOVES = ("mixed", "flip")
DEFAULT_DECODES = 8000
"""The fewest calls that a population makes by default, and a guess of them before its pilot."""
MIN_DECODES = 200
"""A judgement: with fewer calls a chain can hardly find a failure and move it."""
MAX_DECODES = 10**9
"""Hours of work for the quickest decoder. More effort should go into more chains."""
PLAN_CHAINS = 2
"""The plan may make as many decoder calls as this many chains."""
NO_GUIDE, SCREEN = "none", "screen"


@dataclass(frozen=True, kw_only=True)
class SplittingSettings:
    """Settings of splitting. Each attribute is a keyword argument.

    Examples:
        >>> failfast.SplittingSettings(seeds=24).moves
        'mixed'
    """

    seeds: int = 12
    """How many independent starts there are (the paper's L). Their spread gives the interval."""
    repeats: int = 1
    """How many chains run from each starting failure (the paper's M)."""
    moves: str = "mixed"
    """`mixed` thins a population level by level; `flip` is the paper's single-flip chain."""
    start: float | None = None
    """The physical error rate p0 that is sampled directly. By default about 2% fail there, or for
    `flip` 0.3%."""
    max_decodes: int | None = None
    """The most decoder calls that one chain may make. Planning takes up to twice as many, once.

    By default a pilot sets them: at least 4,000, and more for a long ladder. A `flip` chain makes
    as many as it needs.
    """
    chain_length: int | None = None
    """For `flip`: a chain's first length in steps (T_init). By default 6 N, and at least 1e5."""
    tolerance: float = 0.25
    """For `flip`: the relative error at which chains stop being extended (the paper's ε)."""
    distance: int | None = None
    """For `flip`: the distance D that spaces the ladder. By default twice the slope of ln P against
    ln p at `start`."""
    screen: bool = True
    """For `mixed`: if the decoder offers a cheaper copy of itself, as Relay does, let the chains
    walk under that where it pays, and decode only a sample of their steps in full."""
    guide: str | None = None
    """For `mixed`: a cheaper decoder to descend under, which hands over to the real one in a last
    step. It is a decoder's name, `screen` or `none`. By default a pilot chooses."""
    targets_only: bool = False
    """For `mixed`: give up the rates above the highest target, if that is quicker. There the noise
    then grows mostly on the faults that failures need. A run with a `precision` sets it."""

    def __post_init__(self) -> None:
        if self.moves not in MOVES:
            raise InputError(
                f"there are no moves {self.moves!r}. {did_you_mean(self.moves, MOVES)}"
            )
        check_range("seeds", self.seeds, 1, MOST_JOBS)
        check_range("repeats", self.repeats, 1, MOST_JOBS // self.seeds)
        check_range("max_decodes", self.max_decodes, MIN_DECODES, MAX_DECODES)
        check_range("chain_length", self.chain_length, 2, 10**16)
        check_range("distance", self.distance, 1, 10_000)
        for name in ("start", "tolerance"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number, not {value}")
        if self.guide not in (None, NO_GUIDE) and self.moves == "flip":
            raise InputError("flip chains take no guide. Use the default moves")
        if self.guide == SCREEN and not self.screen:
            raise InputError("the guide cannot be the screen if the screen is turned off")


def decodes_per_chain(total: int, starts: int, repeats: int) -> int:
    """The `max_decodes` that keeps the plan and all chains within a total."""
    shares = starts * repeats + PLAN_CHAINS
    if total < shares * MIN_DECODES:
        raise InputError(
            f"{total} decoder calls are too few for {starts * repeats} chains: "
            f"allow at least {shares * MIN_DECODES}, or lower the seeds or repeats"
        )
    return total // shares

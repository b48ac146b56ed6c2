"""What a user may choose about splitting."""

import math
from dataclasses import dataclass

from failfast.core import InputError, did_you_mean

MOVES = ("mixed", "flip")
DEFAULT_DECODES = 16_000
MIN_DECODES = 200
PLAN_CHAINS = 2
"""The plan may make as many decoder calls as this many chains."""
_LEAST_SCREENED = 2000
"""A chain with fewer calls could not afford to confirm its walkers at each level."""


@dataclass(frozen=True, kw_only=True)
class SplittingSettings:
    """Settings of multi-seeded splitting."""

    seeds: int = 12
    """L, the independent starts. The interval comes from the spread between them."""
    repeats: int = 1
    """M, the chains that run from each start."""
    moves: str = "mixed"
    """`mixed` anneals a population with all moves; `flip` is the paper's single-flip chain."""
    start: float | None = None
    """p0, the error rate that is sampled directly. By default one where about 0.3% fail."""
    max_decodes: int | None = None
    """Decoder calls of each chain, at most; the plan takes up to twice as many, once.

    By default 16,000 and those that find its start; for `flip`, as many as its rule needs.
    """
    chain_length: int | None = None
    """For `flip`: T_init, the first length of a chain in steps. By default 6 N, at least 1e5."""
    tolerance: float = 0.25
    """For `flip`: ε, the relative error at which chains are no longer extended."""
    distance: int | None = None
    """D in the ladder rule. By default twice the size of a failure's core at `start`."""
    screen: bool = True
    """For `mixed` with Relay: if it is slow near its failures, let the chains walk under
    a copy with few legs, and decode only a sample of their steps in full."""

    def __post_init__(self) -> None:
        if self.moves not in MOVES:
            raise InputError(
                f"there are no moves {self.moves!r}. {did_you_mean(self.moves, MOVES)}"
            )
        least = {"seeds": 1, "repeats": 1, "max_decodes": MIN_DECODES}
        for name, bound in (least | {"chain_length": 2, "distance": 1}).items():
            if (value := getattr(self, name)) is not None and value < bound:
                raise InputError(f"{name} must be at least {bound}, not {value}")
        for name in ("start", "tolerance"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number, not {value}")

    @property
    def may_screen(self) -> bool:
        """Whether the plan may let chains walk under the decoder's screen."""
        effort = self.max_decodes or DEFAULT_DECODES
        return self.screen and self.moves == "mixed" and effort >= _LEAST_SCREENED


def decodes_per_chain(total: int, seeds: int, repeats: int) -> int:
    """The `max_decodes` that keeps the plan and all chains within a total."""
    shares = seeds * repeats + PLAN_CHAINS
    if total < shares * MIN_DECODES:
        raise InputError(
            f"{total} decoder calls are too few for {seeds * repeats} chains: "
            f"allow at least {shares * MIN_DECODES}, or lower the seeds or repeats"
        )
    return total // shares

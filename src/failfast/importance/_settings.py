"""What a user may choose about importance sampling."""

from dataclasses import dataclass, replace

from failfast.core import MOST_JOBS, InputError, check_range

IMPORTANCE_PRECISION = 0.1
PILOT_DRAWS = 500
"""Surface codes up to distance 25 then give the 30 failures that the factors are fitted to."""
SEARCH_STALLS = 70
"""The work of listing a decoder's stalls, in calls that never converge."""
STALL_SEARCH_CALLS = 400_000
"""The most decoder calls of any kind that it makes."""
PILOT_SETS, PILOT_SIZES = 4000, 6
"""The pilot grows so many sets of each size, up to about this size before they thin out."""
DEAR_STALL = 0.25
"""Below this, splitting gives an estimate within a minute or so."""
_GROWTH, _MOST_WORK = 1.3, 300.0
"""As for direct samples: one more shard never adds over a third, and the largest is a convenient
job on a cluster."""


@dataclass(frozen=True, kw_only=True)
class ImportanceSettings:
    """Settings of importance sampling."""

    shards: int = 2
    """Jobs of independent draws. Each serves all the error rates."""
    effort: float = 5.0
    """The work of the first shard, in modelled core-seconds. Each further shard does 30% more than
    the last, up to 300, so that few of them span any effort."""
    chain_length: int | None = None
    """Under a decoder that is not exact matching, chains measure what the draws miss. Each ends
    after so many steps among the failures that the draws cover: by default 40 for each fault in a
    failure's core. Raise it if the chains keep the faults that they began with."""
    stalls: bool | None = None
    """Under Relay on a hypergraph: whether to list the sets that it stalls on, and to draw from
    them. By default where a stall takes 0.25 modelled seconds or more, if `effort` is at
    least 1 and most of the failures that it lists are stalls. False also keeps sets from being
    grown under BP-LSD."""

    def __post_init__(self) -> None:
        check_range("shards", self.shards, 1, MOST_JOBS)
        if self.chain_length is not None:
            check_range("chain_length", self.chain_length, 32, 10**9)
        if not 0 < self.effort <= 1e6:
            raise InputError(f"effort must be above 0 and at most 1e6, not {self.effort}")

    def lists_stalls(self, stall_seconds: float) -> bool:
        """For a decoder whose stalls take so long, or 0 if it cannot be stopped early."""
        if self.stalls is None:
            return stall_seconds >= DEAR_STALL and self.effort >= 1
        return self.stalls and stall_seconds > 0

    @property
    def grows_sets(self) -> bool:
        return self.stalls is not False and self.effort >= 1

    def work(self, shard: int) -> float:
        """The modelled core-seconds of the shard with this index."""
        return min(self.effort * _GROWTH ** min(shard, 200), max(_MOST_WORK, self.effort))

    def calls(self, shard: int) -> int | None:
        """The most decoder calls that it and the pilot may make."""
        return None

    def pilot_draws(self, rates: int) -> int:
        """At each of so many error rates."""
        return PILOT_DRAWS

    def grown(self, factor: float) -> "ImportanceSettings":
        """With enough shards for this many times the work."""
        shards = self.shards
        missing = (factor - 1) * sum(map(self.work, range(shards)))
        while missing > 0 and shards < MOST_JOBS:
            missing -= self.work(shards)
            shards += 1
        return replace(self, shards=shards)

"""What a user may choose about importance sampling."""

from dataclasses import dataclass

from failfast.core import InputError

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

    def __post_init__(self) -> None:
        if self.shards < 1:
            raise InputError(f"shards must be at least 1, not {self.shards}")
        if not 0 < self.effort <= 1e9:
            raise InputError(f"effort must be above 0 and at most 1e9, not {self.effort}")

    def work(self, shard: int) -> float:
        """The modelled core-seconds of the shard with this index."""
        return min(self.effort * _GROWTH ** min(shard, 200), max(_MOST_WORK, self.effort))

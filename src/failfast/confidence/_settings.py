"""What a user may choose about the ladder of confidence."""

from dataclasses import dataclass

from failfast.core import MOST_JOBS, check_range

MOST_EFFORT = 4**7


@dataclass(frozen=True, kw_only=True)
class ConfidenceSettings:
    populations: int = 8
    """How many independent populations descend. Their spread gives the interval."""
    effort: int = 1
    """A factor on the decoder calls of each population, and on those of the pilot."""

    def __post_init__(self) -> None:
        check_range("populations", self.populations, 2, MOST_JOBS)
        check_range("effort", self.effort, 1, MOST_EFFORT)

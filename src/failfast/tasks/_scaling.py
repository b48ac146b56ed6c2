"""Sharing a factor on the effort between the number of jobs and the work of each."""

import math
from typing import TypeVar

Work = TypeVar("Work", int, float)


def scaled_jobs(jobs: int, scale: float, fewest: int = 1) -> tuple[int, float]:
    """The number of jobs, and the factor that is left for the work of each.

    Above 1 there are more jobs. Below it there are fewer, and then each does less.
    """
    least = min(jobs, fewest)
    if jobs * scale >= least:
        return math.ceil(jobs * scale), 1.0
    return least, jobs * scale / least


def shrunk(work: Work, factor: float, least: Work) -> Work:
    """Scaled, but not below `least` unless it was so before."""
    value = max(work * factor, min(work, least))
    return round(value) if isinstance(least, int) else value

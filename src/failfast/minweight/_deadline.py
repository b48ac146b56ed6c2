"""The one clock in this package. Only a user's `budget` sets a deadline; the workflow sets none."""

import math
import time


def seconds_left(deadline: float | None) -> float:
    """A deadline is a time since the epoch, so that it means the same in a worker process."""
    return math.inf if deadline is None else deadline - time.time()


def late(deadline: float | None) -> bool:
    return seconds_left(deadline) <= 0

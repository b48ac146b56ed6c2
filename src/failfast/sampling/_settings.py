"""What a user can say about sampling."""

import math
from dataclasses import dataclass

from failfast.core import MOST_JOBS, InputError, check_range
from failfast.spectrum import check_onset

MAX_SHOTS = 10**15
"""Counts up to here are exact in double precision."""
_MOST_EFFORT = 10**9


@dataclass(frozen=True, kw_only=True)
class SamplingSettings:
    """Settings of fixed-weight and direct sampling."""

    shards: int = 2
    """How many equal shares of sampling to run, each as a job. Raising it runs only new ones."""
    shots: int | None = None
    """Shots in each shard. By default they follow from `effort`."""
    effort: float = 10.0
    """The work of a shard, unless `shots` is given, in modelled (not timed) core-seconds."""
    weights: tuple[int, ...] = ()
    """The weights to sample. By default a pilot chooses them."""
    rates: tuple[float, ...] | None = None
    """Physical error rates to sample directly. By default those within reach; empty for none."""
    pseudothreshold: float | None = None
    """A rough guess of the p at which P(p) = p. With `onset_weight` it guides the pilot."""
    onset_weight: int | None = None
    """The fewest faults expected to make the decoder fail. It only guides where shots go."""
    onset_fraction: float | None = None
    """The fraction expected to fail at `onset_weight`. It only guides where shots go."""

    def __post_init__(self) -> None:
        check_range("shards", self.shards, 1, MOST_JOBS)
        if self.shots is not None:
            check_shots(self.shots)
        if any(weight < 1 for weight in self.weights):
            raise InputError(f"weights must be at least 1, not {min(self.weights)}")
        positive = [
            ("the effort", self.effort),
            ("the pseudothreshold", self.pseudothreshold),
        ]
        for name, value in [*positive, *(("an error rate", p) for p in self.rates or ())]:
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number, not {value:g}")
        check_range("effort", self.effort, 0, _MOST_EFFORT)
        check_onset(self.onset_weight, self.onset_fraction)
        if self.pseudothreshold is not None and self.onset_weight is None:
            raise InputError(
                "a pseudothreshold needs an onset weight too, such as half the distance"
            )


def check_shots(shots: int) -> None:
    if not 1 <= shots <= MAX_SHOTS:
        raise InputError(f"the number of shots must be from 1 to {MAX_SHOTS:.0e}, not {shots}")

"""How a limit on the clock is shared between the steps of an analysis."""

import math
import time
from dataclasses import dataclass, field

from failfast.core import InputError

_SLACK_SHARE, _SLACK_SECONDS = 0.1, 5.0
"""The promise: a call ends within this share of its budget, and so many seconds, after it."""
_LOADED, _GATHERED, _STORED, _DRAWN = 0.3, 0.45, 0.68, 0.72
"""How far into that slack each step may run. The rest is for Python to start and to stop."""
_LAST_TASK, _PRINTED = 0.6, 0.85
"""The same for the command of one technique, which writes no report."""
_REPORT_SHARE, _REPORT_SECONDS = 0.2, 10.0
"""Work ends early for a report: by this share of the budget, or so many seconds for each system."""
_CHECK_SHARE = 0.25
_LEAST_SECONDS = 2.0
"""About a small system's first round. With less for each, no system would get an answer."""


@dataclass(frozen=True)
class Budget:
    """Its deadlines are on the clock of `time.monotonic`, and are infinite without `seconds`."""

    seconds: float | None
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(
                f"the budget must be a positive number of seconds, not {self.seconds:g}"
            )

    def work_limit(self, max_work: float | None) -> float | None:
        """A budget takes the place of the default limit."""
        return math.inf if max_work is None and self.seconds else max_work

    def loading(self, *, has_any: bool) -> float:
        """Once a system is loaded, the others must leave it half of the time, if that is enough to
        make any use of."""
        half = self.started + max(self._length / 2, _LOADED * _SLACK_SECONDS)
        return half if has_any else self._late(_LOADED)

    def checking(self, systems: int) -> float:
        """The seconds in which each decoder must show that it has not changed."""
        return max(self._late(0) - time.monotonic(), 0) * _CHECK_SHARE / systems

    def working(self, left: int, reported: int) -> float:
        """For the first of so many systems that are left, before a report on `reported` systems."""
        now, early = time.monotonic(), min(_REPORT_SHARE * self._length, _REPORT_SECONDS * reported)
        end = self._late(0) - early
        return min(now + max((end - now) / left, _LEAST_SECONDS), end)

    def left(self) -> float:
        """The seconds that loading has left for a technique, which refuses to have none."""
        return max(self._late(0) - time.monotonic(), 1e-6)

    def last_task(self) -> float:
        """For a command that plans its work by the clock, if a task takes longer than planned."""
        return self._late(_LAST_TASK)

    def end(self) -> float:
        return self._late(_PRINTED)

    def gathering(self) -> float:
        slack = _SLACK_SHARE * self._length + _SLACK_SECONDS
        return min(time.monotonic() + _GATHERED * slack, self._late(_GATHERED))

    def storing(self) -> tuple[float, float]:
        """When to begin nothing that can be left out, and when to stop."""
        return (time.monotonic() + self._late(0)) / 2, self._late(_STORED)

    def drawing(self) -> tuple[float, float]:
        return self._late(_GATHERED), self._late(_DRAWN)

    @property
    def _length(self) -> float:
        return self.seconds or math.inf

    def _late(self, share: float) -> float:
        return self.started + (1 + share * _SLACK_SHARE) * self._length + share * _SLACK_SECONDS

    def __str__(self) -> str:
        return f"budget of {self._length:g} seconds"

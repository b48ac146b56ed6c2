"""When to stop replacing SLURM jobs that end early."""

from failfast.cluster._logs import last_error, stated_error
from failfast.cluster._queue import Allocation
from failfast.core import FailfastError

_LIMIT = 12
_WEIGHTS = {"PREEMPTED": 0, "CANCELLED": 1}
_FAILURE, _STATED_FAILURE = 3, 6
"""So a run bears any number of preemptions, and gives up after 12 cancellations in a row, after 4
failures, or after 2 failures whose cause it knows."""
_ADVICE = {
    "TIMEOUT": "No task saved a checkpoint in that time: raise minutes, or use another partition",
    "NOT_CONNECTED": "They run but never join the pool: check interface and worker_interface",
    "HELD": "The scheduler holds them: show its reason to the site's administrators",
    "OUT_OF_MEMORY": "Raise memory_mb under execution, or use another partition",
}


class Patience:
    """Any progress restores it. Jobs that ran side by side count as one try."""

    def __init__(self) -> None:
        self._spent, self._saved_at = 0, 0.0
        self._spent_before: dict[str, int] = {}

    def begin(self, job: Allocation) -> None:
        self._spent_before[job.id] = self._spent

    def restore(self) -> None:
        self._spent = 0
        self._spent_before = dict.fromkeys(self._spent_before, 0)

    def lose(self, job: Allocation, saved_at: float) -> bool:
        """Whether there has been progress, given when a task of that job last saved."""
        before = self._spent_before.pop(job.id, 0)
        if saved_at > self._saved_at:
            self._saved_at = saved_at
            self.restore()
            return True
        stated = stated_error(job.log)
        weight = _STATED_FAILURE if stated else _WEIGHTS.get(job.state, _FAILURE)
        self._spent = max(self._spent, before + weight)
        if self._spent >= _LIMIT:
            cause = stated or _ADVICE.get(job.state) or last_error(job.log) or "It left no log"
            raise FailfastError(
                f"batch jobs keep ending without progress; the last, {job.id}, as {job.seen}. "
                f"{cause[0].upper()}{cause[1:]}. Its log is {job.log}"
            )
        return False

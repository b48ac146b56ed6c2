"""The pool's batch jobs: as many as the work needs, each replaced if it ends or never connects."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from failfast.cluster._others import OtherScheduler
from failfast.cluster._patience import Patience
from failfast.cluster._pool_script import PoolScript, skips_memory
from failfast.cluster._queue import Allocation, Queue
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import SLURM, Ask, Seen

_DEFAULT_MINUTES = 60
_MOST_GROWTH = 4
_IDLE_SECONDS = 30.0
"""An idle job stays this long, which bridges the gap between two stages."""
_CONNECT_SECONDS = 300.0
_WORTH_A_JOB, _GROWTH_SECONDS = 60.0, 15.0
"""The pool takes a job for each minute of forecast work. A forecast may be far too low, so it
takes one more for every 15 s that tasks have been waiting for a worker."""


@dataclass(frozen=True, kw_only=True)
class Demand:
    """The pool as its scheduler sees it."""

    tasks: int
    core_seconds: float
    """The forecast of the jobs that those tasks belong to."""
    busy: Mapping[str, bool]
    """For each SLURM job that has connected, whether it has tasks."""
    saved_at: Callable[[], float]
    """When a task last saved a checkpoint."""


class PoolJobs:
    def __init__(
        self,
        settings: ExecutionSettings,
        run: Path,
        logs: Path,
        command: Sequence[str],
        memory_mb: int,
    ) -> None:
        log = logs / "pool" / "worker-%j.log"
        commands = SLURM if settings.scheduler == "slurm" else OtherScheduler(settings)
        self._queue = Queue("failfast-worker", log, run, settings.poll_seconds, commands)
        self.script, self.patience = PoolScript.of(settings), Patience()
        self.most_workers = settings.workers * settings.pool_jobs
        self._settings, self._text = settings, self.script.text([*command, str(run)])
        self._memory_mb = 0 if skips_memory(settings) else memory_mb
        self.larger = self._longer = 1
        """The factor on the memory, and that on the time."""
        self._connected_at: dict[str, float] = {}
        self._busy_at: dict[str, float] = {}
        self._served_at = self._needed_at = time.monotonic()

    def step(self, demand: Demand) -> None:
        now = time.monotonic()
        for number, is_busy in demand.busy.items():
            self._connected_at[number] = now
            if is_busy or number not in self._busy_at:
                self._busy_at[number] = now
        if demand.tasks <= self._settings.workers * len(demand.busy):
            self._served_at = now
        if demand.tasks:
            self._needed_at = now
        for job in [*self._queue.ended(), *self._drop_unconnected()]:
            self._lose(job, demand)
        self._queue.cancel([job for job in self._queue.jobs if self._is_spare(job, demand)])
        if len(self._queue.jobs) < self._wanted(demand) and self._queue.may_submit:
            self._submit()

    def enlarge(self, beyond: int) -> None:
        """Replace the jobs by ones with more memory than at this factor, if there is more."""
        self.larger = min(max(self.larger, beyond + 1), _MOST_GROWTH)
        self._drop_small()

    def make_room(self, worker_mb: int) -> None:
        """With a quarter to spare, so that each slightly larger system does not replace them."""
        if 0 < self._memory_mb < (needed := self._settings.workers * worker_mb):
            self._memory_mb = needed + needed // 4
            self._drop_small()

    def _drop_small(self) -> None:
        memory = self._ask().memory_mb
        self._queue.cancel([job for job in self._queue.jobs if job.ask.memory_mb < memory])

    def close(self) -> None:
        self._queue.cancel(self._queue.jobs)
        self._queue.close()

    def _wanted(self, demand: Demand) -> int:
        workers, waited = self._settings.workers, time.monotonic() - self._served_at
        worth = demand.core_seconds / workers / _WORTH_A_JOB
        grown = max(math.ceil(worth), len(demand.busy), 1) + int(waited / _GROWTH_SECONDS)
        return min(self._settings.pool_jobs, math.ceil(demand.tasks / workers), grown)

    def _submit(self) -> None:
        if job := self._queue.submit(self._ask(), self._text):
            self.patience.begin(job)

    def _ask(self) -> Ask:
        ask = Ask(
            cpus=self._settings.workers,
            memory_mb=self.larger * self._memory_mb,
            minutes=self._longer * (self._settings.minutes or _DEFAULT_MINUTES),
            options=self.script.options,
        )
        return self._queue.fitted(ask, is_retry=self.larger > 1)

    def _lose(self, job: Allocation, demand: Demand) -> None:
        self._queue.count_loss(job)
        has_progressed = self.patience.lose(job, demand.saved_at())
        if job.state == "OUT_OF_MEMORY" and job.ask.memory_mb >= self._ask().memory_mb:
            self.enlarge(self.larger)
        if job.state == "TIMEOUT" and not has_progressed:
            self._longer = min(self._longer + 1, _MOST_GROWTH)

    def _drop_unconnected(self) -> list[Allocation]:
        def unconnected_seconds(job: Allocation) -> float:
            since_seen = time.monotonic() - self._connected_at.get(job.id, -math.inf)
            return min(job.running_seconds, since_seen)

        silent = [job for job in self._queue.jobs if unconnected_seconds(job) > _CONNECT_SECONDS]
        self._queue.cancel(silent)
        for job in silent:
            job.seen = Seen("NOT_CONNECTED", "None")
        return silent

    def _is_spare(self, job: Allocation, demand: Demand) -> bool:
        since = self._busy_at[job.id] if job.id in demand.busy else self._needed_at
        return time.monotonic() - since > _IDLE_SECONDS

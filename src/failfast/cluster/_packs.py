"""The `job` back end on SLURM: jobs are packed into SLURM jobs, which are replaced if they end."""

import math
import shlex
import shutil
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from failfast.cluster._pack import PackFolder
from failfast.cluster._patience import Patience
from failfast.cluster._queue import Allocation, Queue
from failfast.cluster._service import Reply, Request
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import Ask

_GATHER_SECONDS = 0.7
"""Jobs that become ready within this time of each other are packed together."""
_OVERDUE = 1.5
"""Beyond this multiple of its length or of its share, a pack hands back jobs."""
_LEAST_SHARE = 40.0
"""The seconds of work that are worth a SLURM job, which takes some to start and to end."""
_BRIEF = 5.0
"""A job of fewer seconds may leave cores of its pack idle."""
_MOST_GROWTH = 4
_DEFAULT_MINUTES = 60


@dataclass(eq=False)
class _Pack:
    folder: PackFolder
    job: Allocation
    length: float
    held: dict[int, Request] = field(default_factory=dict)
    busy_since: float = 0.0
    """When its last job ended."""

    @property
    def current_seconds(self) -> float:
        return min(time.monotonic() - self.busy_since, self.job.running_seconds)


class Packs:
    """A `Backend`. `command`, the path of a folder and a number of cores run a pack."""

    def __init__(
        self, settings: ExecutionSettings, run: Path, logs: Path, command: Sequence[str], most: int
    ) -> None:
        name, log = f"failfast-{run.name}", logs / "slurm" / "%j.log"
        self._queue, self._patience = Queue(name, log, run, settings.poll_seconds), Patience()
        self._settings, self._run, self._command, self._most = settings, run, command, most
        self._packs: list[_Pack] = []
        self._waiting: list[Request] = []
        self._timed: dict[str, tuple[float, float]] = {}
        """The core-seconds that the jobs of each kind have taken, and were forecast to take."""
        self._ends: Counter[tuple[int, str]] = Counter()
        """How often a pack has ended in each state while it ran each job."""
        self._share = _LEAST_SHARE
        """The most seconds of work that a pack holds, so that work spreads over many."""
        self._made, self._due, self._arrived_at = 0, 0.0, 0.0

    def add(self, request: Request) -> None:
        if not self._waiting:
            self._arrived_at = time.monotonic()
        self._waiting.append(request)

    def step(self) -> list[Reply]:
        if time.monotonic() < self._due:
            return []
        ended, replies = self._queue.ended(), []
        for pack in list(self._packs):
            closed = pack.folder.is_closed
            replies += self._collect(pack)
            if closed or pack.job in ended:
                self._retire(pack, closed=closed)
            elif pack.job.running_seconds > _OVERDUE * pack.length or (
                pack.current_seconds > _OVERDUE * self._share
            ):
                self._relieve(pack)
        self._place()
        # Each pack costs a few calls to the shared file system.
        self._due = time.monotonic() + 0.1 + 0.02 * len(self._packs)
        return replies

    def close(self, *, cancel: bool) -> None:
        for pack in self._packs:
            self._take_back(pack)
        busy = [pack for pack in self._packs if pack.folder.numbers("running")]
        queued = [pack.job for pack in self._packs if not pack.job.log.exists()]
        self._queue.cancel(queued + [pack.job for pack in busy if cancel])
        self._queue.close()
        # A pack that finds no folder ends, after the job that it is running.
        shutil.rmtree(self._run, ignore_errors=True)

    def _collect(self, pack: _Pack) -> list[Reply]:
        replies = []
        for reply, seconds in pack.folder.collect():
            if request := pack.held.pop(reply.number, None):
                self._patience.restore()
                # The time of its first job includes the start of Dask.
                if pack.busy_since or seconds > _LEAST_SHARE:
                    self._learn(request, seconds)
                pack.busy_since = time.monotonic()
                replies.append(reply)
        return replies

    def _retire(self, pack: _Pack, *, closed: bool) -> None:
        running = [pack.held[n] for n in pack.folder.numbers("running") if n in pack.held]
        self._packs.remove(pack)
        self._queue.forget([pack.job])
        self._waiting += pack.held.values()
        shutil.rmtree(pack.folder.path, ignore_errors=True)
        if closed and (pack.busy_since or not pack.held):
            return
        self._queue.count_loss(pack.job)
        self._ends.update((request.number, pack.job.state) for request in running)
        self._patience.lose(pack.job, max((each.saved_at() for each in running), default=0.0))

    def _relieve(self, pack: _Pack) -> None:
        """Its forecast was too low, so other packs take over."""
        if len(pack.held) > 1 and (running := pack.folder.numbers("running")):
            if request := pack.held.get(running[0]):
                self._learn(request, max(pack.current_seconds, self._forecast(request)))
            self._take_back(pack)

    def _take_back(self, pack: _Pack, keep: float = -math.inf) -> None:
        """The jobs that it would run last, until it has no more than so many seconds of work."""
        load = self._load(pack)
        for number in sorted(pack.held, reverse=True):
            if load > keep and pack.folder.take_back(number):
                self._waiting.append(request := pack.held.pop(number))
                load -= self._forecast(request)

    def _steal(self, idle: _Pack) -> None:
        """Half of what waits in the fullest pack, which may well be still in the queue."""
        other = max(self._packs, key=lambda pack: len(pack.held) - (pack.job.state == "RUNNING"))
        numbers = other.folder.numbers("waiting")
        for number in numbers[len(numbers) // 2 :]:
            if self._suits(other.held[number], idle) and other.folder.take_back(number):
                self._waiting.append(other.held.pop(number))
                self._fill(idle)

    def _place(self) -> None:
        held = (request for pack in self._packs for request in pack.held.values())
        longest = 60 * self._settings.pack_minutes
        work = sum(min(self._forecast(each), longest) for each in (*self._waiting, *held))
        self._share = max(work / self._most, _LEAST_SHARE)
        for pack in self._packs:
            # Its jobs have proved slower than they were thought to be when it was filled.
            if len(pack.held) > 1 and self._load(pack) > _OVERDUE * self._share:
                self._take_back(pack, max(self._share, *map(self._forecast, pack.held.values())))
        # A long job that starts last would leave the other packs idle.
        self._waiting.sort(key=lambda each: (-each.memory_mb, -each.minutes, -self._forecast(each)))
        # Those that have started come first.
        for pack in sorted(self._packs, key=lambda pack: pack.job.state != "RUNNING"):
            self._fill(pack)
            if not pack.held and pack.job.state == "RUNNING":
                self._steal(pack)
        if time.monotonic() - self._arrived_at < _GATHER_SECONDS:
            return
        # sbatch can be slow, and the jobs that have ended must not wait for it.
        deadline = time.monotonic() + 1
        while self._waiting and len(self._packs) < self._most and self._queue.may_submit:
            self._open_pack()
            if time.monotonic() > deadline:
                break

    def _open_pack(self) -> None:
        first, self._made = self._waiting[0], self._made + 1
        ask, folder = self._ask(first), PackFolder(self._run / f"pack-{self._made}")
        folder.put(first)
        command = shlex.join([*self._command, str(folder.path), str(ask.cpus)])
        script = f"#!/bin/sh\nexec {command}\n"
        if not (job := self._queue.submit(ask, script)):
            shutil.rmtree(folder.path, ignore_errors=True)
            return
        self._patience.begin(job)
        length = 60 * min(self._settings.pack_minutes, ask.minutes / 2)
        self._packs.append(_Pack(folder, job, length, {first.number: self._waiting.pop(0)}))
        self._fill(self._packs[-1])

    def _fill(self, pack: _Pack) -> None:
        if not self._waiting:
            return
        held, life, left = self._load(pack), pack.length - pack.job.running_seconds, []
        for request in self._waiting:
            seconds = self._forecast(request)
            room = min(life, self._share) if pack.held else life
            if held + seconds <= room and self._suits(request, pack):
                pack.folder.put(request)
                pack.held[request.number] = request
                held += seconds
            else:
                left.append(request)
        self._waiting = left

    def _suits(self, request: Request, pack: _Pack) -> bool:
        need, room, seconds = self._ask(request), pack.job.ask, self._forecast(request)
        return (
            (need.cpus == room.cpus or (need.cpus < room.cpus and seconds < _BRIEF))
            and need.options == room.options
            and need.memory_mb <= room.memory_mb
            and need.minutes <= room.minutes
            and seconds <= pack.length - pack.job.running_seconds
        )

    def _forecast(self, request: Request) -> float:
        taken, forecast = self._timed.get(request.kind, (1.0, 1.0))
        return taken / forecast * request.core_seconds / request.cpus

    def _load(self, pack: _Pack) -> float:
        """Its seconds of work. A job that has outlasted them all counts for what it has taken."""
        forecast = sum(map(self._forecast, pack.held.values()))
        return max(forecast, pack.current_seconds) if pack.held else 0.0

    def _learn(self, request: Request, seconds: float) -> None:
        if request.kind:
            taken, forecast = self._timed.get(request.kind, (0.0, 0.0))
            taken += seconds * request.cpus
            self._timed[request.kind] = taken, forecast + request.core_seconds

    def _ask(self, request: Request) -> Ask:
        longer, larger = (
            min(1 + self._ends[request.number, state], _MOST_GROWTH)
            for state in ("TIMEOUT", "OUT_OF_MEMORY")
        )
        ask = Ask(
            cpus=request.cpus,
            memory_mb=larger * request.memory_mb,
            minutes=longer * (request.minutes or _DEFAULT_MINUTES),
            options=request.options,
        )
        return self._queue.fitted(ask, is_retry=larger > 1 or request.attempt > 1)

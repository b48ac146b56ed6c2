"""A run's batch jobs. What is believed of them is checked against the queue at every poll.

A job that SLURM no longer lists has ended, and so has one in any state not known to be alive.
"""

import copy
import math
import re
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from failfast.cluster._ledger import Ledger
from failfast.cluster._logs import last_lines
from failfast.cluster._slurm import SLURM, Ask, Commands, Limits, Refused, Seen, cluster_of
from failfast.core import FailfastError

LEDGER_FILE = "slurm.json"
_JUST_SUBMITTED = Seen("PENDING", "None")
_ALIVE = re.compile(
    r"PENDING|RUNNING|CONFIGURING|COMPLETING|SUSPENDED|STOPPED|RESIZING|SIGNALING|STAGE_OUT"
    r"|REQUEUED|REQUEUE_FED|EXPEDITING|POWER_UP_NODE|REVOKED"
)
"""In a federation, a job that runs on another cluster is revoked on this one."""
_HELD = ("REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT")
_HELD_FOR = re.compile(r"requeued.held|JobHoldMaxRequeue|Reservation.*(Deleted|deleted)")
"""Releases before 23.02 show a job that SLURM has held as pending, with such a reason."""
_NEVER_STARTS = re.compile(
    r"Partition(TimeLimit|Config)|BadConstraints|Invalid(Account|QOS)|\w+NotAllowed|MaxMemPerLimit"
    r"|\w+PerJob\w*|\w+PerNode\w*|QOSMin\w+|DependencyNeverSatisfied|ReservationInvalid"
    r"|Job's (QOS|account) not (permitted|known).*"
)
_LAST_WORDS = {
    "DUE TO TIME LIMIT": "TIMEOUT",
    "DUE TO PREEMPTION": "PREEMPTED",
    "DUE TO NODE FAILURE": "NODE_FAIL",
    "oom-kill": "OUT_OF_MEMORY",
    "oom_kill": "OUT_OF_MEMORY",
    "CANCELLED AT": "CANCELLED",
}
"""How a job that SLURM has forgotten ended, from what slurmstepd wrote into its log."""
_COUNTED_AS = {"PREEMPTED": "preempted", "CANCELLED": "cancelled", "TIMEOUT": "timed_out"}
_NEVER_SECONDS = 15.0
"""SLURM gives some of the reasons that never pass for a moment, while it reconfigures."""
_COMPLETING_SECONDS = 300.0
"""A job on a node that has hung can stay in that state for good."""
_LIMITS_SECONDS = 300.0
_SILENCE_SECONDS = 30 * 60.0
_REFUSAL_SECONDS = 12 * 3600.0
_MOST_ODD_REFUSALS, _LONGEST_PAUSE = 4, 60.0


@dataclass(eq=False, kw_only=True)
class Allocation:
    """One batch job."""

    id: str
    ask: Ask
    log: Path
    seen: Seen = _JUST_SUBMITTED
    since: float
    """When `seen` last changed."""

    @property
    def state(self) -> str:
        return self.seen.state

    @property
    def running_seconds(self) -> float:
        return time.monotonic() - self.since if self.state == "RUNNING" else 0.0


class Queue:
    """Submits jobs under one name, and tells when they end."""

    def __init__(
        self, name: str, log: Path, run: Path, poll_seconds: float, commands: Commands = SLURM
    ) -> None:
        """`log` holds %j, and lies in a folder within the run's logs."""
        commands.require()
        self._commands = commands
        log.parent.mkdir(parents=True, exist_ok=True)
        self.jobs: list[Allocation] = []
        self._name, self._log, self._poll_seconds = name, log, poll_seconds
        self._ledger = Ledger(run=run.name)
        self._written: Ledger | None = None
        self._limits: dict[tuple[str, ...], tuple[Limits, float]] = {}
        self._polled_at = self._answered_at = self._accepted_at = time.monotonic()
        self._refusals, self._next_try = 0, -math.inf
        self._notes: set[str] = set()

    @property
    def may_submit(self) -> bool:
        return time.monotonic() >= self._next_try

    def fitted(self, ask: Ask, *, is_retry: bool) -> Ask:
        """Within the partition's limits. A first try keeps its memory, which it may well need."""
        most = self._limits_of(ask.options)
        if most.minutes and ask.minutes > most.minutes:
            self._note(f"Jobs ask for {most.minutes} min, the time limit of the partition or QOS.")
            ask = replace(ask, minutes=most.minutes)
        if is_retry and most.memory_mb and ask.memory_mb > most.memory_mb:
            ask = replace(ask, memory_mb=most.memory_mb)
        return ask

    def submit(self, ask: Ask, script: str) -> Allocation | None:
        """None if SLURM refuses for now."""
        try:
            number = self._commands.submit(ask, script, self._name, self._log)
        except Refused as refusal:
            self._bear(refusal, ask)
            return None
        self._refusals, self._accepted_at, self._ledger.trouble = 0, time.monotonic(), None
        self._ledger.submitted += 1
        log = self._log.with_name(self._log.name.replace("%j", number))
        self.jobs.append(Allocation(id=number, ask=ask, log=log, since=time.monotonic()))
        return self.jobs[-1]

    def ended(self) -> list[Allocation]:
        """The jobs that have ended since the last poll. They are no longer among `jobs`."""
        ended = []
        if time.monotonic() - self._polled_at >= self._poll_seconds:
            if (listed := self._look()) is not None:
                ended = [job for job in self.jobs if not self._is_alive(job, listed.get(job.id))]
                self.forget(ended)
            self._polled_at = time.monotonic()
        self._record()
        return ended

    def count_loss(self, job: Allocation) -> None:
        name = _COUNTED_AS.get(job.state, "failed")
        setattr(self._ledger, name, getattr(self._ledger, name) + 1)
        self._record()
        _say(f"Batch job {job.id} ended early, as {job.seen}; see {job.log}")

    def forget(self, jobs: Iterable[Allocation]) -> None:
        gone = set(jobs)
        self.jobs = [job for job in self.jobs if job not in gone]

    def cancel(self, jobs: Sequence[Allocation]) -> None:
        for cluster in {cluster_of(job.ask.options) for job in jobs}:
            own = [job.id for job in jobs if cluster_of(job.ask.options) == cluster]
            self._commands.cancel(own, cluster)
        self.forget(jobs)

    def close(self) -> None:
        self.jobs, self._ledger.trouble = [], None
        self._record()

    def _limits_of(self, options: tuple[str, ...]) -> Limits:
        most, read_at = self._limits.get(options, (Limits(), -math.inf))
        if time.monotonic() - read_at > _LIMITS_SECONDS:
            with suppress(Refused):
                most = self._commands.limits(options)
            self._limits[options] = most, time.monotonic()
        return most

    def _bear(self, refusal: Refused, ask: Ask) -> None:
        """A site may word its limit as it likes, but then it has taken other jobs of this run."""
        self._ledger.refused += 1
        self._refusals += 1
        if self.jobs or self._refusals == 1:
            self._accepted_at = time.monotonic()
        is_odd = not refusal.will_pass and not self.jobs and self._refusals >= _MOST_ODD_REFUSALS
        if refusal.is_final or is_odd or time.monotonic() - self._accepted_at > _REFUSAL_SECONDS:
            raise ask.blamed(f"{self._commands.submitter} refused a job: {refusal}")
        self._next_try = time.monotonic() + min(2.0 ** min(self._refusals, 9), _LONGEST_PAUSE)
        self._ledger.trouble = f"{self._commands.submitter} refuses more jobs for now: {refusal}"
        self._note(f"{self._ledger.trouble}. The run waits, and tries again.")

    def _look(self) -> dict[str, Seen] | None:
        listed: dict[str, Seen] = {}
        try:
            for cluster in {cluster_of(job.ask.options) for job in self.jobs}:
                listed |= self._commands.look(self._name, cluster)
        except Refused as silence:
            self._ledger.trouble = f"{self._commands.lister} does not answer: {silence}"
            if time.monotonic() - self._answered_at > _SILENCE_SECONDS:
                raise FailfastError(f"for half an hour, {self._ledger.trouble}") from None
            return None
        self._answered_at = time.monotonic()
        if not self._refusals:
            self._ledger.trouble = None
        return listed

    def _is_alive(self, job: Allocation, seen: Seen | None) -> bool:
        seen = seen or Seen(_last_state(job.log), "None")
        if seen.state in _HELD or (seen.state == "PENDING" and _HELD_FOR.search(seen.reason)):
            # Nothing would release it.
            self._commands.cancel([job.id], cluster_of(job.ask.options))
            seen = Seen("HELD", seen.reason)
        if seen != job.seen:
            self._ledger.requeued += seen.state == "PENDING" and job.state != "PENDING"
            job.seen, job.since = seen, time.monotonic()
        lasted = time.monotonic() - job.since
        is_stuck = seen.state == "PENDING" and _NEVER_STARTS.fullmatch(seen.reason)
        # sbatch has accepted the account. SLURM 23.11 gives this reason if it has no accounting.
        patience = _REFUSAL_SECONDS if seen.reason == "InvalidAccount" else _NEVER_SECONDS
        if is_stuck and lasted > patience:
            raise job.ask.blamed(f"SLURM will never start job {job.id}: {seen.reason}")
        has_hung = seen.state == "COMPLETING" and lasted > _COMPLETING_SECONDS
        if _ALIVE.fullmatch(seen.state) and not has_hung:
            return True
        # Its place under a submit limit is free.
        self._next_try = -math.inf
        return False

    def _record(self) -> None:
        self._ledger.jobs = [{"id": job.id, **job.seen._asdict()} for job in self.jobs]
        if self._ledger != self._written:
            self._ledger.write(self._log.parents[1] / LEDGER_FILE)
            self._written = copy.copy(self._ledger)

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.add(text)
            _say(text)


def _last_state(log: Path) -> str:
    for line in reversed(last_lines(log)):
        for words, state in _LAST_WORDS.items():
            if words in line:
                return state
    # Only a job that has started has a log.
    return "FAILED" if log.exists() else "CANCELLED"


def _say(text: str) -> None:
    # The controller may have died, and its terminal with it.
    with suppress(OSError):
        print(f"Note: {text}", file=sys.stderr, flush=True)

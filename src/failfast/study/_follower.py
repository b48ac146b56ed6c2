"""What the caller keeps of a system's rounds, for the answer if they are stopped."""

import time
from dataclasses import replace

from failfast.analysis import Job, Result, collect
from failfast.study._glimpse import glimpse_job
from failfast.study._loading import Loaded
from failfast.study._local import LocalStore
from failfast.study._narrowing import Narrowing
from failfast.study._rounds import Glimpsed, JobDone, RoundBegun


class Follower:
    def __init__(self, loaded: Loaded, store: LocalStore, narrowing: Narrowing) -> None:
        self.loaded, self.store, self.narrowing = loaded, store, narrowing
        self.waiting_since: float | None = time.monotonic()
        """For the next batch of the glimpse. None once the rounds have begun."""
        self._glimpsed: Glimpsed | None = None
        self._last_round: Result | None = None

    def receive(self, message: Glimpsed | RoundBegun | JobDone | Result) -> None:
        self.waiting_since = None
        if isinstance(message, Glimpsed):
            if self._glimpsed:
                message = replace(message, counts=self._glimpsed.counts + message.counts)
            self._glimpsed, self.waiting_since = message, time.monotonic()
        elif isinstance(message, RoundBegun):
            self.narrowing.begin_round(message.jobs)
        elif isinstance(message, JobDone):
            self.store.hold(message.name, message.result, message.provenance)
            self.narrowing.count_job()
        else:
            self._last_round = message
            self.narrowing.end_round(message)

    def gather(self) -> Result:
        """From every job that has ended. This may take long, since it fits what there is."""
        return self._from(self.store)

    def at_once(self) -> Result:
        if self._last_round:
            return replace(self._last_round, unfinished=("A later round is unfinished.",))
        return self._from(LocalStore(self.loaded.system, None))

    def _from(self, store: LocalStore) -> Result:
        case = self.loaded.case
        if not self._glimpsed or store.has(Job(case, "round")):
            return collect(store, case)
        job = glimpse_job(case)
        store.hold(job.name, self._glimpsed.counts, self._glimpsed.provenance)
        return collect(store, job.case)

"""What the caller keeps of a system's rounds, for the answer if they are stopped."""

import time
from dataclasses import replace

from failfast.analysis import Case, Job, Result, collect
from failfast.cluster import Send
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
        self._latest: Result | None = None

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
            self.hold(message)
            self.narrowing.end_round(message)

    def gather(self, send: Send) -> Result:
        """From every job that has ended. A fit takes long, so a result without it is sent first."""
        case = self.loaded.case
        if not self.store.has(Job(case, "round")):
            case = self._with_glimpse(self.store)
            send(collect(self.store, case.with_settings(fit=None)))
        return collect(self.store, case)

    def hold(self, result: Result) -> None:
        self._latest = result

    def at_once(self) -> Result:
        """The last result that was sent, or else that of the glimpse alone."""
        if self._latest:
            unfinished = self._latest.unfinished or ("A later round is unfinished.",)
            return replace(self._latest, unfinished=unfinished)
        store = LocalStore(self.loaded.system, None)
        return collect(store, self._with_glimpse(store))

    def _with_glimpse(self, store: LocalStore) -> Case:
        if not self._glimpsed:
            return self.loaded.case
        job = glimpse_job(self.loaded.case)
        store.hold(job.name, self._glimpsed.counts, self._glimpsed.provenance)
        return job.case

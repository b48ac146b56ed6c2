"""Running a case's jobs on this machine, round after round, without Snakemake.

This happens in a process that may be killed at any moment, so it reports each step to its parent.
"""

import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from failfast.analysis import (
    Job,
    Result,
    collect,
    compute,
    decision_of,
    each_round,
    round_result,
    side_by_side,
)
from failfast.cluster import (
    ClusterRunner,
    ExecutionSettings,
    HeldProblem,
    Send,
    Submit,
    Workplace,
    local_workers,
)
from failfast.core import Counts
from failfast.study._glimpse import glimpses
from failfast.study._loading import Loaded
from failfast.study._local import LocalStore

_GLIMPSE_SHARE, _PATIENCE_SHARE = 0.5, 0.25
"""Of a system's time: the most that its glimpse takes, and what one task may hold up others for."""


@dataclass(frozen=True)
class Glimpsed:
    counts: Counts
    provenance: Mapping[str, Any]


@dataclass(frozen=True)
class RoundBegun:
    jobs: int


@dataclass(frozen=True)
class JobDone:
    name: str
    result: object
    provenance: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Rounds:
    """Sends those three messages, and the `Result` of each round but the last if `is_watched`."""

    loaded: Loaded
    store: LocalStore
    checkpoints: Path
    settings: ExecutionSettings
    deadline: float | None
    is_watched: bool

    def run(self, send: Send) -> Result:
        problem = HeldProblem(self.loaded.system, self.loaded.build)
        if not self.loaded.case.decoder.is_plug_in:
            # Workers inherit it. A plug-in may hold threads or a device, which a fork would lose.
            problem.decoder()
        seconds = self.deadline and max(self.deadline - time.monotonic(), 0)
        with problem, ExitStack() as stack:
            submit, patience = None, seconds and seconds * _PATIENCE_SHARE
            if self.settings.backend != "inline":
                workers = local_workers(self.settings.workers, is_hasty=True, patience=patience)
                submit = stack.enter_context(workers)
            jobs = _Jobs(self, problem, submit, send)
            if seconds:
                jobs.glimpse(time.monotonic() + seconds * _GLIMPSE_SHARE)
            jobs.run_rounds()
        return collect(self.store, self.loaded.case)


@dataclass(frozen=True)
class _Jobs:
    rounds: Rounds
    problem: HeldProblem
    submit: Submit | None
    send: Send

    def glimpse(self, until: float) -> None:
        case, runner = self.rounds.loaded.case, self._runner("glimpse")
        if case.direct is None or self.rounds.store.has(Job(case, "round")):
            return
        decoder = {"decoder": runner.decoder.key}
        for counts in glimpses(runner, case, self.rounds.settings.workers, until):
            spent = {"core_seconds": runner.core_seconds, "decodes": runner.decodes}
            self.send(Glimpsed(counts, decoder | spent))

    def run_rounds(self) -> None:
        store = self.rounds.store
        for case in each_round(store, self.rounds.loaded.case):
            jobs = [job for job in case.jobs() if not store.has(job)]
            self.send(RoundBegun(len(jobs)))
            for done in self._run_all(jobs):
                self.send(done)
            decision = decision_of(store, case)
            goes_on = decision and (decision.following or case.groups)
            if jobs and self.rounds.is_watched and goes_on and not case.group:
                self.send(round_result(store, case))

    def _run_all(self, jobs: list[Job]) -> Iterator[JobDone]:
        workers = self.rounds.settings.workers
        if workers == 1 and not self.rounds.deadline:
            yield from map(self._run, jobs)
            return
        yield from side_by_side(self._run, jobs, workers)

    def _run(self, job: Job) -> JobDone:
        runner, began = self._runner(job.name), time.thread_time()
        result, provenance = compute(self.rounds.store, job, runner)
        seconds = time.thread_time() - began + (runner.core_seconds if self.submit else 0)
        provenance |= {"core_seconds": seconds, "decodes": runner.decodes}
        self.rounds.store.write(job, result, provenance)
        shutil.rmtree(self.rounds.checkpoints / job.name, ignore_errors=True)
        return JobDone(job.name, result, provenance)

    def _runner(self, name: str) -> ClusterRunner:
        place = Workplace(
            problem=self.problem,
            checkpoints=self.rounds.checkpoints / name,
            settings=self.rounds.settings,
            saves_all=False,
        )
        return ClusterRunner(place, self.submit, progress=False)

"""A brief run of each technique, from which the cost of its real jobs follows.

A model of work cannot know that a search will end at once, or how slow a decoder is on the faults
that a technique gives it. This runs in a process that is then thrown away.
"""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from failfast.analysis import STAGES, TECHNIQUES, Case, Job, JobResults, compute
from failfast.decoders import CostModel
from failfast.sampling import SAMPLING
from failfast.study._local import LocalStore
from failfast.tasks import Runner, Technique

_SMALLEST_SCALE = 1e-6


class _Interrupted(BaseException):
    """No handler of a technique's or a decoder's errors may catch it."""


class Rehearsal:
    """`pace` is the decoder's time over its modelled time, until sampling has shown that."""

    def __init__(self, results: JobResults, runner: Runner, cost: CostModel, pace: float) -> None:
        self._case, self._runner, self._pace = results.case, runner, pace
        small = {each.name: _small(each, self._case) for each in TECHNIQUES}
        self._store = LocalStore(results.system, None)
        case = replace(self._case.with_settings(**small), decoder=results.decoder)
        self._found = JobResults(self._store, case)
        for job in case.jobs("cost"):
            self._store.hold(job.name, cost, {})

    def forecasts(self, seconds: float) -> Iterator[dict[str, float]]:
        """For each technique, the seconds of each stage's first job. A stage gets `seconds`."""
        for technique in TECHNIQUES:
            stages = [stage.name for stage in technique.stages if stage.is_costly]
            if not (real := [job for stage in stages for job in self._case.jobs(stage)[:1]]):
                continue
            taken, finished = self._run(technique, seconds)
            pace, forecast = self._pace_of(taken, finished), {}
            if technique is SAMPLING:
                self._pace = pace
            for job in real:
                own = pace if STAGES[job.stage].decodes else 1.0
                spent, whole = taken.get(job.stage, 0.0), own * self._found.work(job)
                if job.stage in finished:
                    whole += spent - own * self._modelled(job.stage)
                forecast[job.name] = max(whole, spent)
            yield forecast

    def _pace_of(self, taken: dict[str, float], finished: set[str]) -> float:
        """A stage of many jobs has nothing to set up. One that was interrupted gives a floor."""
        pace = self._pace
        for stage, spent in taken.items():
            if STAGES[stage].decodes and (modelled := self._modelled(stage)):
                if stage not in finished:
                    pace = max(pace, spent / modelled)
                elif self._case.shape(stage):
                    pace = spent / modelled
        return pace

    def _modelled(self, stage: str) -> float:
        return self._found.work(self._found.case.jobs(stage)[0])

    def _run(self, technique: Technique, seconds: float) -> tuple[dict[str, float], set[str]]:
        """What each stage's first job took, if it began, and the stages in which it ended."""
        case, taken, finished = self._found.case, dict[str, float](), set[str]()
        # Whatever goes wrong is for the real jobs to report.
        with suppress(_Interrupted, Exception):
            for stage in (each for each in technique.stages if each.is_costly):
                needed = (job for job in case.jobs(*stage.needs) if job.stage != "system")
                if not all(map(self._store.has, needed)):
                    break
                # Only the search needs all the jobs of a stage to go on.
                with _at_most(seconds):
                    for job in case.jobs(stage.name)[: 1 if stage.decodes else None]:
                        self._time(job, taken)
                        finished.add(stage.name)
        return taken, finished

    def _time(self, job: Job, taken: dict[str, float]) -> None:
        began = time.process_time()
        try:
            self._store.write(job, *compute(self._store, job, self._runner))
        finally:
            taken.setdefault(job.stage, time.process_time() - began)


def _small(technique: Technique, case: Case) -> Any:
    """A search that decodes nothing stays as it is, since its effort is only a limit."""
    settings = getattr(case, technique.name)
    if not settings or not any(stage.decodes for stage in technique.stages):
        return settings
    settings = technique.scaled(settings, _SMALLEST_SCALE)
    pilot: dict[str, Any] = dict(technique.pilot)
    return replace(settings, **{key: min(getattr(settings, key), pilot[key]) for key in pilot})


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    """Of the processor's time, so that a busy login node gives the same forecast."""

    def interrupt(*_: object) -> None:
        raise _Interrupted

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)

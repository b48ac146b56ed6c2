"""Joining runs on one system under one decoder, without counting any job twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from failfast.analysis._controller.case import Case, Job
from failfast.analysis._controller.collect import collect
from failfast.analysis._controller.jobs import JobResults, JobStore, rounds
from failfast.analysis._evidence import with_floors
from failfast.analysis._findings import Findings
from failfast.analysis._result import Result
from failfast.analysis._techniques import STAGES, TECHNIQUES
from failfast.tasks import Declined

T = TypeVar("T")
_Done = list[tuple[JobStore, Job]]
_FROM_THE_FIRST = ("name", "decoder", "precision", "decoder_grounds", "metadata", "target_rate")


class Collected(NamedTuple):
    store: JobStore
    case: Case
    """Its last round."""
    result: Result

    @classmethod
    def of(cls, store: JobStore, case: Case) -> "Collected":
        return cls(store, rounds(store, case)[-1], collect(store, case))


def pooled(runs: Sequence[Collected]) -> Result:
    """Under the first run's name and fit settings."""
    pool = _Pool(runs)
    for technique in TECHNIQUES:
        pool.found = replace(pool.found, **technique.merged(pool))  # type: ignore[arg-type]
    return Result.of(
        with_floors(pool.found),
        seeds=tuple(dict.fromkeys(seed for run in runs for seed in run.result.seeds)),
        core_seconds=dict(pool.seconds),
        unfinished=tuple(dict.fromkeys(text for run in runs for text in run.result.unfinished)),
        notes=tuple(pool.notes),
        **{name: getattr(runs[0].result, name) for name in _FROM_THE_FIRST},
    )


class _Pool:
    def __init__(self, runs: Sequence[Collected]) -> None:
        self.runs = [run.result.findings for run in runs if run.result.findings]
        self.found, self._first, self.notes = self.runs[0], runs[0], list[str]()
        self.seconds = defaultdict[str, float](float)
        self._done = defaultdict[str, _Done](list)
        # Jobs with one random stream are the same work, wherever it ran.
        jobs = ((run.store, job) for run in runs for job in run.case.jobs() if run.store.has(job))
        for store, job in {job.stream: (store, job) for store, job in jobs}.values():
            if "declined" not in store.provenance(job):
                self._done[job.stage].append((store, job))
            self.seconds[job.stage] += store.provenance(job)["core_seconds"]

    def by_plan(self, stage: str) -> list[Any]:
        """The jobs that it adds up are those of the last stage that it needs."""
        plans, source = defaultdict[str, _Done](list), STAGES[stage].needs[-1]
        for store, job in self._done[source]:
            plans[job.case.keys[source]].append((store, job))
        inputs = map(_Gathered, sorted(plans.values(), key=len, reverse=True))
        return [STAGES[stage].run(each.case.settings(stage), each) for each in inputs]

    def again(self, stage: str) -> Any:
        store, case, _ = self._first
        inputs, settings = _Joined(store, case, self.found), case.settings(stage)
        if settings is None or inputs.optional(STAGES[stage].needs[0], object) is None:
            return None
        try:
            return STAGES[stage].run(settings, inputs)
        except Declined as reason:
            self.note(f"There is no {STAGES[stage].provides} result: {reason}.")
            return None

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)


class _Gathered(JobResults):
    """One plan's results, with the jobs that followed it in any run."""

    def __init__(self, done: _Done) -> None:
        super().__init__(done[0][0], done[0][1].case)
        self._done = sorted(done, key=lambda each: each[1].position)

    def each(self, stage: str, kind: type[T]) -> Iterator[T]:
        if stage != self._done[0][1].stage:
            return super().each(stage, kind)
        return (result for store, job in self._done for result in store.read([job], kind))


class _Joined(JobResults):
    """Each stage's result is its part of the joined findings."""

    def __init__(self, store: JobStore, case: Case, found: Findings) -> None:
        super().__init__(store, case)
        self._read = {name: found.part(x.provides) for name, x in STAGES.items() if x.provides}

"""Gathering a case's jobs into its result, whether or not they have all finished."""

import pkgutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from failfast.analysis._controller.case import Case, Job
from failfast.analysis._controller.jobs import (
    JobResults,
    JobStore,
    all_rounds,
    decision_of,
    distinct_jobs,
    rounds,
)
from failfast.analysis._controller.start import surveys
from failfast.analysis._evidence import with_floors
from failfast.analysis._findings import Findings
from failfast.analysis._result import Result
from failfast.analysis._tables.conclusions import Conclusions
from failfast.analysis._techniques import OWNERS, PARTS, STAGES
from failfast.tasks import Declined

T = TypeVar("T")
_UNSURVEYED = (
    "The fit and the min-weight counts were left out, since they would have taken a large share of "
    "the time. A run with a folder for its report includes them."
)


class _NotYet(Exception):
    """A stage has nothing to work from so far."""


class _SoFar(JobResults):
    """Stands in for a quick stage that has not run, by running it on the inputs that there are."""

    def get(self, stage: str, kind: type[T]) -> T:
        if stage not in self._read and not self.store.has(Job(self.case, stage)):
            if STAGES[stage].is_costly:
                raise _NotYet
            self._read[stage] = STAGES[stage].run(self.case.settings(stage), self)
        return super().get(stage, kind)

    def optional(self, stage: str, kind: type[T]) -> T | None:
        try:
            return self.get(stage, kind) if stage in self.case.keys else None
        except (_NotYet, Declined):
            return None

    def each(self, stage: str, kind: type[T]) -> Iterator[T]:
        if reason := self.declined(stage):
            raise Declined(reason)
        if not (done := [job for job in self.case.jobs(stage) if self.store.has(job)]):
            raise _NotYet
        return self.store.read(done, kind)


def collect(store: JobStore, case: Case) -> Result:
    """The result of a case's latest round: as stored, or else from the jobs done so far."""
    whole, *others = (_collected(store, part) for part in case.parts)
    if not (groups := dict(zip(case.groups, others, strict=True))):
        return whole
    assert whole.findings
    found = {name: each.findings for name, each in groups.items() if each.findings}
    seconds, decodes = spent(store, distinct_jobs(all_rounds(store, case)))
    missed = (f"Group {name}: {each.shortfall}" for name, each in groups.items() if each.shortfall)
    left = (f"Group {name}: {text}" for name, each in groups.items() for text in each.unfinished)
    return replace(
        whole,
        tables=Conclusions(replace(whole.findings, groups=found)),
        core_seconds=seconds,
        decodes=decodes,
        shortfall=" ".join([whole.shortfall, *missed]).strip(),
        unfinished=(*whole.unfinished, *left),
    )


def _collected(store: JobStore, case: Case) -> Result:
    history = rounds(store, case)
    jobs = _SoFar(store, history[-1])
    found, notes = _gathered(jobs)
    if len(history) > 1 and any(_unfinished(store, history[-1])):
        found = with_floors(replace(found, **_still_better(store, *history[-2:])))
    decision = decision_of(store, history[-1])
    seconds, decodes = spent(store, distinct_jobs(history))
    shortfall = decision.shortfall if decision else ""
    if decision and (goal := history[-1].goal) and not goal.is_reported:
        notes += (_UNSURVEYED,) * any(name in goal.waiting for name in surveys())
    about = _about(jobs, notes) | {"core_seconds": seconds, "decodes": decodes}
    return Result.of(found, shortfall=shortfall, **about)


def round_result(store: JobStore, case: Case) -> Result:
    """The result of this very case, without the account of its work."""
    found, notes = _gathered(jobs := _SoFar(store, case))
    return Result.of(found, **_about(jobs, notes))


def round_findings(store: JobStore, case: Case) -> Findings:
    """What the techniques of this very case have found so far."""
    return _gathered(_SoFar(store, case))[0]


def _gathered(jobs: _SoFar) -> tuple[Findings, tuple[str, ...]]:
    """With a note for each technique that has declined."""
    parts, notes = {}, []
    for name in jobs.case.keys:
        if part := STAGES[name].provides:
            try:
                parts[part] = jobs.get(name, _kind_of(part))
            except Declined as reason:
                notes.append(f"There is no {part} result: {reason}.")
            except _NotYet:
                continue
    return with_floors(Findings(system=jobs.system, rates=jobs.targets, **parts)), tuple(notes)


def _about(jobs: _SoFar, notes: tuple[str, ...]) -> dict[str, Any]:
    case = jobs.case
    return {
        "name": case.name,
        "decoder": jobs.decoder_key or str(jobs.decoder),
        "seeds": (case.seed,),
        "unfinished": tuple(_unfinished(jobs.store, case)),
        "notes": notes,
        "decoder_grounds": jobs.decoder_grounds,
        "metadata": case.metadata,
        "target_rate": case.target_rate,
        "precision": case.goal.precision if case.goal else None,
    }


def spent(store: JobStore, jobs: Sequence[Job]) -> tuple[dict[str, float], int | None]:
    """The core-seconds of each stage, and the decoder calls unless a job did not record them."""
    seconds = dict.fromkeys((job.stage for job in jobs), 0.0)
    decodes = []
    for job in filter(store.has, jobs):
        provenance = store.provenance(job)
        seconds[job.stage] += provenance["core_seconds"]
        decodes.append(provenance.get("decodes"))
    return seconds, None if None in decodes else sum(filter(None, decodes))


def _still_better(store: JobStore, before: Case, now: Case) -> dict[str, Any]:
    """A technique that a round starts afresh keeps its last result until that round is done."""
    earlier, parts = JobResults(store, before), {}
    for name in before.keys:
        if (part := STAGES[name].provides) and not store.has(Job(now, name)):
            first = OWNERS[name].stages[0]
            if first.is_costly and before.keys[first.name] != now.keys[first.name]:
                parts[part] = earlier.optional(name, _kind_of(part))
    if "counts" in parts:
        parts["fit"] = earlier.optional("fit", _kind_of("fit"))
    return parts


def _unfinished(store: JobStore, case: Case) -> Iterator[str]:
    jobs = case.jobs()
    total = Counter(job.stage for job in jobs)
    done = Counter(job.stage for job in jobs if store.has(job))
    for stage, count in total.items():
        if done[stage] < count:
            yield f"Stage {stage}: {done[stage]} of {count} jobs are done."


def _kind_of(part: str) -> Any:
    return pkgutil.resolve_name(PARTS[part].gives)

"""Pooling runs, for instance from two machines, without counting any shard twice."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from failfast.analysis import Case, Job, JobResults, Result, collect, fit_case, rounds, with_floors
from failfast.core import Counts, InputError, slug, total_counts
from failfast.importance import (
    Importance,
    ImportancePlan,
    ImportanceShard,
    estimate_importance,
    pooled_importance,
)
from failfast.splitting import Chain, SplittingPlan, estimate_splitting
from failfast.study._study import Study

T = TypeVar("T")
_Done = list[tuple[Study, Job]]


class _Run(NamedTuple):
    study: Study
    case: Case
    """Its last round."""
    result: Result


def merge_studies(studies: Sequence[Study]) -> list[Result]:
    """One result for each system and decoder, under the first run's name and fit settings."""
    alike: defaultdict[tuple[str, str], list[_Run]] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            result = collect(study, case)
            run = _Run(study, rounds(study, case)[-1], result)
            alike[result.system.key, result.decoder].append(run)
    merged: dict[str, Result] = {}
    for runs in alike.values():
        result = _pooled(runs)
        # A name may have meant another circuit or decoder in another run.
        while slug(result.name).lower() in merged:
            result = replace(result, name=f"other-{result.name}")
        merged[slug(result.name).lower()] = result
    return list(merged.values())


def _pooled(runs: list[_Run]) -> Result:
    # A job's name fixes its random stream, so equal names are the same work, wherever it ran.
    named = {job.name: (s, job) for s, case, _ in runs for job in case.jobs() if s.has(job)}
    done: defaultdict[str, _Done] = defaultdict(list)
    seconds: defaultdict[str, float] = defaultdict(float)
    for study, job in named.values():
        if "declined" not in study.provenance(job):
            done[job.stage].append((study, job))
        seconds[job.stage] += study.provenance(job)["core_seconds"]
    searched = max((run.result for run in runs), key=_search_quality)
    result = replace(
        runs[0].result,
        seeds=tuple(dict.fromkeys(seed for run in runs for seed in run.result.seeds)),
        counts=total_counts(_read(done["shard"], Counts)),
        direct=total_counts(_read(done["direct_shard"], Counts)),
        importance=_importance(done["draws"]),
        logicals=searched.logicals,
        onset=searched.onset,
        weak_spots=max((r.result.weak_spots for r in runs), key=lambda w: w.decodes if w else -1),
        core_seconds=dict(seconds),
        unfinished=tuple(dict.fromkeys(text for run in runs for text in run.result.unfinished)),
        notes=(),
        decodes=None,
        shortfall="",
    )
    return _with_fit(with_floors(_with_chains(result, done["chain"])), runs[0].case)


def _read(done: _Done, kind: type[T]) -> Iterator[T]:
    return (result for study, job in done for result in study.read([job], kind))


def _importance(shards: _Done) -> Importance | None:
    """Each pilot's shards are added up, and then the pilots' results."""
    by_pilot: defaultdict[str, _Done] = defaultdict(list)
    for study, job in shards:
        by_pilot[job.case.keys["pilot"]].append((study, job))
    results = []
    for done in by_pilot.values():
        plan = JobResults(done[0][0], done[0][1].case).get("pilot", ImportancePlan)
        results.append(estimate_importance(plan, _read(done, ImportanceShard)))
    return pooled_importance(results) if results else None


def _with_fit(result: Result, case: Case) -> Result:
    if result.counts is None or case.fit is None:
        return result
    try:
        fit = fit_case(
            case.fit,
            result.counts,
            result.onset,
            result.splitting,
            result.system,
            result.weak_spots,
        )
    except InputError as error:
        return replace(result, fit=None, notes=(*result.notes, f"There is no fit: {error}."))
    return replace(result, fit=fit)


def _with_chains(result: Result, chains: _Done) -> Result:
    """Only chains on one ladder combine, so the ladder with the most of them is kept."""
    if not chains:
        return result
    ((ladder, count),) = Counter(job.case.keys["ladder"] for _, job in chains).most_common(1)
    kept = sorted(
        (found for found in chains if found[1].case.keys["ladder"] == ladder),
        key=lambda found: found[1].position,
    )
    plan = JobResults(kept[0][0], kept[0][1].case).get("ladder", SplittingPlan)
    splitting = estimate_splitting(plan, tuple(_read(kept, Chain)))
    left_out = f"Splitting uses {count} of {len(chains)} chains: the others ran on another ladder."
    return replace(result, splitting=splitting, notes=(left_out,) if count < len(chains) else ())


def _search_quality(result: Result) -> tuple[float, ...]:
    found = result.logicals
    if found is None:
        return ()
    lightest = -(found.distance_high or float("inf"))
    return (found.complete, lightest, found.compressed, result.onset is not None)

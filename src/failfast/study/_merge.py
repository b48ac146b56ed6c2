"""Pooling runs, for instance from two machines, without counting any shard twice."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from failfast.analysis import (
    Case,
    Findings,
    Job,
    JobResults,
    Result,
    collect,
    fit_case,
    rounds,
    with_floors,
)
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
_Noted = tuple[Findings, tuple[str, ...]]
_Done = list[tuple[Study, Job]]


class _Run(NamedTuple):
    study: Study
    case: Case
    """Its last round."""
    result: Result
    found: Findings


def merge_studies(studies: Sequence[Study]) -> list[Result]:
    """One result for each system and decoder, under the first run's name and fit settings."""
    alike: defaultdict[tuple[str, ...], list[_Run]] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            result = collect(study, case)
            assert result.findings
            run = _Run(study, rounds(study, case)[-1], result, result.findings)
            # A plug-in keeps its name when it is edited.
            code = case.decoder_digest if case.decoder.is_plug_in else ""
            alike[result.system.key, result.decoder, code].append(run)
    return named_apart(map(_pooled, alike.values()))


def named_apart(results: Iterable[Result]) -> list[Result]:
    """A name may have meant another circuit or decoder in another run."""
    named: dict[str, Result] = {}
    for result in results:
        names = (f"{'other-' * k}{result.name}" for k in itertools.count())
        name = next(each for each in names if slug(each).lower() not in named)
        named[slug(name).lower()] = replace(result, name=name)
    return list(named.values())


def _pooled(runs: list[_Run]) -> Result:
    # Jobs with one random stream are the same work, wherever it ran.
    jobs = ((run.study, job) for run in runs for job in run.case.jobs() if run.study.has(job))
    done: defaultdict[str, _Done] = defaultdict(list)
    seconds: defaultdict[str, float] = defaultdict(float)
    for study, job in {job.stream: (study, job) for study, job in jobs}.values():
        if "declined" not in study.provenance(job):
            done[job.stage].append((study, job))
        seconds[job.stage] += study.provenance(job)["core_seconds"]
    searched = max((run.found for run in runs), key=_search_quality)
    found = replace(
        runs[0].found,
        counts=total_counts(_read(done["shard"], Counts)),
        direct=total_counts(_read(done["direct_shard"], Counts)),
        importance=_importance(done["draws"]),
        logicals=searched.logicals,
        onset=searched.onset,
        weak_spots=max((r.found.weak_spots for r in runs), key=lambda w: w.decodes if w else -1),
    )
    found, of_chains = _with_chains(found, done["chain"])
    found, of_fit = _with_fit(with_floors(found), runs[0].case)
    first = ("name", "decoder", "precision", "decoder_grounds", "metadata", "target_rate")
    return Result.of(
        found,
        seeds=tuple(dict.fromkeys(seed for run in runs for seed in run.result.seeds)),
        core_seconds=dict(seconds),
        unfinished=tuple(dict.fromkeys(text for run in runs for text in run.result.unfinished)),
        notes=(*of_chains, *of_fit),
        **{name: getattr(runs[0].result, name) for name in first},
    )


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


def _with_fit(result: Findings, case: Case) -> _Noted:
    if result.counts is None or case.fit is None:
        return result, ()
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
        return replace(result, fit=None), (f"There is no fit: {error}.",)
    return replace(result, fit=fit), ()


def _with_chains(result: Findings, chains: _Done) -> _Noted:
    """Only chains on one ladder combine, so the ladder with the most of them is kept."""
    if not chains:
        return result, ()
    ((ladder, count),) = Counter(job.case.keys["ladder"] for _, job in chains).most_common(1)
    kept = sorted(
        (found for found in chains if found[1].case.keys["ladder"] == ladder),
        key=lambda found: found[1].position,
    )
    plan = JobResults(kept[0][0], kept[0][1].case).get("ladder", SplittingPlan)
    splitting = estimate_splitting(plan, tuple(_read(kept, Chain)))
    left_out = f"Splitting uses {count} of {len(chains)} chains: the others ran on another ladder."
    return replace(result, splitting=splitting), (left_out,) if count < len(chains) else ()


def _search_quality(result: Findings) -> tuple[float, ...]:
    found = result.logicals
    if found is None:
        return ()
    lightest = -(found.distance_high or float("inf"))
    return (found.complete, lightest, found.compressed, result.onset is not None)

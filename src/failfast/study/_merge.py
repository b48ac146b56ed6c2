"""Pooling runs, for instance from two machines, without counting any shard twice."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from failfast._names import slug
from failfast.sampling._counts import Counts
from failfast.splitting._chain import Chain
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._stages import estimate_splitting
from failfast.store._results import Result
from failfast.store._shards import read_provenance
from failfast.study._collect import collect, with_fit
from failfast.study._shelf import Shelf, read_job, total
from failfast.study._study import Job, Study


class _Run(NamedTuple):
    shelf: Shelf
    result: Result


def merge_studies(studies: Sequence[Study]) -> list[Result]:
    """One result for each system and decoder, under the first run's name and fit settings."""
    alike: defaultdict[tuple[str, str], list[_Run]] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            result = collect(study, case)
            alike[result.system.key, result.decoder].append(_Run(Shelf(study, case), result))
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
    done: dict[str, tuple[Study, Job]] = {
        job.name: (shelf.study, job)
        for shelf, _ in runs
        for stage in shelf.case.keys
        for job in shelf.case.jobs(stage)
        if shelf.study.shard(job).exists()
    }
    seconds: defaultdict[str, float] = defaultdict(float)
    for study, job in done.values():
        seconds[job.stage] += read_provenance(study.shard(job))["core_seconds"]
    searched = max((run.result for run in runs), key=_search_quality)
    result = replace(
        runs[0].result,
        seeds=tuple(dict.fromkeys(seed for run in runs for seed in run.result.seeds)),
        counts=total(
            read_job(*found, Counts) for found in done.values() if found[1].stage == "shard"
        ),
        logicals=searched.logicals,
        onset=searched.onset,
        core_seconds=dict(seconds),
        unfinished=tuple(dict.fromkeys(text for run in runs for text in run.result.unfinished)),
        notes=(),
    )
    chains = [found for found in done.values() if found[1].stage == "chain"]
    return with_fit(_with_chains(result, chains), runs[0].shelf.case)


def _with_chains(result: Result, chains: list[tuple[Study, Job]]) -> Result:
    """Only chains on one ladder combine, so the ladder with the most of them is kept."""
    if not chains:
        return result
    ((ladder, count),) = Counter(job.case.keys["ladder"] for _, job in chains).most_common(1)
    kept = sorted(
        (found for found in chains if found[1].case.keys["ladder"] == ladder),
        key=lambda found: found[1].position,
    )
    plan = Shelf(kept[0][0], kept[0][1].case).get("ladder", SplittingPlan)
    splitting = estimate_splitting(plan, tuple(read_job(*found, Chain) for found in kept))
    left_out = f"Splitting uses {count} of {len(chains)} chains: the others ran on another ladder."
    return replace(result, splitting=splitting, notes=(left_out,) if count < len(chains) else ())


def _search_quality(result: Result) -> tuple[float, ...]:
    found = result.logicals
    if found is None:
        return ()
    lightest = -(found.distance_high or float("inf"))
    return (found.complete, lightest, found.compressed, result.onset is not None)

"""From a plan and the work done on it to a set of logicals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Estimate, Ints
from failfast.minweight._findings import MOST_LISTED, Findings
from failfast.minweight._logicals import LogicalSet, SearchCurve
from failfast.minweight._plan import PartPlan
from failfast.minweight._problem import find_rows, problem_of
from failfast.minweight._search import Trials
from failfast.minweight._sites import Differences
from failfast.minweight._symmetry import closure, components
from failfast.minweight._time import time_translations
from failfast.system import System

_MOST_TRIED = 5000
"""Logicals whose sites are checked, which takes about a second."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PartBatch:
    level: str
    """Names the search that `shares` belong to."""
    shares: tuple[int, ...]
    walked: Findings
    trials: tuple[Trials, ...]


def pooled(plan: PartPlan, batches: Sequence[PartBatch]) -> Findings:
    """All findings. The plan's level counts as cleared only if each of its shares is here."""
    found = [plan.findings, *(run.findings for batch in batches for run in batch.trials)]
    found += [replace(batch.walked, cleared=0) for batch in batches]
    ours = [batch for batch in batches if batch.shares and batch.level == plan.level_key]
    if plan.level and len({share for batch in ours for share in batch.shares}) == plan.level.shares:
        found.append(Findings(cleared=min(batch.walked.cleared for batch in ours)))
    return Findings.union(found)


def logical_set(system: System, plan: PartPlan, batches: Sequence[PartBatch]) -> LogicalSet:
    if not plan.has_logicals:
        return LogicalSet(method="linear algebra")
    found = pooled(plan, batches)
    runs = [run for batch in batches for run in batch.trials]
    maps = plan.symmetries + (time_translations(system) if runs or not found.settled else ())
    if not plan.cycles:
        tables = (closure(problem_of(system), table, maps, MOST_LISTED) for table in found.tables)
        found = Findings.of(tables, found.cleared)
    counts = [(cycles.compressed, cycles.expanded) for cycles in plan.cycles] or [
        (len(table), _expanded(system, table)) for table in found.tables
    ]
    lightest, heavier = [*counts, (0, 0)][:2]
    cleared = plan.cycles[-1].weight if plan.cycles else found.cleared
    whole_list = len(found.lightest) == lightest[0]
    return LogicalSet(
        method=_method(plan, found),
        distance_low=min(cleared + 1, found.weight or cleared + 1),
        distance_high=found.weight,
        compressed=lightest[0],
        expanded=lightest[1],
        complete=cleared >= (found.weight or np.inf),
        heavier_compressed=heavier[0],
        heavier_expanded=heavier[1],
        heavier_complete=cleared >= (found.goal or np.inf),
        listed=found,
        cycles=plan.cycles,
        search=_curve(runs, found.lightest, maps) if runs and found.weight and whole_list else None,
    )


def possible_logicals(differences: Differences, found: LogicalSet) -> LogicalSet:
    """Without the logicals that would need two differences of one site."""
    if differences.closed or not found.distance_high:
        return found
    tried = found.listed.lightest[:_MOST_TRIED]
    rows = tried[differences.are_possible(tried)]
    whole = found.complete and len(tried) == found.compressed
    if not rows.size:
        low = found.distance_high + 1 if whole else found.distance_low
        return LogicalSet(method=found.method, distance_low=low, complete=False)
    # Of a logical whose columns have a site in common, only one choice of sites is sure to exist.
    apart = np.array([differences.sites[row].sum(axis=0).max() == 1 for row in rows])
    return LogicalSet(
        method=found.method,
        distance_low=found.distance_low,
        distance_high=found.distance_high,
        compressed=len(rows),
        expanded=_expanded(differences.system, rows[apart]) + int(np.count_nonzero(~apart)),
        complete=whole and bool(apart.all()),
        heavier_complete=False,
        listed=Findings(lightest=rows),
    )


def _method(plan: PartPlan, found: Findings) -> str:
    if plan.route is None:
        return "shortest cycles"
    aids = ["summed detectors"] * bool(plan.route.check_of.size) + ["symmetry"] * bool(
        plan.symmetries
    )
    tree = "decision tree" + (f" with {' and '.join(aids)}" if aids else "")
    return tree if found.settled else f"{tree}, and random search"


def _expanded(system: System, table: Ints) -> int:
    return int(sum(system.multiplicities.astype(object)[table].prod(axis=1)))


def _curve(runs: Sequence[Trials], lightest: Ints, maps: Sequence[Ints]) -> SearchCurve:
    weight = lightest.shape[1]
    weights = np.concatenate([run.weights for run in runs])
    hits = np.concatenate([lightest[:0], *(r.hits for r in runs if r.hits.shape[1] == weight)])
    places = find_rows(hits, lightest)
    hit_at, places = np.flatnonzero(weights == weight)[places >= 0] + 1, places[places >= 0]
    orbit = _orbits(lightest, maps)
    repeated = int((np.bincount(orbit[places])[orbit[places]] > 1).sum())
    return SearchCurve(
        trials=len(weights),
        hit_at=hit_at,
        distinct=np.cumsum(_is_first(places)),
        with_symmetry=np.cumsum(_is_first(orbit[places]) * np.bincount(orbit)[orbit[places]]),
        coverage=Estimate.from_counts(repeated, len(places)) if len(places) else None,
    )


def _orbits(rows: Ints, maps: Sequence[Ints]) -> Ints:
    sources = np.tile(np.arange(len(rows)), len(maps) + 1)
    images = (find_rows(columns[rows], rows) for columns in maps)
    targets = np.concatenate([np.arange(len(rows)), *images])
    return components(len(rows), sources[targets >= 0], targets[targets >= 0])


def _is_first(values: Ints) -> Ints:
    first = np.zeros(len(values), dtype=np.int64)
    first[np.unique(values, return_index=True)[1]] = 1
    return first

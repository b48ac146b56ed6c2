"""The stages of the minimum-weight analysis: plan, batches, merge and onset.

Only `onset_stage` uses the runner's decoder. A `deadline`, as a time since the epoch, cuts the work
short; the results then say what was left undone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import InputError, ViewError, stream
from failfast.events import Event
from failfast.minweight._deadline import late, seconds_left
from failfast.minweight._findings import Findings
from failfast.minweight._joint import decoder_fails, lift, overlap
from failfast.minweight._logicals import Logicals
from failfast.minweight._merge import PartBatch, logical_set, possible_logicals
from failfast.minweight._onset import Onset
from failfast.minweight._plan import PartPlan, SearchPlan, Survey, aim
from failfast.minweight._problem import parts_of, problem_of
from failfast.minweight._restrictions import HEAVIEST_LISTED, RestrictionCounts, count_restrictions
from failfast.minweight._search import TRIALS_PER_TASK, RunTrials, Trials
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._sites import differences_of, spelled_in_cases
from failfast.minweight._tree import WalkShares
from failfast.system import NOT_LINEAR, System
from failfast.tasks import Runner

_FIRST_TRIALS = 60
"""Trials for a first upper bound on the distance. A judgement; the batches improve on it."""
_MOST_WALKS = 64
"""The most tasks in a batch. A judgement between sharing the work and building the tables again."""
_SPARE_PART = 24
"""A task may take this part of all shares' steps beyond its own: an eighth of the effort."""
_RELAXED = (
    "Post-selection or exclusive cases tie the sectors together, so the count is for a decoder "
    "that sees all detectors. One that decodes the sectors apart can fail more, and earlier."
)


@dataclass(frozen=True, eq=False)
class Batch:
    """One batch's part of the work, for the system or for each of its sectors."""

    parts: tuple[PartBatch, ...]


def plan_search(
    runner: Runner, settings: MinweightSettings, seed: int, deadline: float | None = None
) -> SearchPlan:
    """Picks the method, and finds symmetries and first bounds. It ignores `settings.batches`."""
    if runner.system.simulation:
        raise InputError(f"{runner.system.name} has no distance or logicals: {NOT_LINEAR}")
    surveys = runner.run([Survey(part) for part in range(len(parts_of(runner.system)))], "survey")
    plans: list[PartPlan] = []
    for part, plan in enumerate(surveys):
        if _is_cases(runner.system, part):
            plan = replace(
                plan, findings=Findings.union([plan.findings, _seeds(runner.system, plans)])
            )
        elif plan.has_logicals and plan.findings.weight is None:
            task = RunTrials(part=part, trials=_FIRST_TRIALS, seed=seed, labels=(), quick=True)
            (run,) = runner.run([task], "first logicals")
            plan = replace(plan, findings=Findings.union([plan.findings, run.findings]))
        plans.append(aim(runner, part, plan, settings.effort / len(surveys), deadline))
    return SearchPlan(tuple(plans))


def _is_cases(system: System, part: int) -> bool:
    """That part gets no random search: the logicals of the differences serve it far better."""
    return system.has_sites and part == len(parts_of(system)) - 1


def _seeds(system: System, plans: Sequence[PartPlan]) -> Findings:
    problem = problem_of(parts_of(system)[-1])
    found = ((part, table) for part, plan in enumerate(plans) for table in plan.findings.tables)
    tables = (table for each in found for table in spelled_in_cases(system, *each))
    return Findings.of(table[problem.are_logicals(table)] for table in tables)


def search_batch(
    runner: Runner,
    plan: SearchPlan,
    settings: MinweightSettings,
    seed: int,
    index: int,
    deadline: float | None = None,
) -> Batch:
    """Every `settings.batches`-th share of the exact enumeration, and a run of random trials."""
    batches = []
    for part, each in enumerate(plan.parts):
        trials = (
            0 if _is_cases(runner.system, part) else math.ceil(settings.trials / len(plan.parts))
        )
        runs: tuple[Trials, ...] = ()
        if each.has_logicals and (settings.always_search or not each.within_reach):
            runs = _search(runner, part, trials, seed, index, deadline)
        batch = _walk(runner, part, each, index % settings.batches, settings.batches, deadline)
        # A share that ran out of steps leaves the list open after all.
        if batch.shares and not batch.walked.cleared and not runs:
            runs = _search(runner, part, trials, seed, index, deadline)
        batches.append(replace(batch, trials=runs))
    return Batch(tuple(batches))


def _search(
    runner: Runner, part: int, trials: int, seed: int, index: int, deadline: float | None
) -> tuple[Trials, ...]:
    tasks = [
        RunTrials(
            part=part,
            trials=min(TRIALS_PER_TASK, trials - start),
            seed=seed,
            labels=(index, start),
            deadline=deadline,
        )
        for start in range(0, 0 if late(deadline) else trials, TRIALS_PER_TASK)
    ]
    return tuple(runner.run(tasks, "searching for logicals"))


def _walk(
    runner: Runner, part: int, plan: PartPlan, index: int, batches: int, deadline: float | None
) -> PartBatch:
    shares = tuple(range(index, plan.level.shares, batches)) if plan.level else ()
    walked = Findings()
    if plan.route and plan.level and shares and not late(deadline):
        tasks = [
            WalkShares(
                part=part,
                route=plan.route,
                level=plan.level,
                shares=shares[first::_MOST_WALKS],
                deadline=deadline,
                spare=plan.level.steps * plan.level.shares // _SPARE_PART * plan.level.skips_rivals,
            )
            for first in range(min(len(shares), _MOST_WALKS))
        ]
        results = runner.run(tasks, f"logicals up to weight {plan.level.weight}")
        walked = Findings.of_shares([result.findings for result in results])
    return PartBatch(level=plan.level_key, shares=shares, walked=walked, trials=())


def merge_logicals(runner: Runner, plan: SearchPlan, batches: Sequence[Batch]) -> Logicals:
    """What the plan and any of its batches show. Missing batches leave the result incomplete."""
    parts = enumerate(zip(parts_of(runner.system), plan.parts, strict=True))
    sets = [logical_set(s, each, [batch.parts[k] for batch in batches]) for k, (s, each) in parts]
    if not runner.system.has_sites:
        return Logicals(tuple(sets), runner.system.key)
    possible = map(possible_logicals, differences_of(runner.system), sets)
    return Logicals(tuple(possible), runner.system.key, cases=sets[-1])


def onset_stage(
    runner: Runner,
    logicals: Logicals,
    settings: MinweightSettings,
    seed: int,
    deadline: float | None = None,
) -> Onset:
    """The optimal onset, and what the runner's decoder does on the same restrictions."""
    system, first = runner.system, 0
    if Event(system, runner.decoder).discards_late:
        raise InputError("the onset bounds only a decoder whose every answer is kept")
    if logicals.cases and logicals.distance_low is not None:
        # The cases are the last part. They are listed, since counting on a graph knows no sites.
        first, cases = len(logicals.parts), logicals.cases
        whole = cases.listed.settled if cases.cycles else cases.heavier_complete
        logicals = replace(logicals, parts=(replace(cases, cycles=(), heavier_complete=whole),))
    distance = logicals.distance_high
    onset = Onset(
        weight=None,
        faults=system.faults,
        divisor=system.divisor,
        site_size=system.site_size,
        view_error=ViewError.of(system),
        complete=False,
        bound=True,
    )
    if logicals.distance_low is None:
        note = "No undetected error flips an observable, so the best decoder never fails."
        if _is_relaxed(system):
            return replace(onset, complete=True, notes=(note, _RELAXED))
        return replace(onset, complete=True, bound=False, notes=(note,))
    if distance is None:
        return replace(onset, notes=("No logical was found, so the onset is unknown.",))
    weight = (distance + 1) // 2
    # The decoder gets half of the time that is left.
    halfway = deadline and deadline - seconds_left(deadline) / 2
    tried = {
        part: count_restrictions(runner, part, found, settings, seed, halfway)
        for part, found in enumerate(logicals.parts, first)
        if (found.distance_high or math.inf) <= 2 * weight
        and (found.cycles or 2 * weight <= HEAVIEST_LISTED)
    }
    by_part = {part: counts for part, counts in tried.items() if counts}
    if not by_part:
        note = f"The lightest logical found has weight {distance}: too heavy to count its halves."
        return replace(onset, weight=weight, notes=(note,))
    rng = stream(seed, system.key, "onset examples")
    counts = _joint_counts(system, logicals, by_part, rng)
    if system.has_sites and not counts.fails and not system.postselected.size:
        note = f"No shot of {weight} faults was found to fail, so the onset is unknown."
        return replace(onset, notes=(note,))
    complete = all(
        found.heavier_complete and part in by_part
        for part, found in enumerate(logicals.parts, first)
        if (found.distance_low or math.inf) <= 2 * weight
    )
    onset = replace(
        onset,
        weight=weight,
        restrictions=counts.restrictions,
        restrictions_error=counts.restrictions_error,
        fails=counts.fails,
        fails_error=counts.fails_error,
        complete=complete,
        sampled=counts.sampled,
        bound=not complete or len(by_part) > 1 or _is_relaxed(system),
        conditional=distance % 2 == 1 and weight > 1,
    )
    if settings.decodes:
        examples = counts.thin(settings.decodes, rng)
        onset = replace(onset, decoder_fails=decoder_fails(runner, examples, rng, deadline))
    return replace(onset, notes=tuple(_notes(system, logicals, onset, len(by_part))))


def _is_relaxed(system: System) -> bool:
    """Whether the analysis uses a detector that some sector's decoder knows nothing of."""
    known = (np.union1d(sector.detectors, system.postselected) for sector in system.sectors)
    together = system.has_sites or parts_of(system)[0] is system
    return together and any(len(seen) < system.detectors for seen in known)


def _joint_counts(
    system: System,
    logicals: Logicals,
    by_part: dict[int, RestrictionCounts],
    rng: np.random.Generator,
) -> RestrictionCounts:
    """A shot fails if any sector does: add them, less the sets that are restrictions of two."""
    lifted = [
        replace(counts, examples=lift(system, part, counts.examples, rng))
        for part, counts in by_part.items()
    ]
    total = RestrictionCounts.total(lifted)
    overlaps = [
        overlap(system, part, counts, other, logicals.parts[other], rng)
        for part, counts in by_part.items()
        for other in by_part
        if other > part
    ]
    if not overlaps:
        return replace(total, thinned=total.thinned or len(logicals.parts) > 1)
    shared, errors = round(sum(size for size, _ in overlaps)), [error for _, error in overlaps]
    return replace(
        total,
        restrictions=max(total.restrictions - shared, *(each.restrictions for each in lifted)),
        fails=max(total.fails - shared, *(each.fails for each in lifted)),
        restrictions_error=math.hypot(total.restrictions_error, *errors),
        fails_error=math.hypot(total.fails_error, *errors),
        sampled=True,
        thinned=True,
    )


def _notes(system: System, logicals: Logicals, onset: Onset, sectors: int) -> list[str]:
    low, high, weight = logicals.distance_low or 0, logicals.distance_high or 0, onset.weight or 0
    notes = []
    if (low + 1) // 2 < weight:
        notes.append(
            (
                "The search is not complete"
                if system.has_sites
                else f"The distance is between {low} and {high}"
            )
            + f", so failures may begin as early as weight {(low + 1) // 2}. "
            f"The count is a lower bound for weight {weight}"
            + (", for decoders that correct every lighter fault set." if high % 2 else ".")
        )
    elif not onset.complete:
        notes.append("Some logicals may be missing, so the count is a lower bound.")
    if sectors > 1:
        notes.append(
            "The sectors are decoded apart: the count is the sum of theirs, less the fault sets "
            "that are restrictions in two of them."
        )
    elif _is_relaxed(system):
        notes.append(_RELAXED)
    if system.postselected.size:
        notes.append(
            "Only fault sets that pass post-selection count, and the fraction is of all sets, "
            "kept or not."
        )
        if not onset.fails:
            notes.append(
                f"No failing set of weight {weight} was found to pass, so this gives no floor: the "
                f"onset may be as late as weight {high}."
            )
    return notes

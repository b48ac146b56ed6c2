"""The three stages of splitting: plan, run chains, estimate."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from failfast.core import InputError, Point, content_hash
from failfast.events import Event
from failfast.splitting._chain import Chain
from failfast.splitting._descent import Descent
from failfast.splitting._draws import Draw, Drawn, Failures
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._flip import Flip
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._planning import plan_splitting
from failfast.splitting._result import Splitting
from failfast.splitting._settings import SplittingSettings
from failfast.system import FaultSets
from failfast.tasks import Runner
from failfast.weakspots import WeakSpots


def run_splitting(
    runner: Runner,
    settings: SplittingSettings,
    targets: tuple[float, ...],
    seed: int,
    initial: ArrayLike | None = None,
    weak_spots: WeakSpots | None = None,
) -> Splitting:
    """All three stages, at a fixed effort. The search's calls count towards the plan's."""
    cores, searched = (weak_spots.sets, weak_spots.decodes) if weak_spots else (None, 0)
    plan = plan_splitting(runner, settings, targets, seed, cores, searched)
    starts, repeats = range(settings.seeds), range(settings.repeats)
    return estimate_splitting(plan, run_starts(runner, plan, seed, starts, repeats, initial))


def run_chains(
    runner: Runner, plan: SplittingPlan, seed: int, start_index: int, repeats: Sequence[int]
) -> tuple[Chain, ...]:
    """The chains of one start with these repeat indices. None depends on which others run."""
    return run_starts(runner, plan, seed, [start_index], repeats)


def run_starts(
    runner: Runner,
    plan: SplittingPlan,
    seed: int,
    start_indices: Sequence[int],
    repeats: Sequence[int],
    initial: ArrayLike | None = None,
) -> tuple[Chain, ...]:
    """The chains of several starts. With `initial`, flip chains begin every level at that set."""
    if initial is None:
        draws = [_draw_start(plan, seed, index) for index in start_indices]
        starts = runner.run(draws, "splitting: starts")
    else:
        starts = [_given_start(runner, plan, initial)] * len(start_indices)
    work = [
        (Chain.blank(index, repeat, start.point, len(plan.ladder)), _failures(plan, start, index))
        for index, start in zip(start_indices, starts, strict=True)
        for repeat in repeats
    ]
    if plan.moves == "flip":
        flips = [
            Flip(plan=plan, blank=blank, failures=failures, seed=seed, restart=initial is not None)
            for blank, failures in work
        ]
        return tuple(state.chain for state in runner.run(flips, "splitting: chains"))
    descents = [
        Descent(plan=plan, blank=blank, failures=failures, seed=seed) for blank, failures in work
    ]
    chains = tuple(state.chain for state in runner.run(descents, "splitting: chains"))
    if not plan.lower:
        return chains
    lower = run_starts(
        runner, plan.lower, int(content_hash(seed, "lower"), 16), start_indices, repeats
    )
    return tuple(replace(chain, lower=own) for chain, own in zip(chains, lower, strict=True))


def _draw_start(plan: SplittingPlan, seed: int, index: int) -> Draw:
    """A flip chain draws until it has a failure, and a population a fixed number of shots."""
    flips = plan.moves == "flip"
    return Draw(
        where=Point(p=plan.start),
        course=plan.course,
        errors=1 if flips else plan.shots,
        shots=None if flips else plan.shots,
        decodes=plan.limit // 2 if flips else plan.limit * 3 // 4,
        keep=1 if flips else plan.pool,
        seed=seed,
        label=f"start {index}",
        guide=plan.guide,
    )


def _failures(plan: SplittingPlan, start: Drawn, index: int) -> Failures:
    if len(start.failures) or plan.moves != "flip":
        return start.failures
    spare, one = plan.spare, [index % len(plan.spare)]
    sets = FaultSets.from_lists([spare.sets[one[0]]])
    return replace(spare, sets=sets, residual=spare.residual[one], invalid=spare.invalid[one])


def _given_start(runner: Runner, plan: SplittingPlan, initial: ArrayLike) -> Drawn:
    if plan.moves != "flip":
        raise InputError(
            "only flip chains start from a given fault set; it would bias a population"
        )
    system, sets = runner.system, FaultSets.from_lists([initial])
    for column in set(columns := sets.columns.tolist()):
        if (
            not 0 <= column < system.columns
            or columns.count(column) > system.multiplicities[column]
        ):
            raise InputError(f"the system has no column {column}, or not so many copies of it")
    verdicts = Event(system, runner.decoder).judge(sets)
    if not verdicts.failed[0]:
        raise InputError("the initial fault set does not fail, so no chain can start from it")
    failures = Failures(sets=sets, residual=verdicts.residual, invalid=verdicts.invalid)
    return Drawn(point=Point(p=plan.start), failures=failures)

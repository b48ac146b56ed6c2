"""Distance, logicals and onset in one call."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Estimate, InputError, Packed
from failfast.decoders import Decoded, Decoder
from failfast.minweight._deadline import late, seconds_left
from failfast.minweight._findings import MOST_LISTED
from failfast.minweight._logicals import Logicals
from failfast.minweight._merge import pooled
from failfast.minweight._onset import Onset
from failfast.minweight._plan import PartPlan, SearchPlan, aim
from failfast.minweight._problem import find_rows
from failfast.minweight._search import TRIALS_PER_TASK, RunTrials
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._stages import Batch, merge_logicals, onset_stage, plan_search, search_batch
from failfast.system import System
from failfast.tasks import Runner, SerialRunner

_FIRST_EFFORT = 8.0
"""Under a budget, the first round's effort; each later round has four times the last. This and the
values below are judgements, which only decide how the time is divided."""
_MOST_EFFORT = 1e9
_MOST_SEARCH_TASKS = 64
_SHARE_FOR_LOGICALS = 0.8
"""The onset has the rest of the budget, since it is usually far cheaper."""


def find_logicals(
    system: System, *, budget: float | None = None, seed: int = 0, progress: bool = False
) -> Logicals:
    """Find the distance and the minimum-weight logicals, by the best method for the system.

    Args:
        system: The decoding problem.
        budget: Go on until the search is complete or this many seconds have passed. Without it
            the work is fixed, a minute's worth at most, and the result is reproducible.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        `Logicals`, which say what is proven and what is only a bound.

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> failfast.find_logicals(system)
        distance 6 (proven); exactly 84 compressed and 84 expanded logicals of weight 6
    """
    runner = SerialRunner(system, _NoDecoder(), progress)
    return run_logicals(runner, MinweightSettings(), seed, budget)


def find_onset(
    system: System,
    decoder: Decoder | None = None,
    *,
    logicals: Logicals | None = None,
    precision: float = MinweightSettings.precision,
    budget: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Onset:
    """Count the lightest fault sets that even the best decoder fails on.

    Args:
        system: The decoding problem.
        decoder: A decoder to try on the same fault sets.
        logicals: The result of `find_logicals` on this system, to save finding them again.
        precision: The relative standard error to aim at, where there are too many sets to count.
        budget: Stop after about this many seconds. Without it the work is fixed.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        The `Onset`, whose `rate(p)` is a floor under the logical error rate.

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> failfast.find_onset(system)
        onset at weight 3: 744 optimal fails, a fraction of 0.01247 (exact)
    """
    decodes = 0 if decoder is None else MinweightSettings.decodes
    settings = MinweightSettings(precision=precision, decodes=decodes)
    runner = SerialRunner(system, decoder or _NoDecoder(), progress)
    return run_onset(runner, settings, seed, budget, logicals)[1]


def estimate_coverage(
    system: System, logicals: Logicals, *, trials: int = 2000, seed: int = 0, progress: bool = False
) -> Estimate | None:
    """Estimate the fraction of fresh logicals that are already known: the paper's test.

    They come from new trials on the whole system, with no symmetry. A lighter logical counts as
    unknown.

    Args:
        system: The decoding problem.
        logicals: The result of `find_logicals` on it.
        trials: How many random trials to make, rounded up to a multiple of 250.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        The fraction with its interval, or None if no trial reaches the lowest known weight.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> failfast.estimate_coverage(system, failfast.find_logicals(system), trials=250).value
        1.0
    """
    _check_belongs(system, logicals)
    runner, known, hits = SerialRunner(system, _NoDecoder(), progress), 0, 0
    for part, found in enumerate(logicals.parts):
        if not (weight := found.distance_high):
            continue
        tasks = [
            RunTrials(part=part, trials=TRIALS_PER_TASK, seed=seed, labels=(k,), windows=False)
            for k in range(math.ceil(trials / TRIALS_PER_TASK))
        ]
        for run in runner.run(tasks, "fresh logicals"):
            hits += len(run.hits) if run.hits.shape[1] <= weight else 0
            if run.hits.shape[1] == weight:
                listed = find_rows(run.hits, found.listed.lightest) >= 0
                known += len(listed) if found.cycles else int(np.count_nonzero(listed))
    return Estimate.from_counts(known, hits) if hits else None


def run_logicals(
    runner: Runner, settings: MinweightSettings, seed: int, budget: float | None
) -> Logicals:
    if budget is None:
        plan = plan_search(runner, settings, seed)
        whole = replace(settings, batches=1, trials=settings.batches * settings.trials)
        return merge_logicals(runner, plan, [search_batch(runner, plan, whole, seed, 0)])
    return _search_until(runner, settings, seed, _deadline(budget))


def run_onset(
    runner: Runner,
    settings: MinweightSettings,
    seed: int,
    budget: float | None,
    logicals: Logicals | None = None,
) -> tuple[Logicals, Onset]:
    deadline = None if budget is None else _deadline(budget)
    if logicals is None:
        logicals = run_logicals(runner, settings, seed, budget and budget * _SHARE_FOR_LOGICALS)
    _check_belongs(runner.system, logicals)
    if deadline is not None:
        settings = replace(settings, effort=min(max(seconds_left(deadline) / 2, 1), _MOST_EFFORT))
    return logicals, onset_stage(runner, logicals, settings, seed, deadline)


def _search_until(
    runner: Runner, settings: MinweightSettings, seed: int, deadline: float
) -> Logicals:
    """Rounds of growing effort, so that whatever is proven when time runs out is kept."""
    effort = min(_FIRST_EFFORT, max(seconds_left(deadline) / 2, 0.01))
    plan = plan_search(runner, replace(settings, effort=effort), seed, deadline)
    batches: list[Batch] = []
    while not late(deadline) and not all(map(_is_final, plan.parts)):
        trials = math.ceil(min(effort / 2, _MOST_SEARCH_TASKS) * TRIALS_PER_TASK)
        this_round = replace(settings, batches=1, trials=trials)
        batches.append(search_batch(runner, plan, this_round, seed, len(batches), deadline))
        effort = min(4 * effort, _MOST_EFFORT)
        parts = []
        for part, each in enumerate(plan.parts):
            each = replace(each, findings=pooled(each, [batches[-1].parts[part]]))
            parts.append(aim(runner, part, each, effort / len(plan.parts), deadline))
        plan = SearchPlan(tuple(parts))
    return merge_logicals(runner, plan, batches)


def _is_final(plan: PartPlan) -> bool:
    """Whether more work would be in vain: all is found, or a list that is needed is full."""
    full = [t.shape[1] for t in plan.findings.tables if len(t) >= MOST_LISTED]
    return plan.settled or plan.findings.cleared + 1 in full


def _deadline(budget: float) -> float:
    if not 0 < budget < math.inf:
        raise InputError(f"the budget must be a positive number of seconds, not {budget}")
    return time.time() + budget


def _check_belongs(system: System, logicals: Logicals) -> None:
    if logicals.system_key != system.key:
        raise InputError(f"these logicals were not found for {system.name}")


@dataclass(frozen=True)
class _NoDecoder:
    """Stands in where the work needs no decoder."""

    key: str = "none"

    def decode(self, syndromes: Packed) -> Decoded:
        raise InputError("this needs a decoder")

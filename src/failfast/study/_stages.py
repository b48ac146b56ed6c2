"""What each stage of a study computes from the shards before it."""

from collections.abc import Callable
from typing import Any

from failfast._errors import InputError, StoreError
from failfast._tasks import Runner
from failfast.study._shelf import Shelf, total
from failfast.study._study import Case, Job, Study
from failfast.system._system import System

_PLANNED_BY = {"plan": "plan", "shard": "plan", "ladder": "ladder", "chain": "ladder"}


class Declined(Exception):
    """A stage has no answer on this data. The report says why, and the run goes on."""


def targets(case: Case, system: System) -> tuple[float, ...]:
    rates = case.rates or tuple(float(f"{system.p_ref / 10**k:.12g}") for k in range(3))
    for rate in rates:
        system.fault_probability(rate)
    return rates


def seed_of(case: Case, stage: str) -> int:
    """The seed of a technique, from the key of its first stage, which holds the root seed.

    Shards made under different settings thus never share random numbers, and may be pooled.
    """
    return int(case.keys[stage], 16)


def compute(study: Study, job: Job, runner: Runner, provenance: dict[str, Any]) -> object:
    """The job's result. Adds to `provenance` what it was computed with."""
    shelf = Shelf(study, job.case)
    if job.stage in _PLANNED_BY:
        provenance |= {"system_hash": runner.system.key, "decoder": runner.decoder.key}
        # The path follows the config, but an upgrade can change a decoder under the same config.
        planned = shelf.decoder_key(_PLANNED_BY[job.stage])
        if planned not in (None, runner.decoder.key):
            raise StoreError(
                f"{job.case.name} was begun with {planned}, which is now {runner.decoder.key}: "
                "start a new output folder, or change the seed"
            )
    return _STAGES[job.stage](shelf, runner, *job.position)


# The techniques are imported by the stage that needs them, to keep each job's start short.


def _system(shelf: Shelf, runner: Runner) -> object:
    from failfast.study._digests import system_digest

    if system_digest(shelf.case.system) != shelf.case.system_digest:
        raise InputError(f"{shelf.case.system.source} changed after the run began: run again")
    return shelf.case.system.load()


def _plan(shelf: Shelf, runner: Runner) -> object:
    from failfast.sampling._stages import plan_sampling

    case = shelf.case
    assert case.sampling
    return plan_sampling(runner, case.sampling, targets(case, runner.system), seed_of(case, "plan"))


def _shard(shelf: Shelf, runner: Runner, index: int) -> object:
    from failfast.sampling._stages import SamplingPlan, sample_shard

    plan = shelf.get("plan", SamplingPlan)
    return sample_shard(runner, plan, seed_of(shelf.case, "plan"), index)


def _counts(shelf: Shelf, runner: Runner) -> object:
    from failfast.sampling._counts import Counts

    return total(shelf.each("shard", Counts))


def _fit(shelf: Shelf, runner: Runner) -> object:
    from failfast.minweight._onset import Onset
    from failfast.sampling._counts import Counts
    from failfast.splitting._result import Splitting
    from failfast.study._fitting import fit_case

    assert shelf.case.fit
    counts = shelf.get("counts", Counts)
    onset, splitting = shelf.optional("onset", Onset), shelf.optional("rates", Splitting)
    try:
        return fit_case(shelf.case.fit, counts, onset, splitting)
    except InputError as error:
        raise Declined(error) from None


def _distance(shelf: Shelf, runner: Runner) -> object:
    from failfast.minweight._stages import plan_search

    assert shelf.case.minweight
    return plan_search(runner, shelf.case.minweight, seed_of(shelf.case, "distance"))


def _batch(shelf: Shelf, runner: Runner, index: int) -> object:
    from failfast.minweight._plan import SearchPlan
    from failfast.minweight._stages import search_batch

    case, plan = shelf.case, shelf.get("distance", SearchPlan)
    assert case.minweight
    return search_batch(runner, plan, case.minweight, seed_of(case, "distance"), index)


def _logicals(shelf: Shelf, runner: Runner) -> object:
    from failfast.minweight._plan import SearchPlan
    from failfast.minweight._stages import Batch, merge_logicals

    batches = tuple(shelf.each("batch", Batch))
    return merge_logicals(runner, shelf.get("distance", SearchPlan), batches)


def _onset(shelf: Shelf, runner: Runner) -> object:
    from failfast.minweight._logicals import Logicals
    from failfast.minweight._stages import onset_stage

    case, logicals = shelf.case, shelf.get("logicals", Logicals)
    assert case.minweight
    try:
        return onset_stage(runner, logicals, case.minweight, seed_of(case, "distance"))
    except StoreError:
        raise
    except InputError as error:
        raise Declined(error) from None


def _ladder(shelf: Shelf, runner: Runner) -> object:
    from failfast.splitting._stages import plan_splitting

    case = shelf.case
    assert case.splitting
    rates = targets(case, runner.system)
    return plan_splitting(runner, case.splitting, rates, seed_of(case, "ladder"))


def _chain(shelf: Shelf, runner: Runner, seed_index: int, repeat: int) -> object:
    from failfast.splitting._plan import SplittingPlan
    from failfast.splitting._stages import run_chains

    plan = shelf.get("ladder", SplittingPlan)
    (chain,) = run_chains(runner, plan, seed_of(shelf.case, "ladder"), seed_index, [repeat])
    return chain


def _rates(shelf: Shelf, runner: Runner) -> object:
    from failfast.splitting._chain import Chain
    from failfast.splitting._plan import SplittingPlan
    from failfast.splitting._stages import estimate_splitting

    chains = tuple(shelf.each("chain", Chain))
    return estimate_splitting(shelf.get("ladder", SplittingPlan), chains)


_STAGES: dict[str, Callable[..., object]] = {
    "system": _system,
    "plan": _plan,
    "shard": _shard,
    "counts": _counts,
    "fit": _fit,
    "distance": _distance,
    "batch": _batch,
    "logicals": _logicals,
    "onset": _onset,
    "ladder": _ladder,
    "chain": _chain,
    "rates": _rates,
}

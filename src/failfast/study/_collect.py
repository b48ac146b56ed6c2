"""Gathering a case's shards into its result, whether or not the run has finished."""

from dataclasses import replace
from pathlib import Path

from failfast._errors import InputError
from failfast.minweight._logicals import Logicals
from failfast.minweight._onset import Onset
from failfast.sampling._counts import Counts
from failfast.spectrum._fit import Fit
from failfast.splitting._chain import Chain
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._result import Splitting
from failfast.splitting._stages import estimate_splitting
from failfast.store._results import Result
from failfast.store._shards import read_provenance
from failfast.study._fitting import fit_case
from failfast.study._shelf import Shelf, total
from failfast.study._stages import targets
from failfast.study._status import progress
from failfast.study._study import Case, Study
from failfast.system._system import System


def collect(study: Study, case: Case) -> Result:
    """The stored result of each stage, or else an estimate from the shards and chains so far."""
    shelf = Shelf(study, case)
    system = shelf.optional("system", System) or case.system.load()
    stages = progress(study, case)
    result = Result(
        name=case.name,
        system=system,
        decoder=shelf.decoder_key("plan", "ladder") or str(case.decoder.resolve(system)),
        rates=targets(case, system),
        seeds=(case.seed,),
        counts=shelf.optional("counts", Counts) or total(shelf.each("shard", Counts, partial=True)),
        fit=shelf.optional("fit", Fit),
        logicals=shelf.optional("logicals", Logicals),
        onset=shelf.optional("onset", Onset),
        splitting=shelf.optional("rates", Splitting) or _splitting_so_far(shelf),
        core_seconds={stage.stage: stage.core_seconds for stage in stages},
        unfinished=tuple(
            f"Stage {stage.stage}: {stage.done} of {stage.total} jobs are done."
            for stage in stages
            if stage.done < stage.total
        ),
        notes=_declined("onset", [study.shard(job) for job in case.jobs("onset")]),
    )
    return result if result.fit else with_fit(result, case)


def with_fit(result: Result, case: Case) -> Result:
    if result.counts is None or case.fit is None:
        return result
    try:
        return replace(
            result, fit=fit_case(case.fit, result.counts, result.onset, result.splitting)
        )
    except InputError as error:
        return replace(result, fit=None, notes=(*result.notes, f"There is no fit: {error}."))


def _splitting_so_far(shelf: Shelf) -> Splitting | None:
    plan = shelf.optional("ladder", SplittingPlan)
    chains = tuple(shelf.each("chain", Chain, partial=True))
    return estimate_splitting(plan, chains) if plan and chains else None


def _declined(stage: str, paths: list[Path]) -> tuple[str, ...]:
    reasons = (read_provenance(path).get("declined") for path in paths if path.exists())
    return tuple(f"There is no {stage}: {reason}." for reason in reasons if reason)

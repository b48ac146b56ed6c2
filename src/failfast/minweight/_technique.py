"""The min-weight analysis as stages: the distance, batches of the search, and the onset."""

from dataclasses import replace

from failfast.core import InputError, StoreError
from failfast.minweight._evidence import evidence, support
from failfast.minweight._settings import MinweightSettings
from failfast.tasks import (
    Declined,
    Earlier,
    Found,
    Inputs,
    Pool,
    Stage,
    Technique,
    scaled_jobs,
    shrunk,
    without,
)

_LEAST_TRIALS, _LEAST_EFFORT = 200, 10.0
"""The smallest job that `scale` makes. A judgement: a smaller one costs little more than its
start-up, and may end with nothing to show."""
_TRIAL_SECONDS = 0.005
"""A trial counts as several on a large matrix, so that each takes about this long."""
_TABLES_MB = 2500
"""Memory for the look-up tables of the exact search and the table of restrictions. A judgement,
with a wide margin over the 540 MB that bb18-circuit took."""


def _distance(settings: MinweightSettings, inputs: Inputs) -> object:
    """Choose the method, find symmetries and bound the distance."""
    from failfast.minweight._stages import plan_search
    from failfast.system import NOT_LINEAR

    if inputs.system.simulation:
        raise Declined(NOT_LINEAR)
    return plan_search(inputs.runner, settings, inputs.seed)


def _batch(settings: MinweightSettings, inputs: Inputs, index: int) -> object:
    """Search one share of the logicals."""
    from failfast.minweight._plan import SearchPlan
    from failfast.minweight._stages import search_batch

    plan = inputs.get("distance", SearchPlan)
    return search_batch(inputs.runner, plan, settings, inputs.seed, index)


def _logicals(settings: MinweightSettings, inputs: Inputs) -> object:
    """Join the batches."""
    from failfast.minweight._plan import SearchPlan
    from failfast.minweight._stages import Batch, merge_logicals

    batches = tuple(inputs.each("batch", Batch))
    return merge_logicals(inputs.runner, inputs.get("distance", SearchPlan), batches)


def _onset(settings: MinweightSettings, inputs: Inputs) -> object:
    """Count the fails of an optimal decoder, and of the actual one."""
    from failfast.minweight._logicals import Logicals
    from failfast.minweight._stages import onset_stage

    logicals = inputs.get("logicals", Logicals)
    try:
        return onset_stage(inputs.runner, logicals, settings, inputs.seed)
    except StoreError:
        raise
    except InputError as error:
        raise Declined(error) from None


def _batch_work(settings: MinweightSettings, earlier: Earlier, index: int) -> float:
    return settings.effort / settings.batches + settings.trials * _TRIAL_SECONDS


def _onset_work(settings: MinweightSettings, earlier: Earlier) -> float:
    """A restriction is a handful of faults, and about half of them fail."""
    return settings.effort / 2 + settings.decodes * float(earlier.shot_cost.seconds(5, 0.5))


def _scaled(settings: MinweightSettings, scale: float) -> MinweightSettings:
    batches, rest = scaled_jobs(settings.batches, scale)
    trials = shrunk(settings.trials, rest, _LEAST_TRIALS)
    effort = shrunk(settings.effort, scale, _LEAST_EFFORT)
    return replace(settings, batches=batches, trials=trials, effort=effort)


def _merged(pool: Pool) -> dict[str, object]:
    """Those of the run whose search got furthest."""

    def quality(run: Found) -> tuple[float, ...]:
        if (found := run.part("logicals")) is None:
            return ()
        lightest = -(found.distance_high or float("inf"))
        return found.complete, lightest, found.compressed, run.part("onset") is not None

    return {part: max(pool.runs, key=quality).part(part) for part in ("logicals", "onset")}


MINWEIGHT = Technique(
    name="minweight",
    section="Distance, min-weight logicals and the optimal onset",
    settings=MinweightSettings,
    stages=(
        Stage(
            name="distance",
            rule="bound_distance",
            needs=("system",),
            run=_distance,
            identity=lambda settings, request: (request.seed, without(settings, "batches")),
            work=lambda settings, earlier: settings.effort / 2,
            memory_mb=_TABLES_MB,
        ),
        Stage(
            name="batch",
            rule="search_batch",
            needs=("system", "distance"),
            run=_batch,
            # The exact enumeration is dealt out among the batches, so their number matters.
            identity=lambda settings, request: settings.batches,
            shape=lambda settings: (settings.batches,),
            work=_batch_work,
            memory_mb=_TABLES_MB,
        ),
        Stage(
            name="logicals",
            rule="merge_logicals",
            needs=("system", "distance", "batch"),
            run=_logicals,
            work=lambda settings, earlier: 0.0,
            memory_mb=_TABLES_MB,
            provides="logicals",
            gives="failfast.minweight:Logicals",
        ),
        Stage(
            name="onset",
            rule="count_onset",
            needs=("system", "logicals"),
            run=_onset,
            identity=lambda settings, request: request.decoder_digest,
            work=_onset_work,
            memory_mb=_TABLES_MB,
            provides="onset",
            gives="failfast.minweight:Onset",
        ),
    ),
    targets={"logicals": ("batch", "logicals"), "onset": ("onset",)},
    scaled=_scaled,
    merged=_merged,
    surveys=True,
    evidence=evidence,
    place=6,
    floor="the onset",
    support=support,
    pilot={"batches": 1, "effort": 0.5, "trials": 50, "precision": 0.03, "decodes": 200},
)

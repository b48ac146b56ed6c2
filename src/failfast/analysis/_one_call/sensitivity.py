"""Sensitivities in one call."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from failfast.analysis._one_call.importance import checked_importance
from failfast.analysis._one_call.splitting import checked_splitting
from failfast.analysis._sensitivity.result import Held, Sensitivity, drawn_failures, split_failures
from failfast.circuits import groupings_of, sources_of
from failfast.core import Estimate, FailfastError, InputError, content_hash, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.importance import Failures, joined, odd_columns, run_importance, taken
from failfast.splitting import SplittingSettings
from failfast.system import FaultSets, System
from failfast.tasks import Runner, SerialRunner, check_precision, grow

SENSITIVITY_PRECISION = 0.1
_MOST_RUNS = {"importance": 64, "splitting": 8}
_FIRST_PRECISION, _FULL_PRECISION = 0.15, 0.06
"""Of the rate, in the first run of draws and in later ones. The second fills a run's sample."""
_SURVEY_DECODES = 100
_DOMINANT = 10


def sensitivity(
    system: System,
    decoder: Decoder,
    *,
    p: float | None = None,
    by: str | None = None,
    precision: float = SENSITIVITY_PRECISION,
    seed: int = 0,
    progress: bool = False,
) -> Sensitivity:
    """Find how strongly the logical error rate follows each source of noise.

    The failures come from importance sampling where that reaches them all, and otherwise from
    splitting.

    Args:
        system: The decoding problem.
        decoder: Its decoder, which stays as it is while the noise changes.
        p: The physical error rate. By default that of the system as written.
        by: The sources: each "kind" of noise, Stim "tag", "qubit" or "round". By default the first
            of these that the system has.
        precision: Work until no interval reaches further than this share of the largest
            sensitivity.
        seed: The random seed.
        progress: Whether to show progress bars.

    Returns:
        The `Sensitivity` of each source.

    Examples:
        >>> system = failfast.load_system("rs3-circuit")
        >>> found = failfast.sensitivity(system, failfast.Matching(system), by="round")
        >>> sorted(found.sources)
        ['round 1', 'round 2', 'round 3', 'round 4']
    """
    return find_sensitivity(SerialRunner(system, decoder, progress), p, by, precision, seed)


def find_sensitivity(
    runner: Runner, p: float | None, by: str | None, precision: float, seed: int
) -> Sensitivity:
    system = runner.system
    p, by = system.p_ref if p is None else p, by or groupings_of(system)[0]
    system.check_p(p)
    sources_of(system, by)
    check_precision(precision)
    if Event(system, runner.decoder).discards_late:
        raise InputError(
            "sensitivities are not available where shots are discarded after decoding, as under "
            "min_gap: they would leave out how the noise changes the share that is kept"
        )
    source = _runs(runner, p, seed)
    runs = [next(source)]
    found = Sensitivity(system=system, p=p, by=by, held=_pooled(runs))

    def add(more: float) -> bool:
        nonlocal found
        count = min(math.ceil(len(runs) * more), _MOST_RUNS[runs[0].technique] - len(runs))
        runs.extend(itertools.islice(source, count))
        found = replace(found, held=_pooled(runs)) if count else found
        return count > 0

    def needed() -> float:
        reach = max(each.high - each.value for each in found.sources.values())
        return (reach / precision / max(abs(each.value) for each in found.sources.values())) ** 2

    grow(add, needed, planned=True)
    missed = [f"The precision of {precision:g} was not reached."] * (needed() > 1)
    held = found.held._replace(problems=(*found.problems, *missed))
    return replace(found, held=held, dominant=_dominant(runner, held.failures, seed))


def _runs(runner: Runner, p: float, seed: int) -> Iterator[Held]:
    seeds = (int(content_hash(seed, "sensitivity", k), 16) for k in itertools.count())
    first, is_doubted = None, True
    with suppress(InputError):
        survey = run_importance(runner, [p], 1.0, _SURVEY_DECODES, None, seed)
        if survey.parts[0].tuning.gives_estimates:
            draws = checked_importance(runner, [p], _FIRST_PRECISION, None, None, seed)
            first, is_doubted = drawn_failures(draws, p), bool(draws.parts[0].doubt)
    if first and (survey.complete or not first.problems) and not is_doubted:
        yield first
        for each in seeds:
            # Chains stop only once they are sound, however loose the precision.
            precision = _FULL_PRECISION if survey.complete else _FIRST_PRECISION
            yield (
                drawn_failures(run_importance(runner, [p], precision, None, None, each), p) or first
            )
    for each in seeds:
        if not (
            held := split_failures(checked_splitting(runner, SplittingSettings(), (p,), each), p)
        ):
            raise FailfastError(f"splitting met no failure of {runner.system.name} at p = {p:g}")
        yield held


def _pooled(runs: Sequence[Held]) -> Held:
    """Runs of draws count by their size. Each is an estimate of the same rate."""
    runs = list({id(run): run for run in runs}.values())
    sizes = np.array([len(run.failures.weights) for run in runs], dtype=np.float64)
    shares = sizes / sizes.sum()
    labels = [np.unique(run.failures.trials, return_inverse=True)[1] for run in runs]
    failures = Failures(
        faults=joined([run.failures.faults for run in runs]),
        weights=np.concatenate(
            [
                run.failures.weights / run.failures.weights.sum() * run.rate.value * share
                for run, share in zip(runs, shares, strict=True)
            ]
        ),
        trials=np.concatenate([own * len(runs) + k for k, own in enumerate(labels)]),
    )
    value, low, high = np.array([(r.rate.value, r.rate.low, r.rate.high) for r in runs]).T * shares
    total = float(value.sum())
    rate = Estimate(total, total - math.hypot(*(value - low)), total + math.hypot(*(high - value)))
    return Held(failures, rate, runs[0].technique, max((run.problems for run in runs), key=bool))


def _dominant(runner: Runner, failures: Failures, seed: int) -> FaultSets:
    """Failures drawn by weight, each less the faults without which it still fails."""
    system, rng = runner.system, stream(seed, runner.system.key, "dominant failures")
    picked = rng.choice(
        len(failures.weights), _DOMINANT, p=failures.weights / failures.weights.sum()
    )
    sets, cores = odd_columns(taken(failures.faults, picked), system.columns), []
    for index in range(len(sets)):
        faults = sets[index].tolist()
        for column in rng.permutation(faults).tolist():
            fewer = [each for each in faults if each != column]
            if Event(system, runner.decoder).fails(FaultSets.from_lists([fewer]))[0]:
                faults = fewer
        cores.append(tuple(faults))
    return FaultSets.from_lists(dict.fromkeys(cores))

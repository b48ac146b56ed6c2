"""Sensitivities in one call."""

from dataclasses import replace
from typing import Any

from failfast.analysis._controller.alone import Alone
from failfast.analysis._held import Held, drawn_failures, pruned, split_failures
from failfast.analysis._one_call.importance import draws_to, held_to_search
from failfast.analysis._one_call.splitting import split_alone
from failfast.analysis._sensitivity.aims import (
    FIRST_PRECISION,
    Sharp,
    SharpFromChains,
    SharpFromDraws,
    bluntness,
)
from failfast.analysis._sensitivity.result import Sensitivity
from failfast.circuits import groupings_of, sources_of
from failfast.core import FailfastError, InputError, stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.importance import Failures, Importance, SizedDraws
from failfast.splitting import SplittingSettings
from failfast.system import FaultSets, System, taken
from failfast.tasks import Runner, SerialRunner, check_precision

SENSITIVITY_PRECISION = 0.1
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
    alone = Alone(runner, [p], seed)
    first, settings, kind = _drawn(alone) or _split(alone)
    aim = kind(first=first, start=settings, by=by, precision=precision)
    last = alone.run(aim, settings)[-1]
    held = aim.held(getattr(last.case, first.technique), last)
    found = Sensitivity(system=system, p=p, by=by, held=held)
    missed = [f"The precision of {precision:g} was not reached."] * (bluntness(found) > precision)
    held = held._replace(problems=(*held.problems, *missed))
    return replace(found, held=held, dominant=_dominant(runner, held.failures, seed))


def _drawn(alone: Alone) -> tuple[Held, Any, type[Sharp]] | None:
    """None unless draws soundly reach all the failures."""
    try:
        survey = draws_to(alone, 1.0, SizedDraws.within(_SURVEY_DECODES, None))
    except InputError:
        return None
    if not survey.get("weights", Importance).parts[0].tuning.gives_estimates:
        return None
    last = draws_to(alone, FIRST_PRECISION, SizedDraws.within(None, None))
    draws = held_to_search(alone.runner, last.get("weights", Importance), None, alone.seed)
    first = drawn_failures(draws, alone.rates[0])
    if not first or draws.parts[0].doubt or (first.problems and not draws.complete):
        return None
    return first, last.case.settings("draws"), SharpFromDraws


def _split(alone: Alone) -> tuple[Held, Any, type[Sharp]]:
    (p,), settings = alone.rates, SplittingSettings()
    chains = split_alone(alone, settings)
    if not (first := split_failures(chains, p)):
        raise FailfastError(f"splitting met no failure of {alone.runner.system.name} at p = {p:g}")
    return first, settings, SharpFromChains


def _dominant(runner: Runner, failures: Failures, seed: int) -> FaultSets:
    """Failures drawn by weight, each less the faults without which it still fails."""
    system, rng = runner.system, stream(seed, runner.system.key, "dominant failures")
    picked = rng.choice(
        len(failures.weights), _DOMINANT, p=failures.weights / failures.weights.sum()
    )
    cores = pruned(Event(system, runner.decoder), taken(failures.faults, picked), rng)
    return FaultSets.from_lists(dict.fromkeys(tuple(cores[i].tolist()) for i in range(len(cores))))

"""Two studies that are no stage of a case: chains from a logical, and sampling strategies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.choice import build_chosen
from failfast.core import Floats, InputError, Ints, stream
from failfast.paper._data import FEW_FAILURES, Data
from failfast.sampling import Quota, Reference, Simulation, paper_strategy
from failfast.spectrum import Observations, fit_ansatz
from failfast.splitting import Splitting, SplittingPlan, estimate_splitting, run_starts
from failfast.system import System
from failfast.tasks import SerialRunner

_LENGTHS = (0.01, 0.1, 1, 10)
"""T_init, in units of the case's own."""
_DIRECT_P = (0.05, 0.07, 0.09, 0.11, 0.13, 0.15, 0.17)
_FIRST_WEIGHTS = (0, 1, 2, 3, 4, 6, 8, 10)
"""Above the onset."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LogicalStart:
    """Chains that begin every level at one logical operator."""

    weight: int
    chain_length: int
    result: Splitting


@dataclass(frozen=True, eq=False)
class LogicalStarts:
    runs: tuple[LogicalStart, ...]


def start_at_logicals(data: Data, name: str, repeats: int, seed: int) -> LogicalStarts:
    system, plan = data.system(name), data.get(name, "ladder", SplittingPlan)
    runner = SerialRunner(system, build_chosen(data.case(name).decoder, system))
    runs: list[LogicalStart] = []
    for logical in toric_logicals(system):
        for factor in _LENGTHS:
            own = replace(plan, chain_length=max(round(factor * plan.chain_length), 2))
            chains = run_starts(runner, own, seed + len(runs), range(repeats), [0], logical)
            result = estimate_splitting(own, chains)
            runs.append(
                LogicalStart(weight=len(logical), chain_length=own.chain_length, result=result)
            )
    return LogicalStarts(tuple(runs))


def toric_logicals(system: System) -> list[Ints]:
    """The two straight loops around an unrotated torus, the shorter first."""
    width, height = np.bincount(system.actions.indices).tolist()
    return sorted([width * np.arange(height), height * width + np.arange(width)], key=len)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """One sampling strategy, repeated."""

    label: str
    first_weight: int
    direct_share: float | None
    """α, the share of shots that are direct samples, in the test of those."""
    deviations: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    trials: tuple[Trial, ...]
    sound_reference: bool
    """Whether no weight of the reference is undersampled."""


def try_strategies(data: Data, name: str, repeats: int, seed: int) -> Trials:
    counts, objective = data.counts(name), data.fit_settings(name).objective
    if sum(point.errors > 0 for point in counts.by_weight) < 2:
        raise InputError(f"{name} has too few failures to serve as a reference: raise `scale`")
    reference = Reference.through(counts)

    def deviation(simulation: Simulation, quotas: tuple[Quota, ...]) -> float:
        sample = simulation.take(quotas)
        if not any(0 < point.errors < point.shots for point in sample.points):
            return math.inf
        seen = Observations.of(sample)
        fit = fit_ansatz(seen, 6, reference.onset, objective=objective, tolerance=1e-3)
        return reference.max_deviation(fit.curve.log_spectrum)

    trials = []
    for label, first, share, quotas in _strategies(reference):
        simulation = Simulation(reference, stream(seed, "strategies", label, first, share))
        found = np.array([deviation(simulation, quotas) for _ in range(repeats)])
        trials.append(Trial(label=label, first_weight=first, direct_share=share, deviations=found))
    sound = all(point.errors >= FEW_FAILURES for point in counts.by_weight)
    return Trials(trials=tuple(trials), sound_reference=sound)


def _strategies(reference: Reference) -> Iterator[tuple[str, int, float | None, tuple[Quota, ...]]]:
    """Each with its label, its lowest weight, its share of direct samples, and its shots."""
    kinds = [(f"T = {10**n:,}", 10**n, 1, False) for n in (2, 3, 4, 5)] + [
        ("(i) spaced", 10**4, 2, False),
        ("(ii) equal failures", 10**4, 1, True),
        ("(iii) both", 10**4, 2, True),
    ]
    for label, shots, step, equal in kinds:
        for first in (reference.onset + above for above in _FIRST_WEIGHTS):
            weights = range(first, first + 7 * step, step)
            quotas = paper_strategy(reference, shots, weights=weights, equal_failures=equal)
            yield label, first, None, quotas
    weights = range(reference.onset + 2, reference.onset + 16, 2)
    for shots in (10**3, 10**4, 10**5):
        for share in (0.0, 0.2, 0.4, 0.6, 0.8, 1.0):
            direct = round(share * shots)
            quotas = paper_strategy(reference, direct, direct=_DIRECT_P) if direct else ()
            if direct < shots:
                quotas += paper_strategy(reference, shots - direct, weights=weights)
            yield f"T = {shots:,}", weights[0], share, quotas

"""The pilot: which method suits a system and its decoder, and how it is set at each error rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Estimate, stream
from failfast.decoders import Decoder, cost_of
from failfast.importance._cores import Cores
from failfast.importance._listed import ListedMethod, halves_of, shot_seconds
from failfast.importance._method import CORES, DIRECT, Account, Method, Tuning, difficulty_of
from failfast.importance._undetected import LEAST_KEPT, UndetectedMethod
from failfast.importance._walk_pilot import WalkPilot
from failfast.importance._walks import keeps_only_silent_shots, walk_method
from failfast.minweight import MinweightSettings, run_logicals
from failfast.sampling import acceptance
from failfast.system import FaultSets, System
from failfast.tasks import Declined, Runner

PILOT_DRAWS = 500
"""Surface codes up to distance 25 then give the 30 failures that the factors are fitted to."""
_PILOT_SECONDS = 0.5
"""Under a slow decoder the pilot makes fewer draws, so as to cost no more than this."""
_COMMON = 0.02
"""Where this share of the shots fail, plain shots are the cheaper draws."""
_MOST_UNEVEN = 10
"""No error rate gets more than this many times another's work, lest a hopeless one take it all."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ImportancePlan:
    tunings: tuple[Tuning, ...]
    unserved: tuple[str, ...] = ()
    """A sentence for each error rate at which nothing can be drawn."""
    decodes: int = 0

    @property
    def shares(self) -> list[float]:
        """Of the work, for each tuning, so that all come to about the same precision."""
        least = min(tuning.difficulty for tuning in self.tunings)
        if math.isinf(least):
            return [1 / len(self.tunings)] * len(self.tunings)
        needs = [min(tuning.difficulty / least, _MOST_UNEVEN) for tuning in self.tunings]
        return [need / sum(needs) for need in needs]


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuned:
    tuning: Tuning | None = None
    refusal: str = ""
    """Why there is no tuning. It is empty if listed cores may yet serve."""
    decodes: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Tune:
    """The pilot at one error rate."""

    p: float
    draws: int
    seed: int
    cores: FaultSets | None = None

    def steps(self, system: System, decoder: Decoder, resume: Tuned | None) -> Iterator[Tuned]:
        if resume:
            return
        kept, account = acceptance(system, self.p, self.seed), Account()
        if kept.value < LEAST_KEPT:
            yield Tuned(refusal=f"post-selection keeps under {LEAST_KEPT:g} of the shots")
            return
        tuned = self._tuned(system, decoder, kept, account)
        tuning = tuned.tuning and replace(tuned.tuning, kept=kept)
        yield replace(tuned, tuning=tuning, decodes=account.calls)

    def _tuned(self, system: System, decoder: Decoder, kept: Estimate, account: Account) -> Tuned:
        rng = stream(self.seed, system.key, "importance pilot", self.p)
        silent = keeps_only_silent_shots(system)
        if self.cores is not None:
            listed = Tuning(p=self.p, method=CORES, complete=False, cores=self.cores)
            seconds = shot_seconds(system, decoder, self.p, self.cores)
            return Tuned(tuning=replace(listed, trial_seconds=seconds, trial_decodes=kept.value))
        if method := walk_method(system, decoder):
            draws = self.draws if silent else self._affordable(system, decoder)
            tuning = WalkPilot(method, decoder, rng, account).tune(self.p, draws)
            if not silent and _may_be_common(tuning):
                tuning = self._direct(system, decoder, rng, account) or tuning
            if tuning or not silent:
                return Tuned(tuning=tuning)
        if not silent:
            return Tuned()
        tuning = UndetectedMethod(system).tune(self.p, kept, rng)
        return Tuned(tuning=tuning, refusal="" if tuning else "no undetected logical error was met")

    def _affordable(self, system: System, decoder: Decoder) -> int:
        """Only about a tenth of the draws are trails, and go to the decoder itself."""
        weight = system.faults * system.fault_probability(self.p)
        seconds = float(cost_of(decoder, system).seconds(weight, 0.5)) / 10
        return min(self.draws, max(math.ceil(_PILOT_SECONDS / seconds), 20))

    def _direct(
        self, system: System, decoder: Decoder, rng: np.random.Generator, account: Account
    ) -> Tuning | None:
        tuning = Tuning(p=self.p, method=DIRECT, complete=True, trial_decodes=1.0)
        seconds = shot_seconds(system, decoder, self.p, tuning.cores)
        shots = min(self.draws, math.ceil(_PILOT_SECONDS / seconds))
        batch = method_for(system, decoder, tuning).draw(tuning, shots, rng, decoder, account)
        if len(batch.weights) < max(_COMMON * shots, 3):
            return None
        difficulty = difficulty_of(batch.weights, shots, seconds)
        return replace(tuning, trial_seconds=seconds, difficulty=difficulty)


def _may_be_common(tuning: Tuning | None) -> bool:
    return tuning is None or not tuning.upper_bound < _COMMON


def method_for(system: System, decoder: Decoder, tuning: Tuning) -> Method:
    if tuning.method in (CORES, DIRECT):
        return ListedMethod(system, Cores(tuning.cores, system.columns))
    method = UndetectedMethod(system) if tuning.width else walk_method(system, decoder)
    assert method
    return method


def plan_importance(
    runner: Runner, targets: Sequence[float], seed: int, effort: float, draws: int = PILOT_DRAWS
) -> ImportancePlan:
    """`effort` is for the search for logicals, if one is needed. Declines if no p is served."""
    for p in targets:
        runner.system.fault_probability(p)
    tasks = [Tune(p=p, draws=draws, seed=seed) for p in targets]
    found = runner.run(tasks, "importance pilot")
    decodes = sum(each.decodes for each in found)
    if open_ := [i for i, each in enumerate(found) if not each.tuning and not each.refusal]:
        cores, refusal = _listed_cores(runner, seed, effort)
        again = [] if refusal else [replace(tasks[i], cores=cores) for i in open_]
        results = runner.run(again, "listed cores") or [Tuned(refusal=refusal)] * len(open_)
        for index, result in zip(open_, results, strict=True):
            found[index] = result
    if not any(each.tuning for each in found):
        raise Declined(found[0].refusal)
    return ImportancePlan(
        tunings=tuple(each.tuning for each in found if each.tuning),
        unserved=tuple(
            f"Nothing is drawn at p = {p:g}: {each.refusal}."
            for p, each in zip(targets, found, strict=True)
            if each.refusal
        ),
        decodes=decodes,
    )


def _listed_cores(runner: Runner, seed: int, effort: float) -> tuple[FaultSets | None, str]:
    if runner.system.sectors:
        return None, "its sectors are decoded apart, and are not graphs that it can walk on"
    search = MinweightSettings(batches=1, effort=effort, trials=math.ceil(100 * effort))
    cores = halves_of(runner.system, run_logicals(runner, search, seed, None))
    return (cores.sets, "") if len(cores) else (None, "a short search found no logical error")

"""The pilot: which method suits a system and its decoder, and how it is set at each error rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Estimate, Ints, stream
from failfast.decoders import Decoder, cost_of, pace_of
from failfast.importance._cores import Cores
from failfast.importance._grown import GrownMethod, can_grow, with_branching
from failfast.importance._listed import ListedMethod, halves_of, shot_seconds, whole_logicals
from failfast.importance._method import (
    CLUSTERS,
    CORES,
    DIRECT,
    GROWN,
    LEAST_RATE,
    UNDETECTED,
    Account,
    Method,
    Tuning,
    difficulty_of,
)
from failfast.importance._settings import ImportanceSettings
from failfast.importance._stall_search import Kinds, ListStalls, patiences
from failfast.importance._stalls import ClusterMethod, StallMethod, cores_of, tune_stalls
from failfast.importance._undetected import LEAST_KEPT, UndetectedMethod, listed_floor
from failfast.importance._walk_methods import keeps_only_silent_shots, walk_method
from failfast.importance._walk_pilot import WalkPilot
from failfast.minweight import MinweightSettings, listed_logicals, run_logicals
from failfast.sampling import acceptance, mean_faults
from failfast.system import FaultSets, System
from failfast.tasks import Declined, Runner

PILOT_DRAWS = 500
"""Surface codes up to distance 25 then give the 30 failures that the factors are fitted to."""
_PILOT_SECONDS = 0.5
"""Under a slow decoder the pilot makes fewer draws, so as to cost no more than this."""
_COMMON = 0.02
"""Where this share of the shots fail, plain shots are the cheaper draws."""
_STEPS_PER_FAULT = 400
"""Under correlated matching, chains on surface codes forget whether they were covered in 50 to 70
steps for each fault of the core, so half a chain is about three such times."""
_MOST_SEARCH = 1.0
"""A search for logicals gets a shard's effort, but no more than this if another search follows."""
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
            # Listed cores alone give a floor, however much they get.
            needs = [_MOST_UNEVEN**2 if tuning.branching else 1.0 for tuning in self.tunings]
        else:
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
    """Halves of logicals to draw from; or where only silent shots are kept, whole ones."""
    kinds: Kinds | None = None
    """The decoder's stalls, to draw from in their place."""
    grows: bool = False
    """Whether to grow sets beside those halves."""

    def steps(self, system: System, decoder: Decoder, resume: Tuned | None) -> Iterator[Tuned]:
        if resume:
            return
        kept, account = acceptance(system, self.p, self.seed), Account()
        rng = stream(self.seed, system.key, "importance pilot", self.p)
        cores = self.kinds.cores if self.kinds else self.cores
        if kept.value < LEAST_KEPT:
            yield Tuned(refusal=f"post-selection keeps under {LEAST_KEPT:g} of the shots")
        elif keeps_only_silent_shots(system):
            tuning = self._undetected(system, decoder, kept, rng)
            yield Tuned(tuning=tuning, refusal="" if tuning else "it met no logical error")
        elif cores and _underflows(system, self.p, cores):
            yield Tuned(refusal=f"the rate is under {LEAST_RATE:g}, too small to compute with")
        elif self.kinds:
            tuning = tune_stalls(system, decoder, self.p, self.kinds, rng, account)
            yield Tuned(tuning=replace(tuning, kept=kept), decodes=account.calls)
        else:
            tuning = self._decoded(system, decoder, rng, account)
            yield Tuned(tuning=tuning and replace(tuning, kept=kept), decodes=account.calls)

    def _undetected(
        self, system: System, decoder: Decoder, kept: Estimate, rng: np.random.Generator
    ) -> Tuning | None:
        assert self.cores is not None
        method = walk_method(system, decoder)
        tuning = method and WalkPilot(method, decoder, rng, Account()).tune(self.p, self.draws)
        if not (tuning := tuning or UndetectedMethod(system, self.p, self.cores).tune(kept, rng)):
            return None
        floor = listed_floor(
            system, self.p, tuning.cores if tuning.method == UNDETECTED else self.cores, kept
        )
        return replace(tuning, kept=kept, lower_bound=floor)

    def _decoded(
        self, system: System, decoder: Decoder, rng: np.random.Generator, account: Account
    ) -> Tuning | None:
        if self.cores is not None:
            listed = Tuning(p=self.p, method=CORES, complete=False, cores=self.cores)
            seconds = shot_seconds(system, decoder, self.p, self.cores)
            listed = replace(listed, trial_seconds=seconds, trial_decodes=1.0)
            return with_branching(system, decoder, listed, rng, account) if self.grows else listed
        if not (method := walk_method(system, decoder)):
            return None
        draws = self._affordable(system, decoder)
        tuning = WalkPilot(method, decoder, rng, account).tune(self.p, draws)
        if tuning and tuning.upper_bound < _COMMON:
            return tuning
        return self._direct(system, decoder, rng, account) or tuning

    def _affordable(self, system: System, decoder: Decoder) -> int:
        """Only about a tenth of the draws are trails, and go to the decoder itself."""
        weight = mean_faults(system, self.p)
        seconds = float(cost_of(decoder, system).seconds(weight, 0.5)) / 10
        return min(self.draws, max(math.ceil(_PILOT_SECONDS / seconds), 20))

    def _direct(
        self, system: System, decoder: Decoder, rng: np.random.Generator, account: Account
    ) -> Tuning | None:
        tuning = Tuning(p=self.p, method=DIRECT, complete=True, heaviest=1.0, trial_decodes=1.0)
        seconds = shot_seconds(system, decoder, self.p, tuning.cores)
        shots = min(self.draws, math.ceil(_PILOT_SECONDS / seconds))
        batch = method_for(system, decoder, tuning).draw(tuning, shots, rng, decoder, account)
        if len(batch.weights) < max(_COMMON * shots, 3):
            return None
        difficulty = difficulty_of(batch.weights, shots, seconds)
        return replace(tuning, trial_seconds=seconds, difficulty=difficulty)


def _underflows(system: System, p: float, cores: FaultSets) -> bool:
    logs = Cores(cores, system.columns).log_probabilities(system, p)
    return bool(logs.max() < math.log(LEAST_RATE))


def method_for(system: System, decoder: Decoder, tuning: Tuning) -> Method:
    if tuning.stalls:
        kind = ClusterMethod if tuning.method == CLUSTERS else StallMethod
        return kind(system, cores_of(system, tuning))
    if tuning.method == CLUSTERS:
        return GrownMethod(system, Cores(tuning.cores, system.columns))
    if tuning.method in (CORES, GROWN, DIRECT):
        return ListedMethod(system, Cores(tuning.cores, system.columns))
    if tuning.method == UNDETECTED:
        return UndetectedMethod(system, tuning.p, tuning.cores)
    method = walk_method(system, decoder)
    assert method
    return method


def plan_importance(
    runner: Runner,
    targets: Sequence[float],
    settings: ImportanceSettings,
    seed: int,
    draws: int = PILOT_DRAWS,
) -> ImportancePlan:
    """Declines if no error rate is served."""
    for p in targets:
        runner.system.check_p(p)
    silent = keeps_only_silent_shots(runner.system)
    known = _known_logicals(runner, seed, settings.effort) if silent else None
    tasks = [Tune(p=p, draws=draws, seed=seed, cores=known) for p in targets]
    found = runner.run(tasks, "importance pilot")
    decodes = sum(each.decodes for each in found)
    if open_ := [i for i, each in enumerate(found) if not each.tuning and not each.refusal]:
        results = _on_a_hypergraph(runner, [tasks[i] for i in open_], settings, seed)
        for index, result in zip(open_, results, strict=True):
            found[index], decodes = result, decodes + result.decodes
    if not any(each.tuning for each in found):
        raise Declined(found[0].refusal)
    return ImportancePlan(
        tunings=tuple(_with_chains(each.tuning, settings) for each in found if each.tuning),
        unserved=tuple(
            f"Nothing is drawn at p = {p:g}: {each.refusal}."
            for p, each in zip(targets, found, strict=True)
            if each.refusal
        ),
        decodes=decodes,
    )


def _on_a_hypergraph(
    runner: Runner, tasks: list[Tune], settings: ImportanceSettings, seed: int
) -> list[Tuned]:
    """From the decoder's stalls if they are what it fails on, and else from halves of logicals."""
    lists, decodes = settings.lists_stalls(stall := _stall_seconds(runner)), 0
    cores, refusal = _listed_cores(runner, seed, _MOST_SEARCH if lists else settings.effort)
    suited = [can_grow(runner.system, runner.decoder, task.p) for task in tasks]
    tasks = [
        replace(task, cores=cores, grows=suits and settings.grows_sets)
        for task, suits in zip(tasks, suited, strict=True)
    ]
    if lists:
        halves, lowest = cores or FaultSets.from_lists([]), min(task.p for task in tasks)
        (kinds,) = runner.run([ListStalls(p=lowest, halves=halves, seed=seed)], "listing stalls")
        decodes = kinds.decodes
        if settings.stalls or kinds.are_stalls:
            tasks, refusal = [replace(task, kinds=kinds) for task in tasks], ""
    found = [Tuned(refusal=refusal)] * len(tasks) if refusal else runner.run(tasks, "listed cores")
    larger = replace(settings, effort=1)
    could_list = not lists and larger.lists_stalls(stall)
    for index, each in enumerate(found):
        if each.tuning:
            could_grow = suited[index] and larger.grows_sets and not settings.grows_sets
            tuning = replace(each.tuning, could_list_stalls=could_list, could_grow=could_grow)
            found[index] = replace(each, tuning=tuning)
    return [replace(found[0], decodes=found[0].decodes + decodes), *found[1:]]


def _with_chains(tuning: Tuning, settings: ImportanceSettings) -> Tuning:
    length = settings.chain_length or round(_STEPS_PER_FAULT * tuning.core_size)
    return replace(tuning, chain_length=length) if tuning.step_seconds else tuning


def _stall_seconds(runner: Runner) -> float:
    """0 unless the decoder can be stopped early, and runs long enough for that to pay."""
    pace = pace_of(runner.decoder)
    return cost_of(runner.decoder, runner.system).stall if pace and patiences(pace) else 0.0


def _listed_cores(runner: Runner, seed: int, effort: float) -> tuple[FaultSets | None, str]:
    if runner.system.sectors:
        return None, "its sectors are decoded apart, and are not graphs that it can walk on"
    cores = halves_of(runner.system, _search(runner, seed, effort))
    return (cores.sets, "") if len(cores) else (None, "a short search found no logical error")


def _known_logicals(runner: Runner, seed: int, effort: float) -> FaultSets:
    """Those of a sector are not sets of the system's own columns."""
    system = runner.system
    tables = [] if system.sectors else _search(runner, seed, min(effort, _MOST_SEARCH))
    return whole_logicals(system, tables).sets


def _search(runner: Runner, seed: int, effort: float) -> list[Ints]:
    """Light logicals, in a table for each weight."""
    search = MinweightSettings(batches=1, effort=effort, trials=math.ceil(100 * effort))
    return listed_logicals(runner.system, run_logicals(runner, search, seed, None))

"""The controller with one technique, on a runner that the caller holds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from failfast.analysis._controller.case import AimedGoal, Case, Job
from failfast.analysis._controller.compute import compute
from failfast.analysis._controller.jobs import HeldJobs, JobResults, each_round
from failfast.analysis._controller.order import side_by_side
from failfast.analysis._techniques import OWNERS, STAGES, TECHNIQUES
from failfast.core import InputError
from failfast.decoders import FOREIGN, cost_of
from failfast.importance import keeps_only_silent_shots
from failfast.readers import SystemSpec
from failfast.sampling import planned_cost
from failfast.tasks import Aim, OutOfTime, Runner


class Alone:
    """Its runs share their jobs, so a later one computes only what is new."""

    def __init__(
        self, runner: Runner, rates: Sequence[float], seed: int, *, may_time: bool = True
    ) -> None:
        """Where calls or shots are limited, none may be spent on timing the decoder."""
        system = runner.system
        for p in rates:
            system.check_p(p)
        self.runner, self.rates, self.seed = runner, tuple(rates), seed
        if keeps_only_silent_shots(system):  # Its decoder may never have to be built.
            self.cost = FOREIGN.cost(system)
        else:
            self.cost = planned_cost(runner) if may_time else cost_of(runner.decoder, system)
        self._store = HeldJobs(system)
        self._case = Case(
            name=system.name,
            system=SystemSpec(system.name),
            system_digest=system.key,
            decoder=FOREIGN,
            decoder_digest="",
            rates=self.rates,
            seed=seed,
        )
        self._store.hold(Job(self._case, "cost").name, self.cost, {})

    def hold(self, stage: str, result: object) -> None:
        """For later runs to read, as if this stage had given it at its default settings."""
        owner = OWNERS[stage]
        self._case = self._case.with_settings(**{owner.name: owner.settings()})
        self._store.hold(Job(self._case, stage).name, result, {})

    def run(self, aim: Aim, settings: Any, max_work: float = math.inf) -> list[JobResults]:
        """The results of each round that ended in time, from these settings of a technique."""
        technique = next(each for each in TECHNIQUES if isinstance(settings, each.settings))
        name = technique.name
        planned = (name,) * aim.is_first_planned
        goal = AimedGoal(precision=0, max_work=max_work, planned=planned, aim=aim, technique=name)
        first, found = replace(self._case, goal=goal).with_settings(**{name: settings}), []
        try:
            for case in each_round(self._store, first):
                self._finish(case)
                found.append(JobResults(self._store, case))
        except OutOfTime:
            if not found:
                raise
        if reason := found[-1].declined(technique.stages[0].name):
            title = technique.title or name
            raise InputError(f"{title} cannot serve {self._case.name}: {reason}")
        return found

    def _finish(self, case: Case) -> None:
        jobs = [job for job in case.jobs() if not self._store.has(job)]
        workers = getattr(self.runner, "workers", 1)
        # Other jobs are cut into tasks, which keep the workers busy by themselves.
        is_fanned = workers > 1 and not all(STAGES[job.stage].parallel for job in jobs)
        list(side_by_side(self._run, jobs, workers) if is_fanned else map(self._run, jobs))

    def _run(self, job: Job) -> None:
        self._store.hold(job.name, *compute(self._store, job, self.runner))

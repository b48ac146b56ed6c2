"""Rough costs of a study's jobs, for time limits, memory requests and the forecast before a run."""

import math

from failfast._errors import StoreError
from failfast.sampling._cost import CostModel, decoded_entries
from failfast.splitting._settings import DEFAULT_DECODES, PLAN_CHAINS
from failfast.store._shards import read_shard
from failfast.study._study import COSTLY, Case, Job, Study
from failfast.system._system import System

_STARTUP_SECONDS = 3.0
_FAILING = 0.01
"""The failure fraction whose decoding cost stands for a typical shot's."""
_STUBBORN_ENTRIES = 30_000
"""A chain decodes only sets that nearly fail. From this many ones in the check matrix, that costs
as much as a failure does; on a small system it costs little more than a typical shot."""
_SCREEN_GAIN = 12
"""How much cheaper a call is under Relay's screen, measured on bb12-circuit."""
_WORKER_MB = 500
_SEARCH_MB = 2500
"""The look-up tables of the exact search, and the table of restrictions."""


class Costs:
    """Sized from each case's system, which is read from its shard, or else built."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._systems: dict[str, System] = {}
        self._sizes: dict[str, tuple[int, float, float]] = {}

    def core_seconds(self, job: Job) -> float:
        if job.stage not in COSTLY:
            return _STARTUP_SECONDS
        case, (_, shot, step) = job.case, self._size(job.case)
        work = 0.0
        if case.sampling and job.stage in ("plan", "shard"):
            work = case.sampling.shots * shot if case.sampling.shots else case.sampling.effort
            work *= 30 if job.stage == "plan" and case.sampling.precision else 1
        elif case.splitting and job.stage in ("ladder", "chain"):
            work = (case.splitting.max_decodes or DEFAULT_DECODES) * step
            work *= PLAN_CHAINS if job.stage == "ladder" else 1
        elif case.minweight and job.stage in ("distance", "batch"):
            work = case.minweight.effort / (case.minweight.batches if job.stage == "batch" else 2)
            work += case.minweight.trials * 0.005
        elif case.minweight and job.stage == "onset":
            work = case.minweight.decodes * shot + 10
        return _STARTUP_SECONDS + work

    def minutes(self, job: Job, workers: int) -> int:
        """Four times the forecast, which is rough. Checkpoints carry a job past its limit."""
        return min(10 + math.ceil(4 * self.core_seconds(job) / workers / 60), 24 * 60)

    def memory_mb(self, job: Job) -> int:
        """For each worker."""
        searching = job.stage in ("distance", "batch", "logicals", "onset")
        entries, *_ = self._size(job.case)
        return _WORKER_MB + entries // 2000 + (_SEARCH_MB if searching else 0)

    def pool_memory_mb(self) -> int:
        cases = self._study.cases
        return max(self.memory_mb(Job(case, stage)) for case in cases for stage in case.keys)

    def forecast(self) -> str:
        """A sentence on the work that is left."""
        left = [job for job in self._study.jobs() if not self._study.shard(job).exists()]
        hours = sum(map(self.core_seconds, left)) / 3600
        return f"The whole study has {len(left)} jobs left, of roughly {hours:,.2f} core-hours."

    def _size(self, case: Case) -> tuple[int, float, float]:
        """The ones in the check matrix, and the core-seconds of a shot and of a chain's call."""
        if case.name not in self._sizes:
            system = self._system(case)
            decoder = str(case.decoder.resolve(system))
            model = CostModel.of(system, decoder)
            weight = system.faults * system.fault_probability(system.p_ref)
            entries = len(system.checks.indices)
            largest = max(decoded_entries(system))
            in_chain = min(max((largest / _STUBBORN_ENTRIES) ** 3, _FAILING), 1)
            shot, step = model.seconds(weight, [_FAILING, in_chain]).tolist()
            chains = case.splitting
            if in_chain == 1 and decoder.startswith("relay") and chains and chains.moves == "mixed":
                step /= _SCREEN_GAIN if chains.screen else 1
            self._sizes[case.name] = (entries, shot, step)
        return self._sizes[case.name]

    def _system(self, case: Case) -> System:
        if case.system_digest not in self._systems:
            try:
                system = read_shard(self._study.shard(Job(case, "system")), System)
            except StoreError:
                system = case.system.load()
            self._systems[case.system_digest] = system
        return self._systems[case.system_digest]

"""The results of a case's jobs, wherever those are kept."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from failfast.analysis._controller.case import Case, Decision, Job
from failfast.analysis._techniques import STAGES
from failfast.choice import choose
from failfast.core import default_targets
from failfast.decoders import DecoderSpec
from failfast.tasks import Declined

if TYPE_CHECKING:
    from failfast.decoders import CostModel
    from failfast.system import System

T = TypeVar("T")
_LABELS = ("name", "system", "decoder_grounds", "metadata", "target_rate", "groups")
"""The fields of a case that name no job."""


class JobStore(Protocol):
    """The finished jobs: in a study's folder, or in memory."""

    def has(self, job: Job) -> bool: ...

    def provenance(self, job: Job) -> Mapping[str, Any]: ...

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        """Their results, one in memory at a time."""
        ...

    def load_system(self, case: Case) -> "System":
        """From its job if that has run, and otherwise from its source."""
        ...


class HeldJobs:
    """A `JobStore` in memory, for one system."""

    def __init__(self, system: "System") -> None:
        self._system = system
        self._results: dict[str, Any] = {}
        self._provenance: dict[str, Mapping[str, Any]] = {}

    def has(self, job: Job) -> bool:
        return job.name in self._provenance

    def provenance(self, job: Job) -> Mapping[str, Any]:
        return self._provenance[job.name]

    def read(self, jobs: Iterable[Job], kind: type[T]) -> Iterator[T]:
        return (self._results[job.name] for job in jobs)

    def load_system(self, case: Case) -> "System":
        return self._system

    def hold(self, name: str, result: object, provenance: Mapping[str, Any]) -> None:
        self._results[name], self._provenance[name] = result, provenance


class JobResults:
    """The results of one case's jobs. This is `Earlier` to the stages."""

    def __init__(self, store: JobStore, case: Case) -> None:
        self.store, self.case = store, case
        self._read: dict[str, Any] = {}

    @cached_property
    def system(self) -> "System":
        from failfast.system import group_system

        whole = self.store.load_system(self.case)
        return group_system(whole, self.case.group) if self.case.group else whole

    @cached_property
    def targets(self) -> tuple[float, ...]:
        targets = self.case.rates or default_targets(self.system.p_ref)
        for p in targets:
            self.system.check_p(p)
        return targets

    @cached_property
    def decoder_key(self) -> str | None:
        """The decoder that the case was begun with, if a job has run with it."""
        first = (self.case.jobs(name)[:1] for name in self.case.keys if STAGES[name].decodes)
        done = (job for jobs in first for job in jobs if self.store.has(job))
        return next((self.store.provenance(job).get("decoder") for job in done), None)

    @cached_property
    def decoder(self) -> DecoderSpec:
        """As recorded, if it is: a later release may have another default, or other options."""
        if self.case.goal:
            return self.case.decoder
        if self.decoder_key:
            return DecoderSpec.from_key(self.decoder_key)
        if chosen := self._choice.get("default_decoder"):
            return DecoderSpec.from_key(chosen)
        return choose(self.case.decoder, self.system).spec

    @property
    def decoder_grounds(self) -> str:
        if self.case.decoder.name and not self.case.goal:
            return choose(self.case.decoder, self.system).grounds
        return self.case.decoder_grounds or str(self._choice.get("decoder_grounds", ""))

    @cached_property
    def _choice(self) -> Mapping[str, Any]:
        """The system's job records the default decoder, so that no other repeats the trial."""
        job = Job(self.case, "system")
        is_plain = self.case.decoder == DecoderSpec() and self.store.has(job)
        return self.store.provenance(job) if is_plain else {}

    @cached_property
    def shot_cost(self) -> "CostModel":
        """As recorded for a plug-in, and a guess until then."""
        from failfast.decoders import CostModel

        return self.optional("cost", CostModel) or self.decoder.cost(
            self.store.load_system(self.case)
        )

    @cached_property
    def has_screen(self) -> bool:
        return self.decoder.has_screen(self.system)

    def declined(self, stage: str) -> str | None:
        """Why a stage that has run has no result."""
        done = (job for job in self.case.jobs(stage)[:1] if self.store.has(job))
        return next((self.store.provenance(job).get("declined") for job in done), None)

    def get(self, stage: str, kind: type[T]) -> T:
        if stage not in self._read:
            (self._read[stage],) = self.each(stage, kind)
        found: T = self._read[stage]
        return found

    def optional(self, stage: str, kind: type[T]) -> T | None:
        done = stage in self.case.keys and self.store.has(Job(self.case, stage))
        return (
            self.get(stage, kind)
            if stage in self._read or (done and not self.declined(stage))
            else None
        )

    def each(self, stage: str, kind: type[T]) -> Iterator[T]:
        if reason := self.declined(stage):
            raise Declined(reason)
        return self.store.read(self.case.jobs(stage), kind)

    def work(self, job: Job) -> float:
        """Modelled core-seconds. The job may be one of another round of this case."""
        model = STAGES[job.stage].work
        return model(job.case.settings(job.stage), self, *job.position) if model else 0.0


def decision_of(store: JobStore, case: Case) -> Decision | None:
    """What the case's round has concluded, if it has ended."""
    decision = JobResults(store, case).optional("round", Decision)
    if decision and decision.following:
        # Cases that differ only in their names share their jobs.
        labels = {name: getattr(case, name) for name in _LABELS}
        following = replace(decision.following, **labels)
        return replace(decision, following=following)
    return decision


def rounds(store: JobStore, case: Case) -> list[Case]:
    """The case, and each round that has been planned from it so far."""
    found = [case]
    while (decision := decision_of(store, found[-1])) and decision.following:
        found.append(decision.following)
    return found


def all_rounds(store: JobStore, case: Case) -> list[Case]:
    """Those of its groups of observables too."""
    return [each for part in case.parts for each in rounds(store, part)]


def each_round(store: JobStore, case: Case) -> Iterator[Case]:
    """The controller's loop. It goes on for as long as the caller finishes each round's jobs.

    The whole and its groups take turns, so that each has an answer if the time runs out.
    """
    waiting = deque(case.parts)
    while waiting:
        yield (now := waiting.popleft())
        if (decision := decision_of(store, now)) and decision.following:
            waiting.append(decision.following)


def distinct_jobs(cases: Iterable[Case]) -> list[Job]:
    """Every job once, even if several cases or rounds share it."""
    return list({job.name: job for case in cases for job in case.jobs()}.values())

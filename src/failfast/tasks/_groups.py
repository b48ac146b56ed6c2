"""Running tasks on one group of observables, with workers that hold the whole system."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from failfast.decoders import Decoder, OfObservables
from failfast.system import System, group_rows, group_system
from failfast.tasks._runners import Runner, State, Task


def _decoder_of(system: System, decoder: Decoder, group: str) -> Decoder:
    return OfObservables(decoder, tuple(group_rows(system, group).tolist()), system.observables)


@dataclass(frozen=True)
class _OfGroup:
    inner: Task[Any]
    group: str

    def steps(self, system: System, decoder: Decoder, resume: Any) -> Iterator[Any]:
        own = _decoder_of(system, decoder, self.group)
        return self.inner.steps(group_system(system, self.group), own, resume)


def unwrapped(task: Task[Any]) -> Task[Any]:
    """The task whose annotations say what its state is."""
    return task.inner if isinstance(task, _OfGroup) else task


@dataclass(frozen=True)
class GroupRunner:
    whole: Runner
    group: str

    @property
    def system(self) -> System:
        return group_system(self.whole.system, self.group)

    @property
    def decoder(self) -> Decoder:
        return _decoder_of(self.whole.system, self.whole.decoder, self.group)

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        return self.whole.run([_OfGroup(task, self.group) for task in tasks], label)

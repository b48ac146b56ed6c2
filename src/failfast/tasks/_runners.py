"""How techniques hand out work without knowing where it runs.

A technique cuts its work into tasks and gives them to a runner. The runner here works in the
calling process; `failfast.cluster` has one that uses other workers and keeps checkpoints. Every
runner returns the same results, so an adaptive stage (a pilot, a search) can be written as plain
rounds of `runner.run(...)`, and is resumed by replaying it against the stored task results.

Tasks, their states and the techniques' results are *plain data*: frozen dataclasses whose fields
are annotated with None, bool, int, float, str, NumPy arrays, tuples, dicts with string keys, unions
of one such type with None, or other plain dataclasses. The store writes these without pickling.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Never, Protocol, TypeVar

from tqdm import tqdm

from failfast.decoders import Decoder
from failfast.system import System

State = TypeVar("State")


class OutOfTime(Exception):
    """A deadline has passed. If a runner raises this, what it returned before still holds."""


class Task(Protocol[State]):
    """A fixed quota of work, whose result follows from its fields, the system and the decoder."""

    def steps(self, system: System, decoder: Decoder, resume: State | None) -> Iterator[State]:
        """Do the work, yielding a snapshot about every second; the last one is the result.

        Given any snapshot as `resume`, the task goes on to exactly the same result. It yields at
        least once unless it resumes, and never changes a snapshot after yielding it.
        """
        ...


class Runner(Protocol):
    """Runs tasks on one system with one decoder."""

    @property
    def system(self) -> System: ...

    @property
    def decoder(self) -> Decoder: ...

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        """The tasks' results, in order. `label` names the work in progress bars."""
        ...


@dataclass(frozen=True)
class SerialRunner:
    """Runs tasks one after another in this process."""

    system: System
    decoder: Decoder
    progress: bool = False

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        results = []
        with progress_bar(label, len(tasks), shown=self.progress) as bar:
            for task in tasks:
                last: deque[State] = deque(maxlen=1)
                for state in task.steps(self.system, self.decoder, None):
                    last.append(state)
                    bar.update(0)
                results.append(last[0])
                bar.update()
        return results


def progress_bar(label: str, total: int, *, shown: bool) -> "tqdm[Never]":
    """A bar on standard error that appears once the work has lasted a second."""
    return tqdm(
        desc=label, total=total, unit="task", disable=not shown, delay=1, leave=False, miniters=0
    )

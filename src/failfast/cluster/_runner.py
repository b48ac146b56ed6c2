"""The runner that keeps checkpoints, and outlives its workers."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from failfast.cluster._problems import HeldProblem
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._shared import SharedDecoder
from failfast.cluster._worker import Workplace, execute
from failfast.cluster._workers import SAVING_SECONDS, Workers
from failfast.decoders import Decoder, DecoderSpec
from failfast.store import Checkpoint
from failfast.system import System
from failfast.tasks import OutOfTime, Runner, State, Task, progress_bar

Submit = Callable[[Workplace, Task[Any]], "Future[Checkpoint]"]

_HASTY_SAVING_SECONDS = 0.3


class ClusterRunner:
    """Runs each task from its checkpoint: wherever `submit` sends it, or in this process."""

    def __init__(
        self, place: Workplace, submit: Submit | None, *, progress: bool, deadline: float = math.inf
    ) -> None:
        self._deadline = deadline
        self._place, self._submit, self._progress = place, submit, progress
        self.core_seconds = 0.0
        """Spent on the tasks so far, also before they were resumed."""
        self.decodes = 0

    @property
    def workers(self) -> int:
        """How many tasks run at once. Above 1, several threads may call `run`."""
        return self._place.settings.workers if self._submit else 1

    @property
    def system(self) -> System:
        return self._place.problem.system()

    @property
    def decoder(self) -> Decoder:
        # The jobs of the Dask pool share one process, which one of them must not end.
        settings = self._place.settings
        timeout = settings.decoder_timeout if settings.backend == "job" else None
        return SharedDecoder(self._place.problem.decoder, timeout)

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        results: dict[int, State] = {}
        # Even a hidden bar takes a lock that is shared with the parent, and a kill would keep it.
        with (
            progress_bar(label, len(tasks), shown=True) if self._progress else nullcontext() as bar
        ):
            for index, checkpoint in self._finished(tasks):
                results[index] = checkpoint.state
                self.core_seconds += checkpoint.core_seconds
                self.decodes += checkpoint.decodes
                if bar is not None:
                    bar.update()
        return [results[index] for index in range(len(tasks))]

    def _finished(self, tasks: Sequence[Task[Any]]) -> Iterator[tuple[int, Checkpoint]]:
        if self._submit is None:
            yield from enumerate(execute(self._place, task) for task in tasks)
            return
        indices = {self._submit(self._place, task): index for index, task in enumerate(tasks)}
        left = self._deadline - time.monotonic()
        try:
            for future in as_completed(indices, left if left < math.inf else None):
                yield indices[future], future.result()
        except TimeoutError:
            if time.monotonic() < self._deadline:
                raise
            raise OutOfTime from None
        finally:
            for future in indices:
                future.cancel()


@contextmanager
def local_workers(
    count: int, *, is_hasty: bool = False, patience: float | None = None
) -> Iterator[Submit]:
    """Workers on this machine. Start them before a plug-in is built.

    Hasty ones are for a command that someone waits for, and get only a moment to save their tasks.
    """
    saving = _HASTY_SAVING_SECONDS if is_hasty else SAVING_SECONDS
    with (
        ThreadPoolExecutor(count + bool(patience)) as threads,
        Workers(count, saving, patience) as workers,
    ):
        yield lambda place, task: threads.submit(workers.execute, place, task)


@contextmanager
def local_runner(
    system: System, spec: DecoderSpec, settings: ExecutionSettings, scratch: Path, deadline: float
) -> Iterator[Runner]:
    """On this machine's cores, for a single command."""
    with (
        HeldProblem(system, lambda: spec.build(system)) as problem,
        local_workers(settings.workers, is_hasty=True) as submit,
    ):
        place = Workplace(problem=problem, checkpoints=scratch, settings=settings, saves_all=False)
        yield ClusterRunner(place, submit, progress=True, deadline=deadline)

"""The runner that keeps checkpoints, and outlives its workers."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._shared import SharedDecoder
from failfast.cluster._worker import Workplace, execute
from failfast.cluster._workers import Workers
from failfast.decoders import Decoder, DecoderSpec
from failfast.store import Checkpoint, write_job_file
from failfast.system import System
from failfast.tasks import Runner, State, Task, progress_bar

Submit = Callable[[Workplace, Task[Any]], "Future[Checkpoint]"]


class ClusterRunner:
    """Runs each task from its checkpoint: wherever `submit` sends it, or in this process."""

    def __init__(self, place: Workplace, submit: Submit | None, *, progress: bool) -> None:
        self._place, self._submit, self._progress = place, submit, progress
        self.core_seconds = 0.0
        """Spent on the tasks so far, also before they were resumed."""
        self.decodes = 0

    @property
    def system(self) -> System:
        return self._place.system()

    @property
    def decoder(self) -> Decoder:
        return SharedDecoder(self._place.decoder)

    def run(self, tasks: Sequence[Task[State]], label: str) -> list[State]:
        results: dict[int, State] = {}
        with progress_bar(label, len(tasks), shown=self._progress) as bar:
            for index, checkpoint in self._finished(tasks):
                results[index] = checkpoint.state
                self.core_seconds += checkpoint.core_seconds
                self.decodes += checkpoint.decodes
                bar.update()
        return [results[index] for index in range(len(tasks))]

    def _finished(self, tasks: Sequence[Task[Any]]) -> Iterator[tuple[int, Checkpoint]]:
        if self._submit is None:
            yield from enumerate(execute(self._place, task) for task in tasks)
            return
        indices = {self._submit(self._place, task): index for index, task in enumerate(tasks)}
        try:
            for future in as_completed(indices):
                yield indices[future], future.result()
        finally:
            for future in indices:
                future.cancel()


@contextmanager
def local_workers(count: int) -> Iterator[Submit]:
    """Workers on this machine. Start them before a decoder is built."""
    with ThreadPoolExecutor(count) as threads, Workers(count) as workers:
        yield lambda place, task: threads.submit(workers.execute, place, task)


@contextmanager
def local_runner(system: System, spec: DecoderSpec, workers: int) -> Iterator[Runner]:
    """A runner on this machine's cores for a single command, which keeps nothing afterwards."""
    with tempfile.TemporaryDirectory(prefix="failfast-") as name:
        place = Workplace(
            system_file=Path(name) / "system.zip",
            spec=spec,
            checkpoints=Path(name),
            settings=ExecutionSettings(workers=workers),
        )
        write_job_file(place.system_file, system, {})
        with local_workers(workers) as submit:
            yield ClusterRunner(place, submit, progress=True)

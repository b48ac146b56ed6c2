"""The runner that keeps checkpoints and uses Dask workers."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._worker import Workplace, execute
from failfast.decoders import Decoder, DecoderSpec
from failfast.store import Checkpoint, write_job_file
from failfast.system import System
from failfast.tasks import Runner, State, Task, progress_bar

if TYPE_CHECKING:
    from distributed import Client

Connect = Callable[[], AbstractContextManager["Client"]]


class ClusterRunner(ExitStack):
    """Runs each task from its checkpoint, on the workers of `connect`, or in this process."""

    def __init__(self, place: Workplace, connect: Connect | None, *, progress: bool) -> None:
        super().__init__()
        self._place, self._connect, self._progress = place, connect, progress
        self._client: Client | None = None
        self.core_seconds = 0.0
        """Spent on the tasks so far, also before they were resumed."""
        self.decodes = 0

    @property
    def system(self) -> System:
        return self._place.system()

    @property
    def decoder(self) -> Decoder:
        return self._place.decoder()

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
        if self._connect is None or not tasks:
            yield from enumerate(execute(self._place, task) for task in tasks)
            return
        from distributed import as_completed

        # Workers start with the first task, so a stage that has none does not wait for them.
        if self._client is None:
            self._client = self.enter_context(self._connect())
        submit: Callable[..., Any] = self._client.submit
        indices = {
            submit(execute, self._place, task, pure=False): index
            for index, task in enumerate(tasks)
        }
        for future in as_completed(list(indices), loop=self._client.loop):  # type: ignore[no-untyped-call]
            yield indices.pop(future), future.result()
            future.release()


@contextmanager
def local_runner(system: System, spec: DecoderSpec, workers: int) -> Iterator[Runner]:
    """A runner on this machine's cores for a single command, which keeps nothing afterwards."""
    from failfast.cluster._local import local_client

    with tempfile.TemporaryDirectory(prefix="failfast-") as name:
        place = Workplace(
            system_file=Path(name) / "system.zip",
            spec=spec,
            checkpoints=Path(name),
            settings=ExecutionSettings(workers=workers),
        )
        write_job_file(place.system_file, system, {})
        with ClusterRunner(place, lambda: local_client(workers), progress=True) as runner:
            yield runner

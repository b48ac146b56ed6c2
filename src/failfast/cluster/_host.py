"""A Dask cluster within one SLURM job, on loopback, for the tasks of all the jobs of its pack.

It is a process of its own, so the pack has no threads and can fork its jobs.
"""

import importlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Self

from failfast.cluster._dask import ADDRESS_FILE, LOOPBACK
from failfast.cluster._pool_worker import work_for
from failfast.cluster._runner import Submit, local_workers
from failfast.cluster._signals import end_with_parent, ending_of, start_process, stop_processes
from failfast.cluster._workers import SAVING_SECONDS

_folder: Path | None = None
"""With the keys and the address of the cluster. The pack's jobs inherit it."""


class Host:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._process: BaseProcess | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Unless it runs. This does not wait for it."""
        global _folder
        if self._workers and not self._process:
            importlib.import_module("failfast.cluster._client")
            _folder = Path(tempfile.mkdtemp(prefix="failfast-dask-"))
            self._process = start_process(_serve, _folder, self._workers, os.getpid())

    def check(self) -> None:
        if self._process and not self._process.is_alive():
            sys.exit(f"The Dask cluster of this job has ended: {ending_of(self._process)}")

    def stop(self) -> None:
        global _folder
        if self._process and _folder:
            stop_processes([self._process], SAVING_SECONDS + 4)
            shutil.rmtree(_folder, ignore_errors=True)
        self._process = _folder = None


@contextmanager
def job_workers(count: int) -> Iterator[Submit]:
    """The Dask workers of the pack that this job is in, or else so many workers of its own."""
    if _folder is None:
        with local_workers(count) as submit:
            yield submit
        return
    from failfast.cluster._client import Sender

    while not (_folder / ADDRESS_FILE).exists():
        time.sleep(0.02)
    sender = Sender(_folder)
    yield sender.submit
    # After an error the pack ends the whole cluster.
    sender.client.close()


def _serve(folder: Path, workers: int, parent: int) -> None:
    from failfast.cluster._client import start_scheduler

    end_with_parent(parent)
    kept = []

    def scheduler() -> str:
        kept.append(start_scheduler(folder, LOOPBACK))
        return str(kept[0].scheduler_address)

    work_for(scheduler, folder, workers, LOOPBACK)

"""A pack: one SLURM job that runs the workflow's jobs one after another.

Its jobs are files in a folder, `N.waiting`, then `N.running`, then `N.done`. The pack takes a job
by renaming its file, and the controller takes one back by deleting it, so only one of them can.
"""

import json
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from failfast.cluster._forks import Fork, Perform
from failfast.cluster._service import Reply, Request
from failfast.cluster._signals import STOPPED, Stopped, heed_signals, stop_processes, time_is_short
from failfast.cluster._workers import SAVING_SECONDS
from failfast.store import write_text

_LINGER_SECONDS = 5.0
"""Long enough for Snakemake to release the jobs that waited for the last one."""
_CLOSED = "closed"


class PackFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def put(self, request: Request) -> None:
        write_text(self.path / f"{request.number}.waiting", json.dumps(asdict(request)))

    def take_back(self, number: int) -> bool:
        try:
            (self.path / f"{number}.waiting").unlink()
        except FileNotFoundError:
            return False
        return True

    def numbers(self, state: str) -> list[int]:
        try:
            return sorted(int(path.stem) for path in self.path.glob(f"*.{state}"))
        except OSError:
            return []

    def collect(self) -> list[tuple[Reply, float]]:
        """The jobs that are done, each once, and the seconds that they took."""
        found = []
        for number in self.numbers("done"):
            path = self.path / f"{number}.done"
            outcome = json.loads(path.read_bytes())
            found.append((Reply(number, outcome["error"]), outcome["seconds"]))
            path.unlink()
        return found

    @property
    def is_closed(self) -> bool:
        """Whether the pack has ended of its own accord."""
        return (self.path / _CLOSED).exists()

    def take(self) -> Request | None:
        """A job that is already running is from before SLURM requeued the pack."""
        for state in ("running", "waiting"):
            for number in self.numbers(state):
                with suppress(FileNotFoundError):
                    path = self.path / f"{number}.{state}"
                    taken = path.rename(path.with_suffix(".running"))
                    return Request(**json.loads(taken.read_bytes()))
        return None

    def finish(self, reply: Reply, seconds: float) -> None:
        if self.path.exists():
            path = self.path / f"{reply.number}.done"
            write_text(path, json.dumps({"error": reply.error, "seconds": seconds}))
            path.with_suffix(".running").unlink(missing_ok=True)

    def close(self) -> None:
        with suppress(FileNotFoundError):
            (self.path / _CLOSED).touch()


def run_pack(path: Path, perform: Perform) -> None:
    """On the compute node, until there is no more work."""
    heed_signals()
    folder, idle_since, has_worked = PackFolder(path), time.monotonic(), False
    while path.exists() and time.monotonic() - idle_since < _LINGER_SECONDS:
        if has_worked and time_is_short.is_set():
            break
        if request := folder.take():
            began = time.monotonic()
            folder.finish(_run(request, perform), time.monotonic() - began)
            idle_since, has_worked = time.monotonic(), True
        else:
            time.sleep(0.05)
    folder.close()


def _run(request: Request, perform: Perform) -> Reply:
    fork = Fork(perform, request)
    try:
        fork.process.join()
    finally:
        stop_processes([fork.process], SAVING_SECONDS + 4)
    if fork.process.exitcode == STOPPED:
        raise Stopped
    return fork.reply()

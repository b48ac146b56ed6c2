"""A pack: one SLURM job that runs the workflow's jobs in turn, on Dask workers of its own.

Its jobs are files in a folder, `N.waiting`, then `N.running`, then `N.done`. The pack takes a job
by renaming its file, and the controller takes one back by deleting it, so only one of them can.
"""

import json
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from failfast.cluster._forks import Fork, Perform
from failfast.cluster._host import Host
from failfast.cluster._service import Reply, Request
from failfast.cluster._signals import STOPPED, Stopped, heed_signals, stop_processes, time_is_short
from failfast.cluster._workers import SAVING_SECONDS
from failfast.store import write_text

_LINGER_SECONDS = 3.0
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
            found.append((Reply.from_json(outcome), outcome["seconds"]))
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
                    return Request.from_json(json.loads(taken.read_bytes()))
        return None

    def finish(self, reply: Reply, seconds: float) -> None:
        if self.path.exists():
            path = self.path / f"{reply.number}.done"
            write_text(path, json.dumps(asdict(reply) | {"seconds": seconds}))
            path.with_suffix(".running").unlink(missing_ok=True)

    def close(self) -> None:
        with suppress(FileNotFoundError):
            (self.path / _CLOSED).touch()


def run_pack(path: Path, perform: Perform, workers: int) -> None:
    """On the compute node, until there is no more work. Without `workers` it starts no Dask."""
    heed_signals()
    with Host(workers) as host:
        folder, idle_since, has_worked = PackFolder(path), time.monotonic(), False
        while path.exists() and time.monotonic() - idle_since < _LINGER_SECONDS:
            if has_worked and time_is_short.is_set():
                break
            if request := folder.take():
                began = time.monotonic()
                reply = _run(request, perform, host)
                folder.finish(reply, seconds := time.monotonic() - began)
                with suppress(OSError):
                    ending = "failed" if reply.error else "ran"
                    print(f"A job {ending} for {seconds:.1f} s: see {request.log}", flush=True)
                idle_since, has_worked = time.monotonic(), True
            else:
                time.sleep(0.05)
        folder.close()


def _run(request: Request, perform: Perform, host: Host) -> Reply:
    host.start()
    fork = Fork(perform, request)
    try:
        while not (reply := fork.reply(0.25)):
            host.check()
    finally:
        stop_processes([fork.process], SAVING_SECONDS + 4)
    if fork.process.exitcode == STOPPED:
        raise Stopped
    if reply.error:
        # Dask cannot interrupt the job's other tasks.
        host.stop()
    return reply

"""An adaptive pool of SLURM workers that all jobs of one run share.

The pool is a process beside the Snakemake controller. It publishes its address and its TLS keys in
a folder that only its owner can open, and ends when its standard input closes, so it cannot outlive
a controller that is killed.
"""

import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask.config
from distributed import Client

from failfast.cluster._local import DASK_CONFIG, LOOPBACK, PRELOAD
from failfast.cluster._settings import TIME_LIMIT_SIGNAL, ExecutionSettings
from failfast.cluster._tls import make_keys, security
from failfast.core import FailfastError, InputError
from failfast.store import write_text

_STARTUP_SECONDS = 300


def serve(folder: Path, settings: ExecutionSettings, memory_mb: int, logs: Path) -> None:
    from dask_jobqueue import SLURMCluster

    if shutil.which("sbatch") is None:
        raise InputError("the jobqueue back end needs SLURM, and sbatch is not on the PATH")
    # A controller that is itself a job would pass its own allocation on to the workers.
    for name in [n for n in os.environ if n.startswith("SLURM_") and n != "SLURM_CONF"]:
        del os.environ[name]
    os.environ["DASK_INTERNAL_INHERIT_CONFIG"] = dask.config.serialize(
        dask.config.merge(dask.config.config, _nested(DASK_CONFIG))
    )
    logs.mkdir(parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, parents=True)
    try:
        make_keys(folder)
        # dask-jobqueue does not quote paths, so the workers start here and get relative ones.
        os.chdir(folder)
        network = {"interface": settings.interface} if settings.interface else {"host": LOOPBACK}
        worker_flags = ["--preload", PRELOAD, "--no-dashboard"]
        worker_flags += ["--dashboard-address", f"{LOOPBACK}:0"]
        with (
            dask.config.set(DASK_CONFIG),
            SLURMCluster(
                job_name="failfast-worker",
                cores=settings.workers,
                processes=settings.workers,
                memory=f"{memory_mb * settings.workers}MiB",
                walltime=str(settings.minutes or 60),
                queue=settings.partition,
                account=settings.account,
                interface=settings.interface,
                # Signals reach job steps only.
                python=f"srun --cpus-per-task={settings.workers} {shlex.quote(sys.executable)}",
                job_extra_directives=[TIME_LIMIT_SIGNAL, f'--output="{logs}/worker-%j.log"'],
                worker_extra_args=worker_flags
                + ([] if settings.interface else ["--host", LOOPBACK]),
                security=security(Path()),
                scheduler_options=network
                | {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            ) as cluster,
        ):
            # Idle workers stay for half a minute, which bridges the gap between two stages.
            cluster.adapt(
                minimum_jobs=0, maximum_jobs=settings.pool_jobs, interval="1s", wait_count=30
            )
            write_text(folder / "address", cluster.scheduler_address)
            sys.stdin.read()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def wait_until_served(folder: Path, process: "subprocess.Popen[bytes]") -> None:
    deadline = time.monotonic() + _STARTUP_SECONDS
    while not (folder / "address").exists():
        if process.poll() is not None or time.monotonic() > deadline:
            raise FailfastError("the pool of Dask workers did not start")
        time.sleep(0.1)


@contextmanager
def pool_client(folder: Path) -> Iterator[Client]:
    address = (folder / "address").read_text()
    with Client(address, security=security(folder), set_as_default=False) as client:  # type: ignore[no-untyped-call]
        yield client


def _nested(flat: dict[str, object]) -> dict[str, object]:
    nested: dict[str, object] = {}
    dask.config.set(flat, config=nested)
    return nested

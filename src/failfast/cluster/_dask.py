"""What Dask's schedulers and workers share: their settings, and where they listen."""

import socket
from typing import Any

import psutil

from failfast.core import InputError, did_you_mean

LOOPBACK = "127.0.0.1"
ADDRESS_FILE = "address"
JOB_VARIABLE = "FAILFAST_BATCH_JOB"
"""The number of a batch job under another scheduler than SLURM."""

DASK_CONFIG: dict[str, Any] = {
    # The run judges whether it makes progress, and a preempted worker says nothing of its task.
    "distributed.scheduler.allowed-failures": 1_000_000,
    # Decoders run in other processes, so a worker that is silent for this long is lost.
    "distributed.scheduler.worker-ttl": "5 minutes",
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.admin.tick.limit": "1 day",
    # Dask's own HTTP server has no authentication, so it gets nothing to serve, and is stopped.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # These sample in the background, on the cores that the decoders need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "1 minute",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1 second",
}


def address_on(interface: str | None, setting: str) -> str:
    """This machine's address on the interface that a setting names, or else on loopback."""
    if interface is None:
        return LOOPBACK
    addresses = {
        name: str(each.address)
        for name, found in psutil.net_if_addrs().items()
        for each in reversed(found)
        if each.family == socket.AF_INET
    }
    if interface not in addresses:
        raise InputError(
            f"{setting} under execution names {interface!r}, and {socket.gethostname()} has no "
            f"such interface. {did_you_mean(interface, addresses)}".removesuffix(".")
        )
    return addresses[interface]

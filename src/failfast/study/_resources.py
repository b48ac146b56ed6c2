"""From a Snakemake job's resources, and the SLURM plugin's settings, to what sbatch is asked."""

import shlex
from dataclasses import replace
from typing import Any

from failfast.cluster import ExecutionSettings, Request

_RESOURCES = {
    "slurm_partition": "partition",
    "slurm_account": "account",
    "qos": "qos",
    "constraint": "constraint",
    "mem_mb_per_cpu": "mem-per-cpu",
    "gres": "gres",
    "gpu": "gpus",
    "nodes": "nodes",
    "slurm_cluster": "clusters",
    "clusters": "clusters",
    "cluster": "clusters",
}
_SETTINGS = {"qos": "qos", "reservation": "reservation", "exclude_failed_nodes": "exclude"}


def with_resources(
    request: Request, job: Any, execution: ExecutionSettings, plugin: Any
) -> Request:
    """So `--set-resources`, `--default-resources` and the plugin's flags hold as they would."""
    resources, settings = job.resources, plugin.executor_settings
    given = {
        option: resources.get(name) for name, option in _RESOURCES.items() if resources.get(name)
    }
    given |= {option: v for name, option in _SETTINGS.items() if (v := getattr(settings, name))}
    if "gpus" in given and resources.get("gpu_model"):
        given["gpus"] = f"{resources.get('gpu_model')}:{given['gpus']}"
    options = [*execution.site_options, *(f"--{name}={value}" for name, value in given.items())]
    if settings.partition_config and "partition" not in given:
        options += shlex.split(plugin.get_partition_arg(job))
    options += ["--requeue"] * settings.requeue + ["--no-requeue"] * settings.no_requeue
    options += shlex.split(resources.get("slurm_extra") or "")
    return replace(
        request,
        cpus=max(resources.get("cpus_per_task") or job.threads, 1),
        memory_mb=resources.get("mem_mb") or 0,
        minutes=resources.get("runtime") or 0,
        attempt=job.attempt,
        options=tuple(_without_repeats(options)),
    )


def _without_repeats(options: list[str]) -> list[str]:
    """Of two equal options the later stays, as it is the one that holds."""
    return [
        word
        for index, word in enumerate(options)
        if "=" not in word or word not in options[index + 1 :]
    ]

"""The plugin's flags, and what sbatch is asked because of them and of a job's resources."""

import shlex
from dataclasses import dataclass, field
from typing import Any, Optional

import snakemake_executor_plugin_slurm as slurm

common_settings = slurm.common_settings

_RESOURCES = {
    "slurm_partition": "partition",
    "slurm_account": "account",
    "qos": "qos",
    "constraint": "constraint",
    "mem_mb_per_cpu": "mem-per-cpu",
    "gres": "gres",
    "gpu": "gpus",
    "slurm_cluster": "clusters",
    "clusters": "clusters",
    "cluster": "clusters",
}
_SETTINGS = {"qos": "qos", "reservation": "reservation", "exclude_failed_nodes": "exclude"}


@dataclass
class ExecutorSettings(slurm.ExecutorSettings):  # type: ignore[misc]
    """Each `--slurm-` flag is also a `--failfast-` flag."""

    # Snakemake understands `Optional`, and not a union.
    jobs: Optional[int] = field(  # noqa: UP045
        default=None,
        metadata={"help": "The most SLURM jobs at once. Without it, jobs run on --local-cores."},
    )


def sbatch_options(resources: Any, settings: ExecutorSettings) -> list[str]:
    """So `--set-resources`, `--default-resources` and the flags hold as under SLURM's plugin."""
    given = {option: v for name, option in _RESOURCES.items() if (v := resources.get(name))}
    given |= {option: v for name, option in _SETTINGS.items() if (v := getattr(settings, name))}
    if "gpus" in given and resources.get("gpu_model"):
        given["gpus"] = f"{resources.get('gpu_model')}:{given['gpus']}"
    options = [f"--{name}={value}" for name, value in given.items()]
    options += ["--requeue"] * settings.requeue + ["--no-requeue"] * settings.no_requeue
    return options + shlex.split(resources.get("slurm_extra") or "")

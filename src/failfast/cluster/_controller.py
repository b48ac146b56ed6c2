"""The controller of a run as a batch job, for sites that allow no long process on a login node."""

from dataclasses import replace
from pathlib import Path

from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import SLURM, Ask, Refused
from failfast.core import InputError

_MEMORY_MB = 3000
_WEEK = 7 * 24 * 60


def submit_alone(settings: ExecutionSettings, script: str, log: Path) -> str:
    """On one core, for a week or as long as partition and QOS allow. Returns the job's number."""
    if settings.scheduler != "slurm":
        raise InputError(f"--submit needs SLURM: put the command in a {settings.scheduler} script")
    SLURM.require()
    options = tuple(settings.site_options)
    ask = Ask(cpus=1, memory_mb=_MEMORY_MB, minutes=_WEEK, options=options)
    try:
        ask = replace(ask, minutes=min(SLURM.limits(options).minutes or _WEEK, _WEEK))
        return SLURM.submit(ask, script, "failfast-controller", log)
    except Refused as refusal:
        raise ask.blamed(f"sbatch refused the controller: {refusal}") from None

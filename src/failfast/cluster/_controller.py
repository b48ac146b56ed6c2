"""The controller of a run as a batch job, for sites that allow no long process on a login node."""

from dataclasses import replace
from pathlib import Path

from failfast.cluster._queue import Ask
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import Refused, limits, output_option, require_slurm, submit

_MEMORY_MB = 3000
_WEEK = 7 * 24 * 60


def submit_alone(settings: ExecutionSettings, script: str, log: Path) -> str:
    """On one core, for a week or as long as the partition allows. Returns the job's number."""
    require_slurm()
    options = tuple(settings.site_options)
    ask = Ask(cpus=1, memory_mb=_MEMORY_MB, minutes=_WEEK, options=options)
    fixed = ["--job-name=failfast-controller", output_option(log.parent, log.name)]
    try:
        ask = replace(ask, minutes=min(limits(options).minutes or _WEEK, _WEEK))
        return submit(["--ntasks=1", "--export=ALL", *ask.words, *fixed], script)
    except Refused as refusal:
        raise ask.blamed(f"sbatch refused the controller: {refusal}") from None

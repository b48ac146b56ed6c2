"""PBS, LSF and SGE for the pool. dask-jobqueue writes the head of each job's script.

Its clusters cannot tell a queued job from one that died before it connected, and would wait for
ever. So the jobs are submitted and watched as SLURM's are.
"""

import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from failfast.cluster._dask import JOB_VARIABLE
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import Ask, Limits, Refused, Seen, call
from failfast.core import InputError

_PASSED_ON = re.compile(r"FAILFAST_\w+|PYTHONPATH|\w+_THREADS")


class _Dialect(NamedTuple):
    lister: str
    column: int
    """Of the state, in a line of the lister."""
    states: Mapping[str, str]
    """By pattern. A job that is listed in any other state counts as pending."""
    number: str
    """The shell's word for the number of the job that it runs in."""


_DIALECTS = {
    "pbs": _Dialect("qstat", -2, {"[RE]": "RUNNING", "[CF]": "FAILED"}, "${PBS_JOBID%%.*}"),
    "lsf": _Dialect("bjobs", 2, {"RUN": "RUNNING", "DONE|EXIT|ZOMBI": "FAILED"}, "$LSB_JOBID"),
    "sge": _Dialect("qstat", 4, {"R?[rt]": "RUNNING", "E.*": "REQUEUE_HOLD"}, "$JOB_ID"),
}


class OtherScheduler:
    """The `Commands` of the scheduler that the settings name."""

    def __init__(self, settings: ExecutionSettings) -> None:
        from dask_jobqueue import LSFCluster, PBSCluster, SGECluster

        clusters = {"pbs": PBSCluster, "lsf": LSFCluster, "sge": SGECluster}
        self._job = clusters[settings.scheduler].job_cls
        self._settings, self._dialect = settings, _DIALECTS[settings.scheduler]
        self.submitter: str = self._job.submit_command
        self.lister = self._dialect.lister

    def require(self) -> None:
        if shutil.which(self.submitter) is None:
            name = self._settings.scheduler
            raise InputError(f"the scheduler is {name}, and {self.submitter} is not on the PATH")

    def submit(self, ask: Ask, script: str, name: str, log: Path) -> str:
        shebang, _, body = script.partition("\n")
        before, _, after = str(log).rpartition("%j")
        passed = (f"{k}={shlex.quote(v)}" for k, v in os.environ.items() if _PASSED_ON.fullmatch(k))
        lines = (
            shebang,
            self._header(ask, name, log.parent),
            f"export {' '.join(passed)} {JOB_VARIABLE}={self._dialect.number}",
            f"exec >>{shlex.quote(before)}${JOB_VARIABLE}{shlex.quote(after)} 2>&1",
            f"cd {shlex.quote(str(Path.cwd()))}",
            body,
        )
        answer = call(self.submitter, script="\n".join(lines))
        if not (found := re.search(r"^(?:Job <|Your job )?(\d+)", answer, re.MULTILINE)):
            raise Refused(f"it answered {answer.strip()!r} in place of a job's number")
        return found[1]

    def look(self, name: str, cluster: Sequence[str]) -> dict[str, Seen]:
        try:
            rows = [line.split() for line in call(self.lister).splitlines()]
        except Refused as refusal:
            if "No unfinished job" not in str(refusal):
                raise
            return {}
        return {
            number[0]: self._seen(row[self._dialect.column])
            for row in rows
            if len(row) > 4 and (number := re.match(r"\d+", row[0]))
        }

    def cancel(self, numbers: Sequence[str], cluster: Sequence[str]) -> None:
        with suppress(Refused):
            call(self._job.cancel_command, *numbers)

    def limits(self, options: Sequence[str]) -> Limits:
        return Limits()

    def _seen(self, word: str) -> Seen:
        states = self._dialect.states.items()
        return Seen(next((s for words, s in states if re.fullmatch(words, word)), "PENDING"), word)

    def _header(self, ask: Ask, name: str, logs: Path) -> str:
        """What the study leaves unsaid comes from the user's jobqueue.yaml."""
        import dask.config

        settings, (hours, minutes) = self._settings, divmod(ask.minutes, 60)
        own = dask.config.get(f"jobqueue.{settings.scheduler}.job-extra-directives", None) or ()
        directives = [*own, *settings.directives]
        if settings.scheduler == "sge":
            # Each site has its own names for a job of several cores.
            if ask.cpus > 1 and not any(each.startswith("-pe ") for each in directives):
                raise InputError("under sge, several workers need a directive such as `-pe smp 4`")
            directives.insert(0, "-S /bin/bash")
        given: dict[str, Any] = {
            "queue": settings.partition,
            "account" if settings.scheduler == "pbs" else "project": settings.account,
            "walltime": f"{hours:02}:{minutes:02}" + ":00" * (settings.scheduler != "lsf"),
        }
        job = self._job(
            name="worker",
            job_name=name,
            cores=ask.cpus,
            processes=1,
            memory=f"{ask.memory_mb}MiB",
            log_directory=str(logs),
            job_extra_directives=directives,
            **given,
        )
        return str(job.job_header)

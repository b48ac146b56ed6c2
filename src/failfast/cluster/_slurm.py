"""SLURM's commands. Each has a time limit, so none can hang a run."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from failfast.core import InputError

_PATIENCE_SECONDS = 60
# A decoder may fork in another thread. Were it to do so while a command is being started, its
# processes would hold that command's pipes open, and the run would wait for them for ever.
_NO_FORKS = threading.RLock()
os.register_at_fork(
    before=_NO_FORKS.acquire, after_in_parent=_NO_FORKS.release, after_in_child=_NO_FORKS.release
)
# A controller that is itself a job must not pass on its allocation, nor squeue filter the answer.
_NOT_INHERITED = re.compile(r"(SLURM_(?!CONF|JWT|CLUSTERS)|SQUEUE_|SCANCEL_|SINFO_)")
_NEVER = re.compile(
    r"invalid|unrecognized|ambiguous|requires an argument|mutually exclusive|unable to open file"
    r"|configuration is not available|can ?not be satisfied|denied|not permitted|PerJob|QOSMin",
    re.IGNORECASE,
)
_LATER = re.compile(
    r"MaxSubmit|GrpSubmit|submit limit|timed out|unable to contact|temporarily|try again"
    r"|zero bytes|inactive or drain",
    re.IGNORECASE,
)


class Refused(Exception):
    """A command failed, with SLURM's words."""

    @property
    def is_final(self) -> bool:
        """Whether the request itself is at fault."""
        return bool(_NEVER.search(str(self)))

    @property
    def will_pass(self) -> bool:
        return not self.is_final and bool(_LATER.search(str(self)))


class Seen(NamedTuple):
    state: str
    reason: str


@dataclass(frozen=True)
class Limits:
    """The most that a job may ask of a partition; None where there is no limit, or it is hidden."""

    minutes: int | None = None
    memory_mb: int | None = None


def require_slurm() -> None:
    if shutil.which("sbatch") is None:
        raise InputError("running on a cluster needs SLURM, and sbatch is not on the PATH")


def submit(options: Sequence[str], script: str) -> str:
    """The new job's number. Of two equal options, the later one holds."""
    answer = _call("sbatch", *options, "--parsable", script=script)
    if not (found := re.search(r"^(\d+)(;\S+)?$", answer, re.MULTILINE)):
        raise Refused(f"it answered {answer.strip()!r} in place of a job's number")
    return found[1]


def look(name: str, cluster: Sequence[str]) -> dict[str, Seen]:
    """The user's jobs of this name that SLURM still remembers."""
    which = (f"--user={os.getuid()}", f"--name={name}", "--all", "--states=all")
    lines = _call("squeue", *cluster, *which, "--noheader", "--format=%i|%T|%r").splitlines()
    rows = (line.strip().split("|", 2) for line in lines if line.count("|") >= 2)
    return {number: Seen(state, reason) for number, state, reason in rows}


def cancel(numbers: Iterable[str], cluster: Sequence[str]) -> None:
    """A job that this misses ends by itself, when it finds no work."""
    if numbers := list(numbers):
        with suppress(Refused):
            _call("scancel", *cluster, *numbers)


def limits(options: Sequence[str]) -> Limits:
    """Of the partitions that a job with these options may run in: the tightest of each."""
    wanted = option(options, "--partition", "-p") or os.environ.get("SBATCH_PARTITION")
    lines = _call("sinfo", *cluster_of(options), "--all", "--exact", "-h", "-o", "%P|%l|%m")
    minutes: list[int] = []
    memory: dict[str, int] = {}
    for marked, time, size in (line.split("|") for line in lines.split() if line.count("|") == 2):
        name = marked.rstrip("*")
        if (name in wanted.split(",")) if wanted else marked.endswith("*"):
            minutes += filter(None, [_minutes(time)])
            memory[name] = max(memory.get(name, 0), int(re.sub(r"\D", "", size) or 0))
    capped = [min(size, _memory_cap(name, options) or size) for name, size in memory.items()]
    return Limits(min(minutes, default=None), min(capped, default=0) or None)


def _memory_cap(partition: str, options: Sequence[str]) -> int | None:
    text = _call("scontrol", *cluster_of(options), "--all", "show", "partition", partition)
    return int(found[1]) if (found := re.search(r"MaxMemPerNode=(\d+)", text)) else None


def option(options: Sequence[str], long: str, short: str | None = None) -> str | None:
    """The value that sbatch would take for an option."""
    value = None
    for word, following in zip(options, [*options[1:], None], strict=False):
        if word in (long, short):
            value = following
        elif word.startswith(f"{long}="):
            value = word.partition("=")[2]
        elif short and word.startswith(short):
            value = word.removeprefix(short)
    return value


def cluster_of(options: Sequence[str]) -> tuple[str, ...]:
    """For the other commands, if these options send a job to another cluster."""
    name = option(options, "--clusters", "-M")
    return (f"--clusters={name}",) if name else ()


def output_option(folder: os.PathLike[str], name: str) -> str:
    """`name` may hold %j for the job's number."""
    return f"--output={os.fspath(folder).replace('%', '%%')}/{name}"


def _minutes(text: str) -> int | None:
    """From [[days-]hours:]minutes:seconds."""
    if not (found := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):\d+", text)):
        return None
    days, hours, minutes = (int(part or 0) for part in found.groups())
    return (24 * days + hours) * 60 + minutes


def _call(*command: str, script: str = "") -> str:
    environment = {k: v for k, v in os.environ.items() if not _NOT_INHERITED.match(k)}
    try:
        # The script is in a file, since a fork could also keep a pipe to it from closing.
        with tempfile.TemporaryFile("w+", errors="replace") as given:
            given.write(script)
            given.seek(0)
            with _NO_FORKS:
                done = subprocess.Popen(
                    command,
                    env=environment,
                    stdin=given,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    text=True,
                    errors="replace",
                )
        with done:
            try:
                output, errors = done.communicate(timeout=_PATIENCE_SECONDS)
            except BaseException:
                done.kill()
                raise
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} timed out") from None
    except OSError as error:
        raise Refused(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        lines = (re.sub(rf"^{command[0]}: (error: )?", "", s) for s in errors.splitlines())
        raise Refused("; ".join(filter(None, lines)) or f"exit code {done.returncode}")
    return output

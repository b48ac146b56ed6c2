"""SLURM's commands. Each has a time limit, so none can hang a run."""

import getpass
import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from failfast.core import InputError

_PATIENCE_SECONDS = 60
_WARNING = "--signal=B:URG@30"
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
    r"|configuration is not available|can ?not be satisfied|denied|not permitted"
    r"|than permitted|No partition specified|not in this partition|required by task is not"
    # The limit that it names. The sentence that follows speaks of a submit limit in any case.
    r"|(?-i:\b((QOS|Assoc)(Max|Min|Grp)(?!Submit|Job)|Max(?!Submit|Job)\w+PerAccount))",
    re.IGNORECASE,
)
_LATER = re.compile(
    r"MaxSubmit|GrpSubmit|submit limit|timed out|unable to contact|temporarily|try again"
    r"|zero bytes|inactive or drain|please retry|MaxJobCount|standby mode|presently disabled"
    r"|not available now|connection failure|Message (send|receive) failure|shutting down"
    r"|submissions disabled|Unexpected (message|missing socket)|quiesce timeout|not usable now"
    r"|currently unavailable|down, drained or reserved|DOWN state|maintenance reservation",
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

    def __str__(self) -> str:
        return self.state if self.reason == "None" else f"{self.state} ({self.reason})"


@dataclass(frozen=True, kw_only=True)
class Ask:
    """What a SLURM job asks for."""

    cpus: int
    memory_mb: int
    minutes: int
    options: tuple[str, ...]

    @property
    def words(self) -> list[str]:
        has_memory = option(self.options, "--mem-per-cpu") or option(self.options, "--mem-per-gpu")
        memory = [] if has_memory or not self.memory_mb else [f"--mem={self.memory_mb}"]
        return [f"--cpus-per-task={self.cpus}", *memory, f"--time={self.minutes}", *self.options]

    def blamed(self, problem: str) -> InputError:
        return InputError(
            f"{problem}. The job asked for `{' '.join(self.words)}`. Under execution, workers, "
            "memory_mb and minutes set its size, and partition, account, qos, constraint, "
            "reservation and directives the rest"
        )


@dataclass(frozen=True)
class Limits:
    """The most that a job may ask for; None where there is no limit, or it is hidden."""

    minutes: int | None = None
    memory_mb: int | None = None


class Commands(Protocol):
    """What a run asks of a scheduler. The states of jobs are in SLURM's words."""

    submitter: str
    lister: str

    def require(self) -> None: ...

    def submit(self, ask: Ask, script: str, name: str, log: Path) -> str:
        """The new job's number, which takes the place of %j in `log`."""
        ...

    def look(self, name: str, cluster: Sequence[str]) -> dict[str, Seen]:
        """The user's jobs that the scheduler still remembers, or those of this name."""
        ...

    def cancel(self, numbers: Sequence[str], cluster: Sequence[str]) -> None:
        """A job that this misses ends by itself, when it finds no work."""
        ...

    def limits(self, options: Sequence[str]) -> Limits: ...


class Slurm:
    submitter, lister = "sbatch", "squeue"

    def require(self) -> None:
        if shutil.which("sbatch") is None:
            raise InputError("running on a cluster needs SLURM, and sbatch is not on the PATH")

    def submit(self, ask: Ask, script: str, name: str, log: Path) -> str:
        """Of two equal options, the later one holds."""
        output = f"--output={str(log.parent).replace('%', '%%')}/{log.name}"
        fixed = [f"--job-name={name}", output, "--open-mode=append", _WARNING, "--parsable"]
        answer = call("sbatch", "--ntasks=1", "--export=ALL", *ask.words, *fixed, script=script)
        if not (found := re.search(r"^(\d+)(;\S+)?$", answer, re.MULTILINE)):
            raise Refused(f"it answered {answer.strip()!r} in place of a job's number")
        return found[1]

    def look(self, name: str, cluster: Sequence[str]) -> dict[str, Seen]:
        which = (f"--user={os.getuid()}", f"--name={name}", "--all", "--states=all")
        lines = call("squeue", *cluster, *which, "--noheader", "--format=%i|%T|%r").splitlines()
        rows = (line.strip().split("|", 2) for line in lines if line.count("|") >= 2)
        return {number: Seen(state, reason) for number, state, reason in rows}

    def cancel(self, numbers: Sequence[str], cluster: Sequence[str]) -> None:
        with suppress(Refused):
            call("scancel", *cluster, *numbers)

    def limits(self, options: Sequence[str]) -> Limits:
        """Of the partitions that a job with these options may run in: the tightest of each."""
        wanted = option(options, "--partition", "-p") or os.environ.get("SBATCH_PARTITION")
        lines = call("sinfo", *cluster_of(options), "--all", "--exact", "-h", "-o", "%P|%l|%m")
        minutes: list[int | None] = []
        memory: dict[str, int] = {}
        for marked, time, size in (s.split("|") for s in lines.split() if s.count("|") == 2):
            name = marked.rstrip("*")
            if (name in wanted.split(",")) if wanted else marked.endswith("*"):
                minutes.append(_minutes(time))
                memory[name] = max(memory.get(name, 0), int(re.sub(r"\D", "", size) or 0))
        show = ("scontrol", *cluster_of(options), "--all", "show", "partition")
        shown = {name: dict(re.findall(r"(\w+)=(\S+)", call(*show, name))) for name in memory}
        capped = [min(size, _memory_cap(shown[name]) or size) for name, size in memory.items()]
        minutes += (_accounting_minutes(options, each.get("QoS")) for each in shown.values())
        return Limits(min(filter(None, minutes), default=None), min(capped, default=0) or None)


SLURM = Slurm()


def _memory_cap(partition: dict[str, str]) -> int | None:
    most = partition.get("MaxMemPerNode", "")
    return int(most) if most.isdigit() else None


def _accounting_minutes(options: Sequence[str], partition_qos: str | None) -> int | None:
    """The first that is set holds: of the partition's QOS, of the job's, and of its association."""
    show, user = ("sacctmgr", "--noheader", "--parsable2", "show"), getpass.getuser()
    try:
        listed = call(*show, "qos", "format=Name,MaxWall")
        own = call(*show, "association", f"user={user}", "format=Account,DefaultQOS,MaxWall")
        account = option(options, "--account", "-A") or os.environ.get("SBATCH_ACCOUNT")
        account = account or call(*show, "user", user, "format=DefaultAccount").strip()
    except Refused:  # A cluster need not have accounting.
        return None
    walls = {name: wall for name, _, wall in (line.partition("|") for line in listed.splitlines())}
    rows = (line.split("|") for line in own.splitlines() if line.count("|") == 2)
    _, default, wall = next((row for row in rows if row[0] == account), ("", "", ""))
    qos = option(options, "--qos", "-q") or os.environ.get("SBATCH_QOS") or default or "normal"
    return _minutes(walls.get(partition_qos or "") or walls.get(qos) or wall)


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


def _minutes(text: str) -> int | None:
    """From [[days-]hours:]minutes:seconds."""
    if not (found := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):\d+", text)):
        return None
    days, hours, minutes = (int(part or 0) for part in found.groups())
    return (24 * days + hours) * 60 + minutes


def call(*command: str, script: str = "") -> str:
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

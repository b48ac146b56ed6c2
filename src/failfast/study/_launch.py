"""Running the workflow from `failfast run`: Snakemake as a child, behind one progress bar."""

import functools
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from failfast.analysis import JobResults
from failfast.cluster import Send, apart, submit_alone
from failfast.core import FailfastError, InputError
from failfast.decoders import DecoderSpec
from failfast.study._bundle import bundle, snakefile
from failfast.study._cases import settled
from failfast.study._costs import LOOKING_SECONDS
from failfast.study._environment import LAUNCH_VARIABLE
from failfast.study._jobs import setting_damage_aside
from failfast.study._status import failures, stop_cause
from failfast.study._study import STOP_FILE, STUDY_FILE, Study
from failfast.system import System

_ALWAYS_CHECKED = 8
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_GATHERED = re.compile(r"Finished jobid: \d+ \(Rule: results\)|localrule draw_all:")


def find_profile(name: str) -> str:
    """A profile's folder: as named, in ./profiles, or one that ships with failfast."""
    for folder in (Path(name), Path("profiles", name), bundle() / "profiles" / name):
        if folder.is_dir():
            return str(folder.absolute())
    raise InputError(f"there is no profile {name!r}: name a folder, or slurm, jobqueue or generic")


def check_study(study: Study) -> Iterator[str]:
    """Refuse bad input before any job starts. Yields the notes on each system and its decoder."""
    end = time.monotonic() + LOOKING_SECONDS
    for index, draft in enumerate(study.cases):
        if index >= _ALWAYS_CHECKED and time.monotonic() > end:
            yield f"The other {len(study.cases) - index} systems are checked by their jobs."
            return
        with setting_damage_aside():
            found = JobResults(study, case := settled(study.as_settled(draft)))
            system, decoder, _ = found.system, found.decoder, found.targets
        apart(functools.partial(_build, decoder, system), "building the decoder")
        yield from (f"{case.name}: {text}" for text in (*system.notes, f"Decoder: {decoder}"))


def _build(decoder: DecoderSpec, system: System, send: Send) -> None:
    decoder.build(system)


def submit_controller(study: Study, profile: str) -> str:
    """Run the controller as a batch job. Returns its number."""
    command, variables = _prepare(study, "--profile", profile)
    words = shlex.join(["env", *(f"{name}={value}" for name, value in variables.items()), *command])
    log = study.path("logs", "snakemake.log").absolute()
    script = f"#!/bin/sh\ncd {shlex.quote(str(study.path().absolute()))} && exec {words}\n"
    return submit_alone(study.execution, script, log)


def _prepare(study: Study, *options: str) -> tuple[list[str], dict[str, str]]:
    """The controller's command, and the variables that it needs."""
    # Snakemake runs inside the output folder, so the user's path never meets its patterns.
    study.begin(as_folder=".")
    study.path("logs").mkdir(exist_ok=True)
    study.path(STOP_FILE).unlink(missing_ok=True)
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile(), "--nocolor", *options]
    # A decoder's module may lie in the folder that the user is in.
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path.cwd())]))
    return command, {"PYTHONPATH": path, LAUNCH_VARIABLE: STUDY_FILE}


def launch(
    study: Study, *, cores: int, profile: str | None, when_gathered: Callable[[], None]
) -> None:
    """`when_gathered` may be called twice: when the store is whole, and as the report begins."""
    here = ["--executor=failfast", "--jobs=unlimited", f"--local-cores={cores}", "--keep-going"]
    options = ["--profile", profile] if profile else here
    command, variables = _prepare(study, *options)
    log = study.path("logs", "snakemake.log")
    with subprocess.Popen(
        command,
        cwd=study.folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as child:
        errors = _follow(child.stdout or (), log, when_gathered)
    if child.returncode:
        if stop := stop_cause(study):
            raise stop
        causes = [f"{job}: {cause}" for job, cause in failures(study.settled())] or errors
        raise FailfastError("\n".join([*causes[:5], f"The run stopped; see {log}"]))


def _follow(lines: Iterable[str], log: Path, when_gathered: Callable[[], None]) -> list[str]:
    """Log Snakemake's output and show its progress. Returns the jobs' error messages."""
    errors, previous = [], ""
    with log.open("wb", buffering=0) as file, tqdm(desc="jobs", unit="job", delay=1) as bar:
        for line in lines:
            # On a full disk the jobs' own messages say which file could not be written.
            with suppress(OSError):
                file.write(line.encode())
            if line.startswith("Error: "):
                errors.append(line.removeprefix("Error: ").strip())
            elif previous.startswith("WorkflowError") and not errors:
                errors.append(line.strip())
            elif line.startswith("Note: "):
                bar.write(line.removeprefix("Note: ").strip(), file=sys.stderr)
            elif _GATHERED.match(line):
                with bar.external_write_mode():
                    when_gathered()
            elif steps := _STEPS.match(line):
                bar.total = int(steps[2])
                bar.update(int(steps[1]) - bar.n)
            previous = line
    return errors

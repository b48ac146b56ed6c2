"""Running the workflow from `failfast run`: Snakemake as a child, behind one progress bar."""

import dataclasses
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from failfast.analysis import JobResults
from failfast.core import FailfastError, InputError
from failfast.study._bundle import bundle, snakefile
from failfast.study._environment import LAUNCH_VARIABLE
from failfast.study._jobs import setting_damage_aside
from failfast.study._status import failures
from failfast.study._study import STUDY_FILE, Study

_STEPS = re.compile(r"(\d+) of (\d+) steps")


def find_profile(name: str) -> str:
    """A profile's folder: as named, in ./profiles, or one that ships with failfast."""
    for folder in (Path(name), Path("profiles", name), bundle() / "profiles" / name):
        if folder.is_dir():
            return str(folder.absolute())
    raise InputError(f"there is no profile {name!r}: name a folder, or slurm or jobqueue")


def check_study(study: Study) -> Iterator[str]:
    """Refuse bad input before any job starts. Yields the notes on each system and its decoder."""
    for case in study.cases:
        with setting_damage_aside():
            found = JobResults(study, case)
            system, decoder, _ = found.system, found.decoder, found.targets
        decoder.build(system)
        yield from (f"{case.name}: {text}" for text in (*system.notes, f"Decoder: {decoder}"))


def launch(study: Study, *, cores: int, profile: str | None) -> None:
    # Snakemake runs inside the output folder, so the user's path never meets its patterns.
    dataclasses.replace(study, folder=".").write(study.path(STUDY_FILE))
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile(), "--nocolor"]
    command += ["--profile", profile] if profile else ["--cores", str(cores), "--keep-going"]
    # A decoder's module may lie in the folder that the user is in.
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path.cwd())]))
    log = study.path("logs", "snakemake.log")
    log.parent.mkdir(exist_ok=True)
    with subprocess.Popen(
        command,
        cwd=study.folder,
        env=os.environ | {"PYTHONPATH": path, LAUNCH_VARIABLE: STUDY_FILE},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as child:
        errors = _follow(child.stdout or (), log)
    if child.returncode:
        causes = [f"{job}: {cause}" for job, cause in failures(study)] or errors
        raise FailfastError("\n".join([*causes[:5], f"The run stopped; see {log}"]))


def _follow(lines: Iterable[str], log: Path) -> list[str]:
    """Log Snakemake's output and show its progress. Returns the jobs' error messages."""
    errors = []
    with log.open("wb", buffering=0) as file, tqdm(desc="jobs", unit="job", delay=1) as bar:
        for line in lines:
            # On a full disk the jobs' own messages say which file could not be written.
            with suppress(OSError):
                file.write(line.encode())
            if line.startswith("Error: "):
                errors.append(line.removeprefix("Error: ").strip())
            elif steps := _STEPS.match(line):
                bar.total = int(steps[2])
                bar.update(int(steps[1]) - bar.n)
    return errors

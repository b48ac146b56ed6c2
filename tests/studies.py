"""Small studies, and ways to run them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import yaml

from failfast.study._config import make_study, overlay
from failfast.study._jobs import run_job
from failfast.study._study import STUDY_FILE

TESTS = Path(__file__).parent
TINY = yaml.safe_load((TESTS / "workflow" / "tiny.yaml").read_text())
INLINE = {"execution": {"backend": "inline"}}


def tiny_study(folder, **changes):
    return make_study(overlay(overlay(TINY, INLINE), {"output": str(folder), **changes}))


def run_here(study, stages=None):
    """Run the missing jobs in this process, without Snakemake."""
    study.write(study.path(STUDY_FILE))
    while jobs := [
        job
        for job in study.jobs()
        if (stages is None or job.stage in stages) and not study.has(job)
    ]:
        for job in jobs:
            run_job(study, job, workers=1)
    return study


def environment(**variables):
    """With this Python's commands and the tests' decoders in reach."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    modules = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PATH": path, "PYTHONPATH": modules, **variables}


def start(folder, *command, **variables):
    return subprocess.Popen(
        [str(word) for word in command],
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process, code=0):
    """The output of a command, which must end with this exit code."""
    with process:
        try:
            output, _ = process.communicate(timeout=1500)
        finally:
            process.kill()
    assert process.returncode == code, output[-5000:]
    return output


def run(folder, *command, code=0, **variables):
    return finish(start(folder, *command, **variables), code)


def wait_for(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return value


def tables(folder):
    found = {path.name: path.read_text() for path in Path(folder, "tables").glob("*.csv")}
    assert found
    return found

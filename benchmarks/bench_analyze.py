"""What `analyze` costs, beside the fixed-effort workflow or beside another installation.

    python benchmarks/bench_analyze.py [FAILFAST [SYSTEM...]]

FAILFAST is the command whose `analyze` is the baseline, such as that of an earlier release.
A SYSTEM may have options, as in "cultivation.stim --postselect all".
"""

import resource
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from _measure import show

OWN = str(Path(sys.executable).with_name("failfast"))
SYSTEMS = ("rs3-circuit", "rs7-circuit", "rs21-circuit", "bb6-circuit")


def core_seconds(*command):
    """Of the command and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*command, "--workers", "1"], cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(system, *baseline):
    source, *options = shlex.split(system)
    source = str(Path(source).absolute()) if Path(source).exists() else source
    own, theirs = (core_seconds(*each, source, *options) for each in ((OWN, "analyze"), baseline))
    detail = f"{own:.1f} and {theirs:.1f} core-seconds"
    show(f"analyze {Path(source).name}", own / theirs, f"their {baseline[-1]}", detail)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        compare("rs5-circuit", OWN, "run")
    else:
        for each in sys.argv[2:] or SYSTEMS:
            compare(each, sys.argv[1], "analyze")

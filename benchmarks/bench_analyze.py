"""What `analyze` costs beside the fixed-effort workflow, and how much of it is overhead.

    python benchmarks/bench_analyze.py [FAILFAST]

FAILFAST is the command whose `run` is the baseline, such as that of an earlier release.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _measure import show

OWN = str(Path(sys.executable).with_name("failfast"))
TUTORIAL = """
import stim
noise = ("after_clifford_depolarization", "after_reset_flip_probability",
    "before_measure_flip_probability", "before_round_data_depolarization")
stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=5,
    **dict.fromkeys(noise, 1e-3)).to_file("memory.stim")
"""


def core_seconds(folder, *command):
    """Of the command and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def against_the_workflow(baseline):
    with tempfile.TemporaryDirectory() as folder:
        core_seconds(folder, sys.executable, "-c", TUTORIAL)
        fixed = core_seconds(folder, baseline, "run", "memory.stim")
        for rates in (["1e-3"], ["1e-3", "1e-4", "1e-5"]):
            options = [word for p in rates for word in ("--p", p)]
            own = core_seconds(folder, OWN, "analyze", "memory.stim", *options)
            detail = f"{own:.1f} and {fixed:.0f} core-seconds"
            show(f"analyze, tutorial circuit at {', '.join(rates)}", own / fixed, "run", detail)


def overhead():
    """Everything outside the techniques' tasks: imports, loading, fits, plans and printing."""
    import failfast
    from failfast.cluster import _processes

    inside, finish = [], _processes._Work.finish

    def timed_finish(*arguments):
        done = finish(*arguments)
        inside.append(done.core_seconds)
        return done

    _processes._Work.finish = timed_finish
    failfast.analyze("rs7-circuit", 1e-5, precision=PRECISION, workers=1)
    whole = time.process_time()
    show(
        "overhead of an analysis", 1 - sum(inside) / whole, "its time", f"{whole:.0f} core-seconds"
    )


PRECISION = 0.006
"""Makes the analysis last about 30 seconds."""

if __name__ == "__main__":
    overhead()
    against_the_workflow(*sys.argv[1:] or [OWN])

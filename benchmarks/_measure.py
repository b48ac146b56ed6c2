"""Shared by the benchmarks: processor time, peak memory and one way to print a figure.

Each `bench_*.py` is a script that `make bench` runs. Each `study_*.py` is a longer statistical
study, run by hand. docs/measured.md has their results.
"""

import json
import os
import resource
import subprocess
import sys
import time


def timed(function, *arguments, **keywords):
    """The function's result, and the core-seconds that this process spent on it."""
    start = time.process_time()
    result = function(*arguments, **keywords)
    return result, time.process_time() - start


def peak_megabytes(usage=None):
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss / unit


def analyzed(*arguments):
    """Run `failfast analyze` for one system and one p, and print its answer and its whole cost.

    Returns the rate as in the JSON, and the core-seconds.
    """
    words = [str(word) for word in arguments]
    command = [sys.executable, "-m", "failfast", "analyze", *words, "--workers", "1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failfast analyze {' '.join(words)} failed")
    (system,) = json.loads(output)["systems"]
    (rate,), seconds = system["rates"], usage.ru_utime + usage.ru_stime
    print(
        f"{system['name']} at p = {rate['p']:g}: {rate['rate']:.3g} [{rate['low']:.3g}, "
        f"{rate['high']:.3g}] from {rate['technique']}, {rate['verdict']}; {seconds:.0f} "
        f"core-seconds, {peak_megabytes(usage):.0f} MB {system['shortfall'] or ''}",
        flush=True,
    )
    return rate, seconds


def show(what, ratio, baseline, detail=""):
    """Print one figure as a ratio to its peer or baseline."""
    print(f"{what:58} {ratio:9.3g} x {baseline}" + (f"  ({detail})" if detail else ""), flush=True)

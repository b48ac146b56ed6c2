"""Shared by the benchmarks: processor time, peak memory and one way to print a figure.

Each `bench_*.py` is a script that `make bench` runs. Each `study_*.py` is a longer statistical
study, run by hand.
"""

import resource
import sys
import time


def timed(function, *arguments, **keywords):
    """The function's result, and the core-seconds that this process spent on it."""
    start = time.process_time()
    result = function(*arguments, **keywords)
    return result, time.process_time() - start


def peak_megabytes():
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def show(what, ratio, baseline, detail=""):
    """Print one figure as a ratio to its peer or baseline."""
    print(f"{what:58} {ratio:9.3g} x {baseline}" + (f"  ({detail})" if detail else ""), flush=True)

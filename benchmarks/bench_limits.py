"""Whether `analyze` is linear in the observables and in the values of p.

python benchmarks/bench_limits.py [FACTOR]

Each is run at the stated size and at a tenth of it, times the factor. A ratio of 10 is linear; the
fixed costs of a run make it less.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from _measure import show

OBSERVABLES, RATES = 10_000, 100


def side_by_side(codes, folder):
    """Three-bit repetition codes, each with an observable of its own."""
    lines = (
        f"error(1e-5) D{2 * k} L{k}\nerror(1e-5) D{2 * k} D{2 * k + 1}\nerror(1e-5) D{2 * k + 1}"
        for k in range(codes)
    )
    (path := folder / "codes.dem").write_text("\n".join(lines))
    return [str(path)]


def many_rates(count, folder):
    return ["rs5-circuit", *(f"--p={p:.6g}" for p in np.geomspace(1e-5, 2e-3, count))]


def cost(arguments_for, size):
    """Core-seconds and peak memory of the whole command, with its report."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*arguments_for(size, Path(folder)), "--workers", "1", "--out", f"{folder}/out"]
        command = [sys.executable, "-m", "failfast", "analyze", *arguments]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command[:6])} failed")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


factor = float(sys.argv[1]) if sys.argv[1:] else 1
for what, arguments_for, most in (
    ("observables", side_by_side, OBSERVABLES),
    ("values of p", many_rates, RATES),
):
    sizes = round(factor * most / 10), round(factor * most)
    small, large = (cost(arguments_for, size) for size in sizes)
    for index, (name, unit) in enumerate((("time", "core-seconds"), ("memory", "MB"))):
        detail = f"{large[index]:.0f} {unit}"
        show(f"{name} for {sizes[1]} {what}", large[index] / small[index], f"{sizes[0]}", detail)

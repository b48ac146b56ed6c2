"""Surface codes at p = 1e-3, and what `failfast analyze` spends on each rate.

    python benchmarks/bench_reach.py [PICTURE]

The cost of direct sampling is the measured time of a shot, times the shots that would give an
interval as narrow.
"""

import math
import sys

from matplotlib.figure import Figure

import failfast
from _measure import analyzed, timed
from failfast.report._style import BLACK, GREY, PURPLE

P, PRECISION, SHOTS = 1e-3, 0.1, 10_000
DISTANCES = (5, 9, 13, 17, 21, 25)
SPANS = {"second": 1, "minute": 60, "day": 86_400, "year": 3.156e7, "1,000 years": 3.156e10}


def measure(distance):
    """The rate, the command's core-seconds, and those that direct sampling would take."""
    name = f"rs{distance}-circuit"
    rate, seconds = analyzed(name, "--p", P, "--precision", PRECISION)
    system = failfast.load_system(name)
    decoder = failfast.Matching(system)
    failfast.sample_rates(system, decoder, [P], shots=100)  # Builds the tables.
    _, sampling = timed(failfast.sample_rates, system, decoder, [P], shots=SHOTS)
    direct = sampling / SHOTS * (1.96 / math.log1p(PRECISION)) ** 2 / rate["rate"]
    print(f"  direct sampling would take {direct:.3g} core-seconds", flush=True)
    return rate["rate"], rate["low"], rate["high"], seconds, direct


def draw(rows):
    values, lows, highs, seconds, direct = zip(*rows, strict=True)
    figure = Figure(figsize=(9, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.semilogy(DISTANCES, values, "D-", color=PURPLE, markersize=5)
    left.vlines(DISTANCES, lows, highs, color=PURPLE)
    left.set(title="Surface code, circuit noise at p = 0.001", ylabel="logical error rate per shot")
    right.semilogy(DISTANCES, direct, "o--", color=BLACK, label="direct sampling (projected)")
    right.semilogy(DISTANCES, seconds, "D-", color=PURPLE, markersize=5, label="failfast")
    right.set(title="Time on one core to an interval within 10%")
    right.set_yticks([*SPANS.values()], [*SPANS])
    right.legend(frameon=False, loc="upper left")
    for ax in (left, right):
        ax.set(xlabel="distance", xticks=DISTANCES)
        ax.minorticks_off()
        ax.grid(axis="y", color=GREY, alpha=0.2)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    rows = [measure(distance) for distance in DISTANCES]
    for path in sys.argv[1:]:
        draw(rows).savefig(path, dpi=130)

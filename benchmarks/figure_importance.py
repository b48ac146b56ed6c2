"""The README's first figure: surface codes at p = 1e-3, and what each rate costs.

    python benchmarks/figure_importance.py docs/reach.png

The cost of direct sampling is the measured time of a shot, times the shots that would give an
interval as narrow.
"""

import math
import sys

from matplotlib.figure import Figure

import failfast
from _measure import timed
from failfast.report._style import BLACK, GREY, PURPLE

P, PRECISION, SHOTS = 1e-3, 0.1, 10_000
DISTANCES = (5, 9, 13, 17, 21, 25)
SPANS = {"second": 1, "minute": 60, "day": 86_400, "year": 3.156e7, "1,000 years": 3.156e10}


def estimate(distance):
    system = failfast.load_system(f"rs{distance}-circuit")
    decoder = failfast.Matching(system)
    result = failfast.sample_failures(system, decoder, p=P, precision=PRECISION)
    return system, decoder, result.rate(P)


def measure(distance):
    """The rate, its core-seconds from loading on, and those that direct sampling would take."""
    (system, decoder, rate), seconds = timed(estimate, distance)
    _, sampling = timed(failfast.sample_rates, system, decoder, [P], shots=SHOTS)
    direct = sampling / SHOTS * (1.96 / math.log1p(PRECISION)) ** 2 / rate.value
    print(distance, rate.value, rate.low, rate.high, seconds, direct, flush=True)
    return rate.value, rate.low, rate.high, seconds, direct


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
    failfast.Matching(failfast.load_system("rs3-circuit"))  # Imports are no part of the first time.
    draw([measure(distance) for distance in DISTANCES]).savefig(sys.argv[1], dpi=130)

"""Loading time and memory at ten times the rounds of bb12-circuit: linear growth is 10 x.

Each load runs in a fresh process, so that its peak memory is its own.
"""

import multiprocessing
import tempfile
from pathlib import Path

from _measure import peak_megabytes, show, timed
from failfast.circuits._dem import to_dem
from failfast.readers._load import load_system

ROUNDS = (6, 60)


def measure(source, options):
    load_system("rs2-circuit")  # Imports are not part of the cost.
    before = peak_megabytes()
    system, seconds = timed(load_system, source, **options)
    return system.columns, seconds, peak_megabytes() - before


def write_files(folder):
    for rounds in ROUNDS:
        full = load_system("bb12-circuit", rounds=rounds, decoding="xyz")
        (folder / f"{rounds}.stim").write_text(full.origin.circuit)
        to_dem(full, full.p_ref).to_file(folder / f"{rounds}.dem")


def main():
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, context.Pool(1, maxtasksperchild=1) as pool:
        folder = Path(name)
        pool.apply(write_files, (folder,))
        cases = {
            "catalog, css": [("bb12-circuit", {"rounds": r}) for r in ROUNDS],
            ".stim file, css": [(folder / f"{r}.stim", {}) for r in ROUNDS],
            ".dem file, xyz": [(folder / f"{r}.dem", {"p_ref": 1e-3}) for r in ROUNDS],
        }
        for case, loads in cases.items():
            short, long = (pool.apply(measure, load) for load in loads)
            for index, what in ((1, "core-seconds"), (2, "MB")):
                detail = f"{short[index]:.3g} to {long[index]:.3g} {what}, {long[0]} columns"
                show(f"{case}: {what}", long[index] / short[index], f"{ROUNDS[0]} rounds", detail)


if __name__ == "__main__":
    main()

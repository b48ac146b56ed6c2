"""Failures of BP-OSD at each scaling of its messages, on the same random sets of faults.

python benchmarks/study_osd_scaling.py
"""

import numpy as np

import failfast
from failfast.events import Event
from failfast.sampling import draw_weight

SCALINGS = (0, 0.5, 0.625, 0.75, 0.9, 1)
SAMPLES = {
    "bb6-bitflip": {3: 20_000},
    "bb12-bitflip": {5: 50_000},
    "bb18-bitflip": {14: 10_000},
}
"""The shots at each weight."""

print("| system | faults | shots |", *(f"{scaling:g} |" for scaling in SCALINGS))
for name, samples in SAMPLES.items():
    system = failfast.load_system(name)
    decoders = [failfast.BpOsd(system, scaling=scaling) for scaling in SCALINGS]
    for weight, shots in samples.items():
        faults = draw_weight(system, weight, shots, np.random.default_rng(weight))
        counts = (f"{Event(system, each).judge(faults).failed.sum():,} |" for each in decoders)
        print(f"| {name} | {weight} | {shots:,} |", *counts, flush=True)

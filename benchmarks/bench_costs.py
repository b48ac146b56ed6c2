"""Each decoder's time for a shot, over what its cost model says.

python benchmarks/bench_costs.py

The weights reach from a few faults to where a good part of the shots fail.
"""

import time

import numpy as np

import failfast
from failfast.decoders import cost_of
from failfast.events import Event
from failfast.sampling import draw_weight

CASES = (
    ("bb6-circuit", failfast.Relay, (2, 6, 14, 30)),
    ("bb12-circuit", failfast.Relay, (3, 12, 40, 80)),
    ("bb18-circuit", failfast.Relay, (3, 36, 110, 260)),
    ("bb6-circuit", failfast.BpLsd, (2, 6, 14, 30)),
    ("bb12-circuit", failfast.BpLsd, (3, 12, 25, 80)),
    ("bb18-circuit", failfast.BpLsd, (3, 36, 110, 230)),
    ("bb12-bitflip", failfast.BpOsd, (2, 6, 10, 16)),
    ("bb18-bitflip", failfast.BpOsd, (2, 12, 20, 28)),
    ("bb6-circuit", failfast.BpOsd, (2, 6, 14, 30)),
    ("rs5-circuit", failfast.Matching, (2, 10, 30)),
    ("rs15-circuit", failfast.Matching, (5, 60, 300)),
)
SECONDS, LEAST_SHOTS = 0.5, 8


def ratio(system, decoder, weight, rng):
    start, shots, failures, batch = time.process_time(), 0, 0, 1
    while (seconds := time.process_time() - start) < SECONDS or shots < LEAST_SHOTS:
        failures += (
            Event(system, decoder).judge(draw_weight(system, weight, batch, rng)).failed.sum()
        )
        shots, batch = shots + batch, 2 * batch if seconds < SECONDS / 4 else batch
    return seconds / shots / float(cost_of(decoder, system).seconds(weight, failures / shots))


rng = np.random.default_rng(0)
for name, kind, weights in CASES:
    system = failfast.load_system(name)
    decoder = kind(system)
    ratios = ", ".join(f"{ratio(system, decoder, w, rng):.1f} at weight {w}" for w in weights)
    print(f"{name}, {kind.__name__}: {ratios}", flush=True)

"""The core-seconds that a study of fixed effort takes, over those that it is forecast to.

python benchmarks/bench_forecasts.py [--stages] [PART OF A NAME]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import stim

from failfast.study._config import make_study
from failfast.study._costs import Costs
from failfast.study._jobs import run_job

SCALE = 0.1
CASES = (
    ("rs7-circuit", "matching"),
    ("rs5-circuit", "correlated-matching"),
    ("bb6-circuit", "relay"),
    ("bb6-circuit", "bplsd"),
    ("bb6-circuit", "bposd"),
    ("rs3-circuit", "lookup"),
    ("color.stim", "chromobius"),
    ("bb12-circuit-y1", "relay"),
)


def compare(source, decoder, folder):
    config = {"systems": [source], "decoder": decoder, "scale": SCALE, "output": folder}
    study = make_study(config | {"execution": {"backend": "inline"}})
    costs, forecast, taken = Costs(study), Counter(), Counter()
    costs.measure(study.cases[0])
    for job in study.jobs():
        forecast[job.stage] += costs.work_seconds(job)
    for job in study.jobs():
        run_job(study, job)
        taken[job.stage] += study.provenance(job)["core_seconds"]
    ratio = taken.total() / forecast.total()
    print(f"{Path(source).name}, {decoder}: {taken.total():.1f} s, {ratio:.2f} of the forecast")
    if "--stages" in sys.argv:
        print(
            *(f"  {s} {taken[s]:.1f}/{forecast[s]:.1f}" for s in taken if forecast[s]), flush=True
        )


def write_color_code(path):
    """Chromobius reads each detector's basis and colour from its fourth coordinate."""
    noise = dict.fromkeys(("before_round_data_depolarization", "before_measure_flip_probability"))
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=5, rounds=3, **dict.fromkeys(noise, 1e-3)
    )
    coloured = stim.Circuit()
    for each in circuit.flattened():
        if each.name == "DETECTOR":
            _, y, t = (place := each.gate_args_copy())
            each = stim.CircuitInstruction("DETECTOR", each.targets_copy(), [*place, (y + t) % 3])
        coloured.append(each)
    coloured.to_file(path)


wanted = [word for word in sys.argv[1:] if word != "--stages"]
for source, decoder in CASES:
    if all(word in f"{source} {decoder}" for word in wanted):
        with tempfile.TemporaryDirectory() as folder:
            if source.endswith(".stim"):
                write_color_code(source := f"{folder}/{source}")
            compare(source, decoder, f"{folder}/out")

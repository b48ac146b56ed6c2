"""The core-seconds that a study of fixed effort takes, over those that it is forecast to.

python benchmarks/bench_forecasts.py [PART OF A NAME] [--also FILE DECODER]

Chromobius and desaturation need circuits of their own, which `--also` takes. It post-selects the
detectors that it is given after the decoder.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import _erasure
from failfast.study._config import make_study
from failfast.study._costs import Costs
from failfast.study._jobs import run_job

SCALE = 0.1
Y1_SHOTS = {"shards": 2, "shots": 2, "rates": [], "weights": [110, 120, 130]}
Y1_GUESS = {"pseudothreshold": 2e-3, "onset_weight": 5}
OFF = dict.fromkeys(("minweight", "splitting", "importance"), False)
CASES = (
    ("rs7-circuit", "matching", {}),
    ("rs5-circuit", "correlated-matching", {}),
    ("bb6-circuit", "relay", {}),
    ("bb6-circuit", "bplsd", {}),
    ("bb12-bitflip", "bposd", {}),
    ("bb6-circuit", "bposd", {"splitting": False}),
    ("rs3-circuit", "lookup", {}),
    ("erasure.stim", "elimination", {}),
    ("rs5-loss", "matching", {}),
    ("rs5-loss", "loss-blind", {}),
    ("bb12-circuit-y1", "relay", OFF | {"scale": 1, "sampling": Y1_SHOTS | Y1_GUESS}),
)


def compare(config, folder, *, by_stage):
    config = {"scale": SCALE, "execution": {"backend": "inline"}} | config
    unbegun, study = (make_study(config | {"output": f"{folder}/{name}"}) for name in "ab")
    study.begin()
    costs, forecast, taken = Costs(unbegun), Counter(), Counter()
    costs.measure(unbegun.cases[0])
    for job in unbegun.jobs():
        forecast[job.stage] += costs.work_seconds(job)
    for job in study.jobs():
        run_job(study, job)
        taken[job.stage] += study.provenance(job)["core_seconds"]
    ratio = taken.total() / forecast.total()
    name = f"{study.cases[0].name}, {config['decoder']}"
    print(f"{name}: {taken.total():.1f} s, {ratio:.2f} of the forecast", flush=True)
    if by_stage:
        print(*(f"  {s} {taken[s]:.1f}/{forecast[s]:.1f}" for s in taken if forecast[s]))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", nargs="?", default="")
parser.add_argument("--stages", action="store_true", help="Show each stage's time and forecast.")
parser.add_argument("--keep", help="Keep the jobs here, so that a second run only forecasts.")
parser.add_argument("--also", nargs="+", action="append", default=[], metavar="FILE DECODER")
options = parser.parse_args()
others = [
    (file, name, {"systems": [{"source": file, "postselect": ",".join(ids) or None}]})
    for file, name, *ids in options.also
]
with tempfile.TemporaryDirectory() as scratch:
    (folder := Path(options.keep or scratch)).mkdir(exist_ok=True)
    _erasure.surface(5, 1e-2, heralded=1).to_file(folder / "erasure.stim")
    for source, decoder, changes in (*CASES, *others):
        if options.part in f"{source} {decoder}":
            path = str(folder / source) if source == "erasure.stim" else source
            config = {"systems": [path], "decoder": decoder} | changes
            compare(config, folder / f"{Path(source).name}-{decoder}", by_stage=options.stages)

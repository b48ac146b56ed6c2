"""Two patches side by side, and matching against correlated matching, as whole commands."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import stim

import failfast


def analyze(*arguments):
    before = sum(os.times()[2:4])
    command = [sys.executable, "-m", "failfast", "analyze", *arguments, "--workers=1", "--json"]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return json.loads(output), sum(os.times()[2:4]) - before


def interval(row, value="rate"):
    return failfast.Estimate(row[value], row["low"], row["high"])


def model(distance, observable):
    system = failfast.load_system(f"rs{distance}-circuit")
    lines = [
        " ".join(
            [f"error({p})", *(f"D{i}" for i in system.checks.column(j))]
            + [f"L{observable}"] * len(system.actions.column(j))
        )
        for j, p in enumerate(system.column_probabilities(1e-4))
    ]
    return stim.DetectorErrorModel("\n".join([*lines, f"shift_detectors {system.detectors}"]))


with tempfile.TemporaryDirectory() as folder:
    (model(9, 0) + model(11, 1)).to_file(file := Path(folder, "patches.dem"))
    found, seconds = analyze(str(file), "--group=9=0", "--group=11=1")
    print(f"Two patches at p = 1e-4, in {seconds:.0f} core-seconds")
    for name, row in found["systems"][0]["rates"][0]["groups"].items():
        alone, _ = analyze(f"rs{name}-circuit", "--p=1e-4", "--decoder-option=prior=1e-4")
        print(
            f"  distance {name}: {interval(row)}; alone {interval(alone['systems'][0]['rates'][0])}"
        )

decoders = "--decoder=matching", "--decoder=correlated-matching"
found, seconds = analyze("rs11-circuit", "--p=1e-3", "--precision=0.1", *decoders)
(pair,) = found["comparisons"]
print(f"Matching over correlated matching: {interval(pair, 'ratio')} in {seconds:.0f} core-seconds")
for each in found["systems"]:
    row = each["rates"][0]
    print(
        f"  {each['name']}: {interval(row)} from {row['technique']}, {each['core_seconds']:.0f} s"
    )
print(f"  not shared: {pair['only_a']} and {pair['only_b']}")

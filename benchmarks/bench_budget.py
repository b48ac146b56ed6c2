"""How long `failfast analyze --budget` takes on the clock, as a share of the time that it promises.

The promise is the budget, plus 10% and five seconds. Run this on a machine that is otherwise idle.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _measure import show

BUDGET = 10
TESTS = Path(__file__).parents[1] / "tests"


def plug_in(name):
    return f"ut3-bitflip --p 0.3 --decoder troublesome:decoders --decoder-option name={name}"


CASES = {
    "a precision out of reach": "rs7-circuit --precision 1e-4",
    "the same, with a report": "rs7-circuit --precision 1e-4 --out out",
    "nine systems, with a report": "rs5..21-circuit --precision 1e-3 --out out",
    "a system that takes long to load": "rs51-circuit",
    "a decoder that takes 50 ms a shot": plug_in("slow"),
    "a decoder that hangs in C": plug_in("hangs-called"),
    "one that hangs when built, with a report": plug_in("hangs-built") + " --out out",
}

for name, words in CASES.items():
    command = [sys.executable, "-m", "failfast", "analyze", *words.split(), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        done = subprocess.run(
            [*command, "--budget", str(BUDGET)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(TESTS)},
            capture_output=True,
            check=False,
        )
        seconds = time.monotonic() - began
    decodes = sum(each["decodes"] for each in json.loads(done.stdout or "{}").get("systems", ()))
    detail = f"{seconds:.1f} s, {decodes:,} syndromes, exit code {done.returncode}"
    show(name, seconds / (1.1 * BUDGET + 5), "the promise", detail)

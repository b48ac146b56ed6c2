"""Importance sampling from loading to an interval within 10%, each case in a process of its own.

    python benchmarks/bench_importance.py [--prototypes] [--rounds] [CASE...]

`--prototypes` also runs the NumPy prototypes in $FAILFAST_TEST_DATA for a short while, and scales
their sampling time to the same interval. `--rounds` runs each case again with ten times the rounds.
"""

import json
import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import stim

import failfast
from _measure import peak_megabytes, show, timed
from failfast.decoders._pairing import Pairing
from failfast.decoders._stand_ins import StandIn
from failfast.importance._plan import Tune

DATA = Path(os.environ.get("FAILFAST_TEST_DATA", "."))
ERROR = math.log(1.1) / 1.96
CASES = {
    "rs11": ("rs11-circuit", 1e-3, ("tuples.py", "11", "1e-3", "3e5")),
    "rs21": ("rs21-circuit", 1e-3, ("tuples.py", "21", "1e-3", "1e6")),
    "rs25": ("rs25-circuit", 1e-3, ("tuples.py", "25", "1e-3", "2e6", "0.85")),
    "surface17": ("cases/surface17_long.stim", 5e-4, ("tuples.py", "FILE", "5e-4", "3e5")),
    "cultivation": (
        "circuits/cultivation_d5.stim",
        1e-3,
        ("undetected.py", "FILE", "3e6", "4", "7"),
    ),
    "si1000": (None, 1e-3, ("tuples.py", "FILE", "1e-3", "1e6", "0.75")),
}
"""The source, the error rate, and the prototype's command."""


def load(case, times):
    source = CASES[case][0]
    if source is None:
        task = "surface_code:rotated_memory_x"
        circuit = stim.Circuit.generated(task, distance=17, rounds=68 * times)
        return failfast.System.from_stim(circuit, noise="si1000", p_ref=1e-3)
    if "/" not in source:
        return failfast.load_system(source, rounds=int(case[2:]) * times)
    return failfast.load_system(DATA / source, postselect="all" if case == "cultivation" else None)


def clocked(owner, name, seconds, part):
    """Add the time in a method to `seconds[part]`."""
    plain = getattr(owner, name)

    def wrapped(*arguments):
        result, spent = timed(plain, *arguments)
        seconds[part] += spent
        return result

    setattr(owner, name, wrapped)


def measure(case, times):
    """In the child process. The pilot's own time and calls are kept apart from the draws'."""
    p, seconds = CASES[case][1], {"decoding": 0.0}
    system, loading = timed(load, case, times)
    decoder = StandIn(lambda: failfast.Matching(system))
    _, building = timed(lambda: case == "cultivation" or decoder.key)
    clocked(Pairing, "pairs", seconds, "decoding")
    clocked(StandIn, "call", seconds, "decoding")
    pilot_steps = Tune.steps

    def pilot(*arguments):
        yield from pilot_steps(*arguments)
        seconds.update(decoding=0.0, began=time.process_time())

    Tune.steps = pilot
    result = failfast.sample_failures(system, decoder, p=p, precision=0.1)
    (part,), total = result.parts, time.process_time()
    drawing = total - seconds["began"]
    return {
        "seconds": total,
        "megabytes": peak_megabytes(),
        "text": f"P = {part.rate}, {total:.0f} s of which loading {loading + building:.0f} and "
        f"drawing {drawing:.0f}, {peak_megabytes():.0f} MB, {result.decodes} calls, variance x "
        f"calls {part.drawn.decodes / part.drawn.tally.effective:.1f}, decoder "
        f"{seconds['decoding'] / drawing:.0%} of the drawing{''.join(result.problems)}",
    }


def ours(case, times=1):
    command = [sys.executable, __file__, "--child", case, str(times)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def prototype(case, folder):
    """Its core-seconds to the same interval, and what it printed last."""
    source, _, (script, *words) = CASES[case]
    path = DATA / source if source else Path(folder, "circuit.stim")
    if source is None:
        path.write_text(load(case, 1).origin.circuit)
    command = [sys.executable, DATA / "prototypes" / script]
    command += [path if word == "FILE" else word for word in words]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    text = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    whole = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    if script == "tuples.py":
        error = float(re.search(r"\+- ([\d.]+)%", text)[1]) / 100
        sampling = float(re.search(r"sampling (\d+) s", text)[1])
    else:
        errors = map(float, re.findall(r"\+- (\S+)", text))
        error = math.hypot(*errors) / float(re.findall(r"so far (\S+);", text)[-1])
        sampling = float(re.findall(r"(\d+) s", text)[-1])
    return whole + sampling * ((error / ERROR) ** 2 - 1), text.splitlines()[-1]


def compare(case, flags):
    found = ours(case)
    print(f"{case}: {found['text']}", flush=True)
    if "--prototypes" in flags:
        with tempfile.TemporaryDirectory() as folder:
            seconds, text = prototype(case, folder)
        detail = f"{seconds:.0f} s, from: {text}"
        show(f"{case}: time to 10%", found["seconds"] / seconds, "the prototype", detail)
    if "--rounds" in flags and "/" not in (CASES[case][0] or ""):
        longer = ours(case, 10)
        for what in ("seconds", "megabytes"):
            ratio = longer[what] / found[what]
            show(f"{case}: {what} at ten times the rounds", ratio, "the above", longer["text"])


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        print(json.dumps(measure(sys.argv[2], int(sys.argv[3]))))
    else:
        present = [k for k, (x, *_) in CASES.items() if "/" not in (x or "") or (DATA / x).exists()]
        for name in [word for word in sys.argv[1:] if word in CASES] or present:
            compare(name, sys.argv)

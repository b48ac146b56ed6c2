"""The gross code under Relay at p = 1e-4, by one command for each seed.

python benchmarks/bench_stalls.py [SEED...]
"""

import json
import resource
import subprocess
import sys

COMMAND = ["analyze", "bb12-circuit", "--p", "1e-4", "--precision", "0.5", "--workers", "1"]


def used():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


for seed in sys.argv[1:] or map(str, range(8)):
    before = used()[0]
    command = [sys.executable, "-m", "failfast", *COMMAND, "--seed", seed, "--json"]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    (system,) = json.loads(done.stdout)["systems"]
    (rate,), (seconds, megabytes) = system["rates"], used()
    print(
        f"seed {seed}: {rate['rate']:.3g} [{rate['low']:.3g}, {rate['high']:.3g}] from "
        f"{rate['technique']}, {rate['verdict']}, in {(seconds - before) / 60:.1f} core-minutes "
        f"and {megabytes:.0f} MB {system['shortfall'] or ''}",
        flush=True,
    )

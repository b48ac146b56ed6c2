"""One command from surface codes of distance 5 to 21 to Λ and the distance for 1e-12 per round.

python benchmarks/bench_family.py [FOLDER]

With a folder, the results and the report are kept there.
"""

import resource
import subprocess
import sys

command = ["analyze", "rs5..21-circuit", "--p", "1e-3", "--target-rate", "1e-12", "--workers", "1"]
command += [word for folder in sys.argv[1:2] for word in ("--out", folder)]
subprocess.run([sys.executable, "-m", "failfast", *command], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\n{used.ru_utime + used.ru_stime:.0f} core-seconds and {used.ru_maxrss / 1024:.0f} MB")

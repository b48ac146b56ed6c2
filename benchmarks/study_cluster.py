"""What a large study costs its controller, and how much of its SLURM jobs' time is useful.

python benchmarks/study_cluster.py many --circuits 20 200
python benchmarks/study_cluster.py few

It needs a cluster of your own. `many` has tiny circuits under three decoders. `few` has two systems
whose decoder sleeps, so it can fill more cores than the machine has.
"""

import argparse
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import sinter
import stim
import yaml

from failfast.study._bundle import init_study

DECODERS = ("matching", "bposd", "relay")
OFF = dict.fromkeys(("minweight", "splitting", "importance"), False)
SHOT_SECONDS = 1e-3


class Sleepy:
    """PyMatching, which takes its time, and notes it."""

    def compile_decoder_for_dem(self, *, dem):
        self.inner = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        time.sleep(seconds := SHOT_SECONDS * len(bit_packed_detection_event_data))
        if "SLURM_JOB_ID" in os.environ:
            with Path("slept").open("a") as slept:
                slept.write(f"{seconds}\n")
        return self.inner.decode_shots_bit_packed(
            bit_packed_detection_event_data=bit_packed_detection_event_data
        )


def decoders():
    return {"sleepy": Sleepy()}


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(folder, config, jobs, watch):
    """The seconds on the clock, and the core-seconds of all that this process has started."""
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "snakemake", "--profile", "slurm", f"--failfast-jobs={jobs}"]
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parent.absolute())}
    began, spent = time.monotonic(), children_seconds()
    with (folder / "output").open("w") as log:
        controller = subprocess.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log)
        while controller.poll() is None:
            watch(controller, time.monotonic() - began)
            time.sleep(0.5)
    assert controller.returncode == 0, (folder / "output").read_text()[-3000:]
    return time.monotonic() - began, children_seconds() - spent


def write_circuit(folder, number):
    p = 0.02 + number / 100_000
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=2, before_round_data_depolarization=p
    )
    circuit.to_file(folder / f"circuit-{number}.stim")


def many(folder, circuits, jobs):
    for number in range(circuits):
        write_circuit(folder, number)
    systems = [{"source": "*.stim", "decoder": decoder} for decoder in DECODERS]
    config = OFF | {"systems": systems, "precision": 0.3, "scale": 0.01}
    starts, sizes = [], [0]

    def watch(controller, seconds):
        with suppress(psutil.Error):
            family = [top := psutil.Process(controller.pid), *top.children(recursive=True)]
            sizes.append(sum(each.memory_info().rss for each in family))
            if not starts and any(folder.glob("results/logs/rounds/*.log")):
                starts.extend([seconds, sum(sum(each.cpu_times()[:4]) for each in family)])

    clock, spent = run(folder, config, jobs, watch)
    print(
        f"{circuits * len(DECODERS)} systems in {clock:.0f} s: the first job starts after "
        f"{starts[0]:.1f} s, and {starts[1]:.1f} core-seconds of the controller's. In all that "
        f"uses {spent:.0f} core-seconds and {max(sizes) / 1e6:.0f} MB",
        flush=True,
    )
    write_circuit(folder, circuits)
    clock, spent = run(folder, config, jobs, watch)
    print(f"One more circuit: {clock:.0f} s, with {spent:.0f} core-seconds of the controller's")


def few(folder, jobs, precision):
    samples = [(0.0, 0)]

    def watch(controller, seconds):
        command = ["squeue", "--me", "--noheader", "--states=RUNNING,COMPLETING", "--format=%C|%Z"]
        rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        samples.append((seconds, sum(int(r.split("|")[0]) for r in rows if str(folder) in r)))

    config = OFF | {"systems": ["rs5-circuit", "rt8-bitflip"], "decoder": "study_cluster:decoders"}
    config |= {"rates": [5e-3], "precision": precision, "max_work": 1000}
    clock, _ = run(folder, config, jobs, watch)
    steps = itertools.pairwise(samples)
    allocated = sum((end - start) * cores for (start, _), (end, cores) in steps)
    useful = sum(map(float, (folder / "slept").read_text().split()))
    print(
        f"{clock:.0f} s on {allocated / clock:.1f} of {jobs} cores on average, and at most "
        f"{max(cores for _, cores in samples)}: the decoder had {useful:.0f} of {allocated:.0f} "
        f"allocated core-seconds, or {useful / allocated:.0%}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["many", "few"])
    parser.add_argument("--circuits", type=int, nargs="+", default=[20, 200])
    parser.add_argument("--jobs", type=int, help="The most SLURM jobs: 2 for many, 16 for few.")
    parser.add_argument("--precision", type=float, default=0.02, help="That of `few`.")
    options = parser.parse_args()
    for circuits in options.circuits if options.study == "many" else [0]:
        with tempfile.TemporaryDirectory(dir=".") as name:
            init_study(folder := Path(name, "study").absolute())
            if circuits:
                many(folder, circuits, options.jobs or 2)
            else:
                few(folder, options.jobs or 16, options.precision)


if __name__ == "__main__":
    main()

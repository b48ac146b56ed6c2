"""Third-party decoders for the tests, named as `plugins:function`."""

import multiprocessing
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

POISON = [0, 1]
"""The detectors of the syndrome that the faulty decoders cannot take."""


class Lookup:
    """A sinter decoder for at most 16 detectors: a lightest correction, by breadth-first search."""

    def compile_decoder_for_dem(self, *, dem):
        moves = []
        for error in dem.flattened():
            if error.type == "error":
                syndrome = flips = 0
                for target in error.targets_copy():
                    if target.is_relative_detector_id():
                        syndrome ^= 1 << target.val
                    elif target.is_logical_observable_id():
                        flips ^= 1 << target.val
                moves.append((syndrome, flips))
        found, queue = {0: 0}, [0]
        for start in queue:
            for syndrome, flips in moves:
                if start ^ syndrome not in found:
                    found[start ^ syndrome] = found[start] ^ flips
                    queue.append(start ^ syndrome)
        self.table = np.zeros(1 << 16, dtype=np.uint8)
        self.table[list(found)] = list(found.values())
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        data = bit_packed_detection_event_data.astype(int)
        syndromes = data @ (256 ** np.arange(data.shape[1]))
        self.before(syndromes)
        return self.table[syndromes][:, None]

    def before(self, syndromes):
        pass


class Faulty(Lookup):
    def __init__(self, fail):
        self.fail = fail

    def before(self, syndromes):
        if sum(1 << detector for detector in POISON) in syndromes:
            self.fail()


class Paced(Lookup):
    """Sleeps for $PACE seconds a shot, then adds the size of the batch to the file $TALLY."""

    def before(self, syndromes):
        time.sleep(len(syndromes) * float(os.environ.get("PACE", 0)))
        # Each process asks once about a shot with no faults, to see whether the decoder discards.
        if "TALLY" in os.environ and (len(syndromes) > 1 or syndromes.any()):
            with Path(os.environ["TALLY"]).open("a") as tally:
                tally.write(f"{len(syndromes)}\n")


class Gated(Paced):
    """While the file $GATE exists, it waits once the tally has reached the number in that file.

    It then writes the number of its SLURM job, or else of its process, to `held` beside the gate.
    """

    def before(self, syndromes):
        with suppress(FileNotFoundError, KeyError):
            gate, tally = Path(os.environ["GATE"]), Path(os.environ["TALLY"])
            if (done := sum(map(int, tally.read_text().split()))) >= int(gate.read_text() or 0):
                gate.with_name("held").write_text(os.environ.get("SLURM_JOB_ID", str(os.getpid())))
                while done >= int(gate.read_text() or 0):
                    time.sleep(0.1)
        needed = int(os.environ.get("NEEDED_MB", 0))
        if int(os.environ.get("SLURM_MEM_PER_NODE", needed)) < needed:
            # As the kernel would, on a cluster that enforces its allocations.
            os.kill(os.getpid(), signal.SIGKILL)
        super().before(syndromes)


class Parallel(Lookup):
    """Starts processes of its own when it is built, and uses them on every batch."""

    def compile_decoder_for_dem(self, *, dem):
        self.pool = multiprocessing.get_context("fork").Pool(1)
        return super().compile_decoder_for_dem(dem=dem)

    def before(self, syndromes):
        assert self.pool.apply(abs, (-1,)) == 1


def _once(fail):
    """Fail only while the file $ONCE exists, and remove it."""

    def maybe():
        if Path(os.environ["ONCE"]).exists():
            Path(os.environ["ONCE"]).unlink()
            fail()

    return maybe


def _raise():
    raise RuntimeError("out of cheese")


def lookup():
    return {"lookup": Lookup()}


def paced():
    return {"paced": Paced()}


def gated():
    return {"gated": Gated()}


def parallel():
    return {"parallel": Parallel()}


def faulty():
    failures = {"raises": _raise, "exits": lambda: os._exit(1), "hangs": lambda: time.sleep(600)}
    failures["killed"] = lambda: os.kill(os.getpid(), signal.SIGKILL)
    failures |= {f"{name}-once": _once(fail) for name, fail in failures.items()}
    return {name: Faulty(fail) for name, fail in failures.items()}

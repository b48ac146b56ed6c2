"""Third-party decoders for the tests, named as `plugins:function`."""

import os
import time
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
        if "TALLY" in os.environ:
            with Path(os.environ["TALLY"]).open("a") as tally:
                tally.write(f"{len(syndromes)}\n")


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


def faulty():
    failures = {"raises": _raise, "exits": lambda: os._exit(1), "hangs": lambda: time.sleep(600)}
    failures |= {f"{name}-once": _once(fail) for name, fail in failures.items()}
    return {name: Faulty(fail) for name, fail in failures.items()}

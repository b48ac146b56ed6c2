"""Where the rounds of a circuit end."""

import re
from collections.abc import Sequence

import stim

from failfast.circuits._operations import Operation, is_measurement, target_groups

_LEAST_SHARE = 0.25
"""A block of measurements that is smaller, beside the largest, reads flags and ends no round."""


def round_ends(lines: Sequence[Operation]) -> list[int]:
    """For each round of an unrolled circuit, the index after its last measurement.

    A block of measurements goes on until the next detector or unitary gate. One that no detector
    or observable reads ends no round: its results only steer gates, as in a teleportation.
    """
    blocks: list[list[int]] = []
    measuring, block_of, read = False, list[int](), set[int]()
    for index, line in enumerate(lines):
        gate = stim.gate_data(line.name)
        if is_measurement(line):
            blocks += [] if measuring else [[0, 0]]
            blocks[-1] = [index + 1, blocks[-1][1] + len(line.targets.split())]
            measuring = True
        elif line.name == "DETECTOR" or gate.is_unitary:
            measuring = False
        if gate.produces_measurements:
            block_of += [len(blocks) - 1 if is_measurement(line) else -1] * len(target_groups(line))
        elif line.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            back = map(int, re.findall(r"rec\[-(\d+)", line.targets))
            read.update(block_of[-k] for k in back if 0 < k <= len(block_of))
    blocks = [block for number, block in enumerate(blocks) if number in read] or blocks
    largest = max((size for _, size in blocks), default=0)
    return [end for end, size in blocks if size >= _LEAST_SHARE * largest]

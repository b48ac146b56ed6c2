"""Where the rounds of a circuit end."""

from collections.abc import Sequence

import stim

from failfast.circuits._operations import Operation, is_measurement

_LEAST_SHARE = 0.25
"""A block of measurements that is smaller, beside the largest, reads flags and ends no round."""


def round_ends(lines: Sequence[Operation]) -> list[int]:
    """For each round of an unrolled circuit, the index after its last measurement.

    A block of measurements goes on until the next detector or unitary gate.
    """
    blocks: list[list[int]] = []
    measuring = False
    for index, line in enumerate(lines):
        if is_measurement(line):
            blocks += [] if measuring else [[0, 0]]
            blocks[-1] = [index + 1, blocks[-1][1] + len(line.targets.split())]
            measuring = True
        elif line.name == "DETECTOR" or stim.gate_data(line.name).is_unitary:
            measuring = False
    largest = max((size for _, size in blocks), default=0)
    return [end for end, size in blocks if size >= _LEAST_SHARE * largest]

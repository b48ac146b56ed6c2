"""The kind, the tag, the qubits and the round of each piece of a circuit's noise."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import stim

from failfast.circuits._atoms import is_on_atoms, role_of, tag_of
from failfast.circuits._channels import Channel
from failfast.circuits._operations import HERALDED, NOISY, Operation, is_measurement, qubits_of
from failfast.circuits._rounds import round_ends

UNTAGGED = "untagged"
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")


def source_name(by: str, label: object) -> str:
    return f"{by} {label}" if by in ("qubit", "round") else str(label)


def labels_of(
    lines: Sequence[Operation], channels: Iterable[Channel], by: str
) -> Iterator[Sequence[Any]]:
    """For each place of these channels of an unrolled circuit, the sources that it belongs to."""
    ends = round_ends(lines) if by == "round" else []
    neighbours = _Neighbours(lines) if by == "kind" else None
    for channel in channels:
        for place in channel.places:
            if neighbours:
                yield [neighbours.kind(channel, qubits_of(place))]
            elif by == "qubit":
                yield qubits_of(place) if channel.name != "MPAD" else []
            elif by == "tag":
                tags = dict.fromkeys(filter(None, map(tag_of, channel.lines)))
                yield [" + ".join(tags) or UNTAGGED]
            else:
                yield [min(int(np.searchsorted(ends, channel.position, "right")) + 1, len(ends))]


class _Neighbours:
    """What happens to each qubit in each layer, which is what tells kinds of noise apart."""

    def __init__(self, lines: Sequence[Operation]) -> None:
        self._layer_of = np.cumsum([line.name == "TICK" for line in lines]).tolist()
        self._events: dict[tuple[int, int], list[tuple[int, str]]] = defaultdict(list)
        for index, line in enumerate(lines):
            for qubit in qubits_of(line.targets) if acts(line) else ():
                self._events[self._layer_of[index], qubit].append((index, line.name))

    def kind(self, channel: Channel, qubits: list[int]) -> str:
        if channel.name in HERALDED:
            return "erasure"
        if is_on_atoms(channel.lines[0]):
            return role_of(channel.lines[0])
        if channel.name == "MPAD" or is_measurement(channel.lines[0]):
            return "measurement"
        if channel.name in ("DEPOLARIZE2", "PAULI_CHANNEL_2"):
            return "two-qubit gate"
        kinds = [self._of_qubit(channel, qubit, alone=len(qubits) == 1) for qubit in qubits]
        if len(kinds) == 1:
            return kinds[0]
        return next(
            (kind for kind in ("two-qubit gate", "measurement") if kind in kinds), "correlated"
        )

    def _of_qubit(self, channel: Channel, qubit: int, *, alone: bool) -> str:
        events = self._events.get((self._layer_of[channel.position], qubit), [])
        before = [_after(name) for index, name in events if index < channel.position][-1:]
        after = [_before(name) for index, name in events if index > channel.position][:1]
        if channel.name in _FLIPS and after == ["measurement"] and before != ["reset"]:
            return "measurement"
        # Noise on one qubit ahead of a gate is that of its wait, as at the start of a round.
        waits = after != ["measurement"] and alone
        return [*before, *([] if waits else after), "idle"][0]


@lru_cache
def _after(name: str) -> str:
    gate = stim.gate_data(name)
    if gate.is_reset or gate.produces_measurements:
        return "reset" if gate.is_reset else "measurement"
    if name in ("I", "II"):
        return "idle"
    return "one-qubit gate" if gate.is_single_qubit_gate else "two-qubit gate"


@lru_cache
def _before(name: str) -> str:
    return "measurement" if stim.gate_data(name).produces_measurements else _after(name)


def acts(line: Operation) -> bool:
    """Whether it is a gate, a reset or a measurement."""
    if line.name in ("REPEAT", "}") or (line.name in NOISY and not is_measurement(line)):
        return False
    gate = stim.gate_data(line.name)
    return bool(gate.is_unitary or gate.is_reset or gate.produces_measurements)

"""Whether a circuit is CSS, once each qubit is seen in the right basis.

A Pauli frame with masked gates is exact only if one record is possible under every pattern of loss.
Deleting gates leaves a CSS circuit CSS, so the record of zeros always is.

From one reset of a qubit to the next, the one-qubit gates are taken out, which turns each Pauli
that is prepared, measured or controlled on into an *axis* of the qubit as it was at the reset. The
circuit is CSS if the axes fall into two *types*, such that a qubit has one axis of each at most,
and each two-qubit gate joins one of each.
"""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from failfast.circuits import (
    RELOAD,
    Operation,
    is_measurement,
    is_on_atoms,
    qubits_of,
    role_of,
    target_groups,
)
from failfast.core import InputError

CONTROLLED = {"CX": "ZX", "CY": "ZY", "CZ": "ZZ"} | {f"{a}C{b}": a + b for a in "XY" for b in "XYZ"}
"""The gates that negate the state if two Paulis are both -1."""
_AS_CX = {"SWAP": (1, -1, 1), "CXSWAP": (-1, 1), "SWAPCX": (1, -1)}
"""The direction of each CX that they are made of."""
_UNTURNED = {pauli: (pauli, False) for pauli in "XYZ"}


class Axis(NamedTuple):
    """A Pauli of one qubit at one time."""

    type: int
    is_negated: bool


class Bases:
    """Follows the qubits through the circuit twice: to find the types, and then to give them."""

    def __init__(self, lines: Sequence[Operation], name: str) -> None:
        self._name, self._ticks = name, 0
        self._axes: dict[tuple[int, int], list[str]] = defaultdict(list)
        self._parents: dict[object, tuple[object, int]] = {}
        self._rewind()
        for line in lines:
            self._survey(line)
        self._rewind()

    def turn(self, gate: str, qubit: int) -> None:
        before = self._frames[qubit]
        self._frames[qubit] = {
            pauli: (before[image][0], before[image][1] != sign)
            for pauli, (image, sign) in _pulled_back(gate).items()
        }

    def reset(self, qubit: int) -> None:
        self._frames[qubit] = _UNTURNED
        self._resets[qubit] += 1

    def axis(self, qubit: int, pauli: str) -> Axis:
        """Of a Pauli that the circuit prepares, measures or controls on here."""
        letter, is_negated = self._frames[qubit][pauli]
        return Axis(self._root((qubit, self._resets[qubit], letter))[1], is_negated)

    def initial_type(self, qubit: int) -> int:
        """Of the axis along which a qubit begins."""
        return self._root((qubit, 0, "Z"))[1]

    def flipped(self, qubit: int, pauli: str) -> list[int]:
        """The types whose values this Pauli flips."""
        life, letter = (qubit, self._resets[qubit]), self._frames[qubit][pauli][0]
        axes = self._axes[life]
        if not axes:
            return []
        first = self._root((*life, axes[0]))[1]
        return [first ^ k for k, each in enumerate(axes) if each != letter]

    def _rewind(self) -> None:
        self._frames: dict[int, dict[str, tuple[str, bool]]] = defaultdict(lambda: _UNTURNED)
        self._resets: dict[int, int] = defaultdict(int)

    def _survey(self, line: Operation) -> None:
        self._ticks += line.name == "TICK"
        if is_on_atoms(line):
            for qubit in qubits_of(line.targets) if role_of(line) == RELOAD else ():
                self._use(line, qubit, "Z")
            return
        gate = stim.gate_data(line.name)
        if is_controlled(line):
            for paulis, pair in controlled_gates(line):
                if "[" not in pair[0] + pair[1]:
                    ends = [self._use(line, int(q), p) for q, p in zip(pair, paulis, strict=True)]
                    self._set_apart(line, *ends)
        elif gate.is_single_qubit_gate and (gate.is_reset or is_measurement(line)):
            for word in line.targets.split():
                if gate.produces_measurements:
                    self._use(line, int(word.lstrip("!")), basis_of(line))
                if gate.is_reset:
                    self.reset(qubit := int(word.lstrip("!")))
                    self._use(line, qubit, basis_of(line))
        elif gate.is_single_qubit_gate and gate.is_unitary:
            for word in line.targets.split():
                self.turn(line.name, int(word))
        elif (gate.is_unitary and line.name != "II") or is_measurement(line):
            raise InputError(
                f"{self._name} has {line.name}, which cannot be simulated exactly under loss. "
                "Write it with one-qubit gates and measurements, and CX or CZ"
            )

    def _use(self, line: Operation, qubit: int, pauli: str) -> object:
        life, letter = (qubit, self._resets[qubit]), self._frames[qubit][pauli][0]
        axes = self._axes[life]
        if not axes and not life[1]:
            axes.append("Z")
        if letter not in axes:
            if len(axes) == 2:
                raise self._not_css(line, f"uses a third basis of qubit {qubit} since its reset")
            axes.append(letter)
            if len(axes) == 2:
                self._set_apart(line, (*life, axes[0]), (*life, letter))
        return (*life, letter)

    def _set_apart(self, line: Operation, one: object, other: object) -> None:
        (first, a), (second, b) = self._root(one), self._root(other)
        if first != second:
            self._parents[second] = first, a ^ b ^ 1
        elif a == b:
            raise self._not_css(line, "mixes the X and the Z sector")

    def _root(self, axis: object) -> tuple[object, int]:
        """The axis that it is tied to, and whether their types differ."""
        path, parity = [], 0
        while axis in self._parents:
            path.append((axis, parity))
            axis, step = self._parents[axis]
            parity ^= step
        for each, before in path:
            self._parents[each] = axis, parity ^ before
        return axis, parity

    def _not_css(self, line: Operation, cause: str) -> InputError:
        return InputError(
            f"{self._name} cannot be simulated exactly under loss, since it is no CSS circuit in "
            f"any basis: the {line.name} after {self._ticks} ticks {cause}. Losses could then "
            "change a result in a way that no Pauli frame follows"
        )


def basis_of(line: Operation) -> str:
    """Of a reset or a measurement."""
    return line.name[-1] if line.name[-1] in "XY" else "Z"


def controlled_gates(line: Operation) -> Iterator[tuple[str, list[str]]]:
    """The two Paulis and the two targets of each."""
    for pair in map(str.split, target_groups(line)):
        for direction in _AS_CX.get(line.name, (1,)):
            yield CONTROLLED.get(line.name, "ZX"), pair[::direction]


def is_controlled(line: Operation) -> bool:
    return line.name in CONTROLLED or line.name in _AS_CX


@functools.cache
def _pulled_back(gate: str) -> dict[str, tuple[str, bool]]:
    """What each Pauli after a one-qubit gate was before it."""
    inverse = stim.Tableau.from_named_gate(gate).inverse()
    images = {pauli: inverse(stim.PauliString(pauli)) for pauli in "XYZ"}
    return {pauli: ("_XYZ"[image[0]], image.sign == -1) for pauli, image in images.items()}

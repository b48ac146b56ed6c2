"""From a CSS circuit with loss to steps on bits.

Each qubit has a bit for the value of its axis of each type, and two that say whether its atom is
there. A reset or a measurement fixes one value and makes the other a coin, as in Stim. The values
are those of the circuit itself, and not differences from a reference.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import stim

from failfast.circuits import (
    HERALD,
    LOSS,
    RELOAD,
    Channel,
    Operation,
    is_measurement,
    is_on_atoms,
    role_of,
    steps_of,
)
from failfast.core import InputError
from failfast.loss._bases import Axis, Bases, basis_of, controlled_gates, is_controlled
from failfast.loss._meanings import Meaning

ONE = 0
"""The register that always holds 1."""


class Step(NamedTuple):
    """It XORs the product of three registers into the target."""

    target: int
    source: int = ONE
    first: int = ONE
    second: int = ONE


class Flip(NamedTuple):
    """Of a register, after so many steps."""

    position: int
    register: int


@dataclass
class Loss:
    """One place where an atom can be lost, and what a decoder should then doubt."""

    case: int
    flips: list[Flip]
    """Each may be a coin. The first two are the atom's values as it is lost."""
    flag: int | None = None
    """Which flag first shows it."""


@dataclass(frozen=True)
class _Atom:
    values: tuple[int, int]
    present: int
    absent: int
    losses: list[Loss] = field(default_factory=list)
    """Those since it was last replaced."""


class Compiled:
    """Its cases are those of `circuits.law_of_cases`, in the same order."""

    def __init__(self, lines: Sequence[Operation], name: str, meaning: Meaning, readout: str):
        self.steps: list[Step] = []
        self.cases: list[tuple[int, list[Step]]] = []
        """For each, how many steps come before it, and its own."""
        self.coins: list[int] = []
        self.absents: set[int] = set()
        """The registers that are 0 unless an atom is lost."""
        self.detectors: list[list[int]] = []
        self.observables: dict[int, list[int]] = defaultdict(list)
        self.flags: list[int] = []
        self.losses: list[Loss] = []
        self._name, self._meaning, self._readout = name, meaning, readout
        self._numbers, self._bases = itertools.count(1), Bases(lines, name)
        self._atoms: dict[int, _Atom] = {}
        self.records: list[int] = []
        self._controls: dict[int, int] = {}
        """For a record, the register that its feedback follows, if that is another."""
        self._last_type: dict[int, int] = {}
        for step in steps_of(lines):
            if isinstance(step, Channel):
                self._line(step.lines[0], step if any(step.probabilities) else None)
            else:
                self._line(step, None)

    def register(self) -> int:
        return next(self._numbers)

    def _line(self, line: Operation, noise: Channel | None) -> None:
        gate, words = stim.gate_data(line.name), line.targets.split()
        if is_on_atoms(line):
            for qubit in map(int, words) if noise or not line.arguments else ():
                self._on_atom(line, qubit)
        elif is_controlled(line):
            self._controlled(line)
        elif gate.produces_measurements and not is_measurement(line):
            # Heralded noise gets this far only with a probability of 0.
            for word in words:
                self._pad(line, line.name == "MPAD" and word == "1", is_noisy=bool(noise))
        elif gate.is_reset or is_measurement(line):
            for word in words:
                if gate.produces_measurements:
                    self._measure(word, basis_of(line), is_noisy=bool(noise))
                if gate.is_reset:
                    self._reset(int(word.lstrip("!")), basis_of(line))
        elif gate.is_unitary and gate.is_single_qubit_gate:
            for word in words:
                self._bases.turn(line.name, int(word))
        elif line.name == "DETECTOR":
            self.detectors.append(list(map(self._record, words)))
        elif line.name == "OBSERVABLE_INCLUDE":
            self.observables[int(line.arguments[0])] += map(self._record, words)
        elif noise:
            for place in noise.places:
                self._pauli_noise(noise, place.replace("!", "").replace("*", " ").split())

    def _atom(self, qubit: int) -> _Atom:
        if qubit not in self._atoms:
            atom = _Atom((self.register(), self.register()), self.register(), self.register())
            self._atoms[qubit] = atom
            self.absents.add(atom.absent)
            self.steps += [
                Step(atom.present),
                Step(atom.values[1 - self._bases.initial_type(qubit)], self._coin()),
            ]
        return self._atoms[qubit]

    def _coin(self) -> int:
        self.coins.append(self.register())
        return self.coins[-1]

    def _record(self, word: str) -> int:
        if not word.startswith("rec["):
            raise InputError(f"{self._name} has {word} in an observable: under loss, use records")
        return self.records[int(word[4:-1])]

    def _case(self, steps: Iterable[Step]) -> None:
        own = list(steps)  # It may add the steps that begin an atom.
        self.cases.append((len(self.steps), own))

    def _here(self, registers: Iterable[int]) -> list[Flip]:
        return [Flip(len(self.steps), register) for register in registers]

    def _doubt(self, atom: _Atom, registers: Iterable[int]) -> None:
        """If the atom has been lost, these registers are coins here."""
        flips = self._here(registers)
        for loss in atom.losses:
            loss.flips += flips

    def _on_atom(self, line: Operation, qubit: int) -> None:
        atom = self._atom(qubit)
        if role_of(line) == LOSS:
            self.losses.append(Loss(len(self.cases), self._here(atom.values)))
            atom.losses.append(self.losses[-1])
            noise = [Step(value, self._coin()) for value in atom.values if self._meaning.leaks]
            self._case([*noise, Step(atom.absent, atom.present), Step(atom.present, atom.present)])
        elif role_of(line) == RELOAD:
            self._reload(atom, self._bases.axis(qubit, "Z"))
        elif line.arguments:
            self._case(_restoring(atom))
        else:
            self._restore(atom)

    def _restore(self, atom: _Atom) -> None:
        self.steps += _restoring(atom)
        atom.losses.clear()

    def _reload(self, atom: _Atom, axis: Axis) -> None:
        """A lost atom is replaced by one whose value along this axis is 0."""
        value, other = atom.values[axis.type], atom.values[1 - axis.type]
        self.steps += [Step(value, value, atom.absent), Step(other, self._coin(), atom.absent)]
        self.steps += [Step(value, ONE, atom.absent)] * axis.is_negated
        self._doubt(atom, atom.values)
        self._restore(atom)

    def _reset(self, qubit: int, basis: str) -> None:
        atom = self._atom(qubit)
        self._bases.reset(qubit)
        self._last_type.pop(qubit, None)
        self.steps += [Step(value, value) for value in atom.values]
        self.steps.append(Step(atom.values[1 - self._bases.axis(qubit, basis).type], self._coin()))
        if self._meaning.reset_restores:
            self._restore(atom)

    def _measure(self, word: str, basis: str, *, is_noisy: bool) -> None:
        qubit, record, meaning = int(word.lstrip("!")), self.register(), self._meaning
        atom, axis = self._atom(qubit), self._bases.axis(qubit, basis)
        present = ONE if meaning.leaks else atom.present
        self.records.append(record)
        self.steps.append(Step(record, atom.values[axis.type], present))
        self.steps += [Step(record, ONE, present)] * axis.is_negated
        self.steps += [Step(record)] * word.startswith("!")
        self.steps.append(Step(atom.values[1 - axis.type], self._coin()))
        if is_noisy:
            self._case([Step(record, ONE, present)])
        if meaning.leaks:
            return
        if self._readout != "zero":
            given = ONE if self._readout == "one" else self._coin()
            self.steps.append(Step(record, given, atom.absent))
        self._doubt(atom, [record])
        if self._readout == "flag":
            self._flag(atom, self.register())
        if meaning.is_qdk:
            self._controls[record] = control = self.register()
            self.steps.append(Step(control, record, present))
            self._doubt(atom, [control])
            axis = Axis(axis.type, axis.is_negated != word.startswith("!"))
        if meaning.measurement_restores:
            self._reload(atom, axis)

    def _flag(self, atom: _Atom, register: int) -> None:
        self.steps.append(Step(register, ONE, atom.absent))
        for loss in atom.losses:
            loss.flag = len(self.flags) if loss.flag is None else loss.flag
        self.flags.append(register)

    def _pad(self, line: Operation, value: bool, *, is_noisy: bool) -> None:
        self.records.append(record := self.register())
        self.steps += [Step(record)] * value
        errs = ONE
        if herald := re.fullmatch(f"{HERALD} ([0-9]+)", role_of(line)):
            self._flag(atom := self._atom(int(herald[1])), record)
            errs = atom.absent if self._meaning.leaks else ONE
        if is_noisy:
            self._case([Step(record, ONE, errs)])

    def _controlled(self, line: Operation) -> None:
        if "SWAP" in line.name and self._meaning.is_qdk:
            raise InputError(
                f"{self._name} has {line.name}, which in the QDK moves a vacancy, and that is not "
                "simulated. Rename the qubits instead"
            )
        for paulis, pair in controlled_gates(line):
            if "[" not in pair[0] + pair[1]:
                self._gate(paulis, list(map(int, pair)), spreads=line.name in ("CX", "CY", "CZ"))
                continue
            for control, target, pauli in zip(pair, pair[::-1], paulis[::-1], strict=True):
                if control.startswith("rec") and "[" not in target:
                    flipped, record = list(self._flipped(int(target), pauli)), self._record(control)
                    self.steps += (Step(x, self._controls.get(record, record)) for x in flipped)

    def _gate(self, paulis: str, qubits: list[int], *, spreads: bool) -> None:
        atoms, leaks = list(map(self._atom, qubits)), self._meaning.leaks
        masks = [] if leaks else [atom.present for atom in atoms]
        for qubit, pauli, atom in zip(qubits, paulis, atoms, strict=True):
            axis = self._bases.axis(qubit, pauli)
            # To drop the gates of an atom is to reset it anew whenever their axis changes.
            if not leaks and self._last_type.get(qubit) != axis.type:
                self._doubt(atom, atom.values)
            self._last_type[qubit] = axis.type
        for qubit, pauli, atom, other in zip(qubits, paulis, atoms, atoms[::-1], strict=True):
            axis = self._bases.axis(qubit, pauli)
            self.steps.append(Step(other.values[axis.type], atom.values[axis.type], *masks))
            self.steps += [Step(other.values[axis.type], ONE, *masks)] * axis.is_negated
        if leaks and spreads:
            for atom, other in (atoms, atoms[::-1]):
                self.steps += [Step(value, self._coin(), atom.absent) for value in other.values]
                self._doubt(atom, other.values)

    def _flipped(self, qubit: int, pauli: str) -> Iterator[int]:
        atom = self._atom(qubit)
        return (atom.values[each] for each in self._bases.flipped(qubit, pauli))

    def _pauli_noise(self, channel: Channel, words: list[str]) -> None:
        if channel.name == "E" or channel.name.endswith("_ERROR"):
            named = words if channel.name == "E" else [channel.name[0] + words[0]]
            self._case(Step(each) for w in named for each in self._flipped(int(w[1:]), w[0]))
            return
        qubits = list(map(int, words))
        is_masked = len(qubits) > 1 and self._meaning.spares_partner
        masks = [self._atom(qubit).present for qubit in qubits] * is_masked
        # In the order of Stim's arguments.
        choices = (
            [[], *([Step(each, ONE, *masks) for each in self._flipped(qubit, p)] for p in "XYZ")]
            for qubit in qubits
        )
        for parts in itertools.islice(itertools.product(*choices), 1, None):
            self._case(itertools.chain(*parts))


def _restoring(atom: _Atom) -> list[Step]:
    return [Step(atom.present, ONE, atom.absent), Step(atom.absent, ONE, atom.absent)]

"""Adding circuit noise to a noiseless circuit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import stim

from failfast.circuits._atoms import LOSS, is_loss
from failfast.circuits._operations import (
    NOISY,
    Operation,
    operation,
    qubits_of,
    target_groups,
    unrolled,
)
from failfast.circuits._rounds import round_ends
from failfast.core import InputError
from failfast.system import check_size

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD")
_BOUNDARIES = ("TICK", "REPEAT", "}")
_MARK = "noiseless"


@dataclass(frozen=True, kw_only=True)
class _Model:
    """Error probabilities, in units of p."""

    one_qubit: float
    two_qubit: float
    idle: float
    reset: float
    measure: float
    after_measure: float
    """Depolarization of the qubits that a measurement leaves behind."""
    waiting: float
    """Further depolarization of qubits that wait while others are measured or reset."""


# SI1000 is from Gidney, Newman and McEwen, arXiv:2202.11845.
_MODELS = {
    "uniform": _Model(
        one_qubit=1, two_qubit=1, idle=1, reset=1, measure=1, after_measure=1, waiting=0
    ),
    "si1000": _Model(
        one_qubit=0.1, two_qubit=1, idle=0.1, reset=2, measure=5, after_measure=1, waiting=2
    ),
}


def add_noise(
    operations: list[Operation], name: str, p: float, perfect: str | None = None
) -> list[Operation]:
    """Noise on each operation, and on the qubits that idle in each layer between TICKs."""
    operations, model = _with_marks_on_lines(operations, perfect), _MODELS[name]
    if p * model.measure >= 0.5:
        raise InputError(f"{name} noise needs a reference error rate below {0.5 / model.measure:g}")
    qubits = {qubit for line in operations for group in _qubit_groups(line) for qubit in group}
    layers = sum(line.name in _BOUNDARIES for line in operations)
    check_size("with idle noise, the circuit", "instructions and targets", layers * len(qubits))
    noisy: list[Operation] = []
    layer: list[Operation] = []
    for line in [*operations, Operation("TICK")]:
        if line.name in _BOUNDARIES:
            noisy += [*_idle_noise(layer, qubits, model, p), line]
            layer = []
        else:
            noisy += _with_noise(line, model, p)
            layer.append(line)
    return noisy[:-1]


def add_loss(operations: list[Operation], p: float, perfect: str | None = None) -> list[Operation]:
    """On both atoms of each two-qubit gate, after the noise that follows it."""
    lossy: list[Operation] = []
    due: list[Operation] = []
    for line in _with_marks_on_lines(operations, perfect):
        groups = _qubit_groups(line)
        if groups or line.name not in NOISY:
            lossy, due = lossy + due if due else lossy, []
        pairs = [] if _is_marked(line) else [group for group in groups if len(group) == 2]
        atoms = [atom for pair in pairs for atom in pair]
        if len(set(atoms)) < len(atoms) and len(parts := target_groups(line)) > 1:
            *before, last = add_loss([line._replace(targets=part) for part in parts], p)
            lossy += before
            lossy, due = (lossy, [last]) if is_loss(last) else ([*lossy, last], [])
        else:
            lossy.append(line)
            if atoms:
                due.append(operation("I_ERROR", atoms, p)._replace(tag=LOSS, times=line.times))
    return lossy + due


def _with_marks_on_lines(operations: list[Operation], perfect: str | None) -> list[Operation]:
    if perfect or any(line.name == "REPEAT" and _is_marked(line) for line in operations):
        return _with_perfect_rounds(list(unrolled(operations)), perfect)
    return operations


def _is_marked(line: Operation) -> bool:
    return _MARK in re.split(r"[^a-z]+", line.tag.lower())


def _with_perfect_rounds(lines: list[Operation], perfect: str | None) -> list[Operation]:
    ends = round_ends(lines)
    first = ends[0] if ends and perfect in ("first", "both") else 0
    last = [0, 0, *ends][-2] if perfect in ("last", "both") else len(lines)
    if first >= last:
        raise InputError(
            f"the circuit has {len(ends)} rounds of measurements, so --perfect {perfect} would "
            "leave no noise"
        )
    # Noise that is there already keeps its tag, by which it may be held.
    return [
        line
        if first <= index < last or line.probability or not _qubit_groups(line)
        else line._replace(tag=_MARK)
        for index, line in enumerate(lines)
    ]


def _with_noise(line: Operation, model: _Model, p: float) -> Iterator[Operation]:
    groups = _qubit_groups(line)
    if not groups or _is_marked(line):
        yield line
        return
    gate = stim.gate_data(line.name)
    if gate.produces_measurements:
        line = line._replace(arguments=(model.measure * p,))
    # Gates of one line may share qubits, and then each one's noise must precede the next gate.
    touched = [qubit for group in groups for qubit in group]
    if len(set(touched)) < len(touched) and len(parts := target_groups(line)) > 1:
        for part in parts:
            yield from _with_noise(line._replace(targets=part), model, p)
        return
    yield line
    if gate.is_reset:
        yield operation("Z_ERROR" if line.name[-1] == "X" else "X_ERROR", touched, model.reset * p)
        return
    one, two = model.one_qubit, model.two_qubit
    if gate.produces_measurements:
        one = two = model.after_measure
    if pairs := [qubit for group in groups if len(group) == 2 for qubit in group]:
        yield operation("DEPOLARIZE2", pairs, two * p)
    if others := [qubit for group in groups if len(group) != 2 for qubit in group]:
        yield operation("DEPOLARIZE1", others, one * p)


def _idle_noise(
    layer: list[Operation], qubits: set[int], model: _Model, p: float
) -> Iterator[Operation]:
    busy: set[int] = set()
    collapsed: set[int] = set()
    for line in layer:
        touched = {qubit for group in _qubit_groups(line) for qubit in group}
        if _is_marked(line):
            qubits = qubits - touched
            continue
        busy |= touched
        gate = stim.gate_data(line.name)
        if gate.is_reset or gate.produces_measurements:
            collapsed |= touched
    if busy and qubits - busy:
        yield operation("DEPOLARIZE1", sorted(qubits - busy), model.idle * p)
    if collapsed and model.waiting and qubits - collapsed:
        yield operation("DEPOLARIZE1", sorted(qubits - collapsed), model.waiting * p)


def _qubit_groups(line: Operation) -> list[list[int]]:
    """The qubits of each physical gate on a line. Classical feedback is done in software."""
    if line.name in _ANNOTATIONS + _BOUNDARIES:
        return []
    gate = stim.gate_data(line.name)
    if gate.is_noisy_gate and (not gate.produces_measurements or "HERALDED" in line.name):
        return []
    return [qubits_of(group) for group in target_groups(line) if "[" not in group]

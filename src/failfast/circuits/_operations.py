"""A Stim circuit as a flat list of operations, for rewriting its noise.

Building a circuit from text is far quicker than appending instructions to it.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import stim

from failfast.circuits._dem import mechanisms_of
from failfast.core import InputError
from failfast.system import Mechanisms, check_size

_PROBE_DETECTORS = 1000
"""The start of a long circuit that is analysed to forecast its size. A judgement: long enough to
show the growth, and quick."""
_LINE = re.compile(r"(\w+|})(?:\[([^\]]*)\])?(?:\(([^)]*)\))? ?(.*)")
NOISY = frozenset(name for name, gate in stim.gate_data().items() if gate.is_noisy_gate) | {"MPAD"}
"""Instructions whose arguments are probabilities."""
HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
CHAINED = ("E", "ELSE_CORRELATED_ERROR")
PAULI_CHANNELS = ("PAULI_CHANNEL_1", "PAULI_CHANNEL_2")
PLACEHOLDERS = frozenset({"I_ERROR", "II_ERROR"})


class Operation(NamedTuple):
    """One line of a circuit. A block is a `REPEAT` line, its body and a `}` line."""

    name: str
    arguments: tuple[float, ...] = ()
    targets: str = ""
    times: int = 1
    """How often the line runs."""
    tag: str = ""
    """As it is written between the brackets."""
    held: bool = False
    """Whether its arguments stay as they are while p scales the others."""

    @property
    def probability(self) -> float:
        """The chance that the operation goes wrong on one of its targets."""
        return sum(self.arguments) if self.name in NOISY else 0.0

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        tag = f"[{self.tag}]" if self.tag else ""
        return f"{self.name}{tag}{arguments} {self.targets}".rstrip()


def operation(name: str, targets: Iterable[object], *arguments: float) -> Operation:
    return Operation(name, arguments, " ".join(map(str, targets)))


def target_groups(line: Operation) -> list[str]:
    """The targets of each gate on a line."""
    words = line.targets.split()
    if stim.gate_data(line.name).is_two_qubit_gate:
        return [" ".join(words[start : start + 2]) for start in range(0, len(words), 2)]
    return words


def qubits_of(targets: str) -> list[int]:
    """The distinct qubits among targets, without records and sweep bits."""
    words = (word for word in targets.replace("*", " ").split() if "[" not in word)
    return list(dict.fromkeys(int(word.lstrip("!XYZ")) for word in words))


def is_measurement(line: Operation) -> bool:
    physical = line.name not in (*HERALDED, "MPAD", "REPEAT", "}")
    return physical and bool(stim.gate_data(line.name).produces_measurements)


def operations_of(circuit: stim.Circuit, name: str) -> list[Operation]:
    """The circuit's lines, once it is known to be within the limits."""
    operations = list(_walk(circuit, 1))
    size = sum(
        line.times * (2 + len(line.arguments) + line.targets.count(" ")) for line in operations
    )
    check_size(name, "instructions and targets", size)
    check_size(name, "qubits", circuit.num_qubits)
    check_size(name, "detectors", circuit.num_detectors)
    check_size(name, "observables", circuit.num_observables)
    return operations


def written_operations(text: str, held_lines: Iterable[int] = ()) -> list[Operation]:
    """The inverse of `text_of`. Stim would join lines, and so lose which of them are held."""
    operations, times, held = [], [1], set(held_lines)
    for number, line in enumerate(filter(None, text.split("\n"))):
        name, tag, arguments, targets = _LINE.findall(line)[0]
        values = tuple(map(float, arguments.split(","))) if arguments else ()
        operations.append(Operation(name, values, targets, times[-1], tag, number in held))
        if name == "REPEAT":
            times.append(times[-1] * int(targets.split()[0]))
        elif name == "}":
            times.pop()
    return operations


def text_of(operations: Iterable[Operation]) -> str:
    """Unlike Stim's own text, this keeps every digit of a probability."""
    return "\n".join(map(str, operations))


def analyze(operations: Iterable[Operation]) -> Mechanisms:
    """The circuit's error mechanisms, with weights -ln(1 - 2p) / 2."""
    return mechanisms_of(error_model(operations))


def error_model(operations: Iterable[Operation]) -> stim.DetectorErrorModel:
    """With its loops folded, which is far quicker, unless Stim cannot do that."""
    try:
        circuit = stim.Circuit(text_of(operations))
        with suppress(ValueError):
            return circuit.detector_error_model(approximate_disjoint_errors=True)
        return circuit.detector_error_model(flatten_loops=True, approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot analyze the circuit: {first_sentence(error)}") from None


def check_growth(operations: list[Operation], name: str) -> None:
    """Refuse a long circuit whose model would be too large, judging by how its start grows.

    If errors are never cleared, each flips all later detectors and the model is quadratic.
    """
    detectors = sum(line.times for line in operations if line.name == "DETECTOR")
    if detectors < 10 * _PROBE_DETECTORS:
        return
    half, whole = (_start(operations, _PROBE_DETECTORS // k) for k in (2, 1))
    if whole.effects.nnz > 100 * len(whole.weights):
        power = math.log2(whole.effects.nnz / max(half.effects.nnz, 1))
        entries = whole.effects.nnz * (detectors / _PROBE_DETECTORS) ** min(power, 2)
        check_size(f"by the growth of its start, {name}", "matrix entries", int(entries))


def first_order(operations: list[Operation]) -> Mechanisms:
    """The mechanisms, weighted by the sum of the probabilities of the faults that cause each."""
    # With the noise this weak, second-order terms and rounding are both near one part in 1e6.
    scale = 1e-6 / (max(line.probability for line in operations) or 1)
    weak = analyze(
        line._replace(arguments=tuple(scale * p for p in line.arguments))
        if line.name in NOISY
        else line
        for line in operations
    )
    return Mechanisms(weak.effects, weak.detectors, weak.weights / scale)


def first_sentence(error: Exception) -> str:
    """Stim's messages run to many lines, and may quote anything from the file."""
    line = str(error).strip().partition("\n")[0][:200]
    return "".join(letter if letter.isprintable() else "?" for letter in line)


def _start(operations: list[Operation], detectors: int) -> Mechanisms:
    lines = []
    for line in unrolled(operations):
        if line.name != "OBSERVABLE_INCLUDE":
            lines.append(line)
        detectors -= line.name == "DETECTOR"
        if not detectors:
            break
    return analyze(lines)


def unrolled(operations: Iterable[Operation]) -> Iterator[Operation]:
    """The lines in the order in which they run. Those without a tag take their block's."""
    lines = iter(operations)
    for line in lines:
        if line.name != "REPEAT":
            yield line._replace(times=1)
            continue
        body, depth = [], 1
        for inner in lines:
            depth += (inner.name == "REPEAT") - (inner.name == "}")
            if not depth:
                break
            body.append(inner._replace(tag=inner.tag or line.tag) if inner.name != "}" else inner)
        for _ in range(int(line.targets.split()[0])):
            yield from unrolled(body)


def _walk(circuit: stim.Circuit, times: int) -> Iterator[Operation]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            tag = _LINE.findall(str(stim.CircuitInstruction("TICK", tag=item.tag)))[0][1]
            yield Operation("REPEAT", (), f"{item.repeat_count} {{", times, tag)
            yield from _walk(item.body_copy(), times * item.repeat_count)
            yield Operation("}", (), "", times * item.repeat_count)
        else:
            _, tag, _, targets = _LINE.findall(str(item))[0]
            yield Operation(item.name, tuple(item.gate_args_copy()), targets, times, tag)

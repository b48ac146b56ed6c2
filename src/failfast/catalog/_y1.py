"""The circuit that measures a logical Y of the gross code."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from failfast.catalog._gauging import DATA_QUBITS, GROSS, Gauging, Pauli, gauging
from failfast.circuits import Operation, operation
from failfast.system import Layout

ROUNDS = 10
STEPS = 12
"""Time steps in one round of the deformed code."""
GROUPS = {"memory": tuple(range(23)), "outcome": (23,)}
_BELL_STEP, _PORT_STEP, _CODE_STEP = 0, 1, 2


class Gate(NamedTuple):
    """A Pauli on `target`, controlled by a check qubit that is measured in X."""

    step: int
    letter: str
    ancilla: int
    target: int


class _Recorder:
    """A circuit under construction, which turns positions in the record into look-backs."""

    def __init__(self) -> None:
        self.lines: list[Operation] = []
        self.detectors: list[tuple[int, int]] = []
        """The check and the layer of each detector."""
        self._measured = 0

    def measure(self, name: str, targets: Iterable[object], *noise: float) -> list[int]:
        targets = list(targets)
        self.lines.append(operation(name, targets, *noise))
        self._measured += len(targets)
        return list(range(self._measured - len(targets), self._measured))

    def measure_perfectly(self, paulis: Iterable[Pauli]) -> list[int]:
        products = ("*".join(f"{letter}{k}" for k, letter in pauli.items()) for pauli in paulis)
        return self.measure("MPP", products)

    def detect(self, check: int, layer: int, records: list[int]) -> None:
        self.lines.append(operation("DETECTOR", self._look_backs(records), check, layer))
        self.detectors.append((check, layer))

    def observe(self, index: int, records: list[int]) -> None:
        self.lines.append(operation("OBSERVABLE_INCLUDE", self._look_backs(records), index))

    def _look_backs(self, records: list[int]) -> list[str]:
        return [f"rec[{record - self._measured}]" for record in records]


def y1_circuit(rounds: int, p: float) -> tuple[list[Operation], Layout]:
    """Prepare the edges, measure the deformed code for some rounds, and measure the edges.

    Observables 0 to 21 are the X and Z of the other logical qubits, each with a noiseless
    partner; 22 is Y1 itself; 23 is the reported outcome. All are compared with their values at a
    perfect start.
    """
    graph = gauging()
    edges = range(DATA_QUBITS, DATA_QUBITS + len(graph.edges))
    checks = [*graph.code_checks, *graph.vertex_checks, *graph.cycle_checks]
    vertices = range(len(graph.code_checks), len(checks) - len(graph.cycle_checks))
    ancillas, gates = schedule(graph)
    qubits = sorted({gate.ancilla for gate in gates})
    bare = [{k: check[k] for k in check if k < DATA_QUBITS} for check in graph.code_checks]
    logicals = [
        operator | {qubits[-1] + 1 + index: letter}
        for index, pair in enumerate(graph.spectators())
        for letter, operator in zip("XZ", pair, strict=True)
    ]
    logicals.append(graph.measured)

    circuit = _Recorder()
    start = circuit.measure_perfectly(logicals)
    last = {check: [record] for check, record in enumerate(circuit.measure_perfectly(bare))}
    last |= {check: [] for check in range(vertices.stop, len(checks))}
    circuit.lines += [operation("R", edges), operation("X_ERROR", edges, p)]
    cycle = [*_preparations(ancillas, p), *_steps(gates, edges, p)]
    for layer in range(rounds):
        circuit.lines += cycle
        record_of = dict(zip(qubits, circuit.measure("MX", qubits, p), strict=True))
        for check, own in enumerate(ancillas):
            records = [record_of[ancilla] for ancilla in own]
            if check in last:  # A vertex check's first result is random.
                circuit.detect(check, layer, last[check] + records)
            last[check] = records

    split = dict(zip(edges, circuit.measure("M", edges, p), strict=True))
    for check, record in enumerate(circuit.measure_perfectly(bare)):
        last[check].append(record)
    for check, pauli in enumerate(checks):
        if check not in vertices:
            circuit.detect(check, rounds, last[check] + [split[k] for k in pauli if k in split])
    for index, record in enumerate(circuit.measure_perfectly(logicals)):
        frame = [split[edge] for edge in graph.dressing(logicals[index])]
        circuit.observe(index, [start[index], record, *frame])
    circuit.observe(len(logicals), [start[-1], *(k for check in vertices for k in last[check])])
    check_of, round_of = np.array(circuit.detectors).T.copy()
    return circuit.lines, Layout(check_of=check_of, round_of=round_of)


def schedule(graph: Gauging) -> tuple[list[list[int]], list[Gate]]:
    """The check qubits of each check (code, vertex, cycle), and the gates of one round.

    A vertex check meets every qubit before the code's checks and the cycle checks do, so that
    checks that overlap twice keep their order on both qubits.
    """
    fresh = count(DATA_QUBITS + len(graph.edges))
    ancillas = [[next(fresh)] for _ in graph.code_checks]
    gates = [
        Gate(_CODE_STEP + step, basis, ancillas[block * GROSS.cells + cell][0], target)
        for step, turns in enumerate(GROSS.schedule)
        for block, (basis, turn) in enumerate(zip("XZ", turns, strict=True))
        if turn is not None
        for cell, target in enumerate(GROSS.neighbours(basis)[turn].tolist())
    ]
    for check in graph.vertex_checks:
        (port, letter), *edges = check.items()
        # The shared vertex has six edges, so a Bell pair measures it: a qubit for each half.
        own = [next(fresh) for _ in range(2 if letter == "Y" else 1)]
        ancillas.append(own)
        gates += [Gate(_BELL_STEP, "X", own[0], other) for other in own[1:]]
        gates.append(Gate(_PORT_STEP, letter, own[0], port))
        for edge, _ in edges:
            in_right_half = any(graph.measured[k] == "Z" for k in graph.edges[edge - DATA_QUBITS])
            _place(gates, "X", own[-1 if in_right_half else 0], edge, _PORT_STEP)
    free_after = {gate.target: gate.step for gate in sorted(gates)}
    for check in graph.cycle_checks:
        ancillas.append([next(fresh)])
        for edge in sorted(check, key=free_after.__getitem__):
            _place(gates, "Z", ancillas[-1][0], edge, free_after[edge])
    finished = {gate.ancilla: gate.step for gate in sorted(gates)}
    for (ancilla, *_), check in zip(ancillas, graph.code_checks, strict=False):
        for edge in (qubit for qubit in check if qubit >= DATA_QUBITS):
            _place(gates, "Z", ancilla, edge, max(finished[ancilla], free_after[edge]))
    return ancillas, gates


def _place(gates: list[Gate], letter: str, ancilla: int, target: int, after: int) -> None:
    """Add a gate at the first step after `after` at which both its qubits are free."""
    busy = {gate.step for gate in gates if gate.ancilla == ancilla or gate.target == target}
    step = next(step for step in count(after + 1) if step not in busy)
    gates.append(Gate(step, letter, ancilla, target))


def _preparations(ancillas: list[list[int]], p: float) -> Iterator[Operation]:
    firsts, seconds = [own[0] for own in ancillas], [k for own in ancillas for k in own[1:]]
    yield from (operation("RX", firsts), operation("Z_ERROR", firsts, p))
    yield from (operation("R", seconds), operation("X_ERROR", seconds, p))


def _steps(gates: list[Gate], edges: range, p: float) -> Iterator[Operation]:
    """A check qubit is prepared just before its first gate and measured just after its last."""
    times: dict[int, list[int]] = defaultdict(list)
    for gate in gates:
        times[gate.ancilla].append(gate.step)
        times[gate.target].append(gate.step)
    for step in range(STEPS):
        for letter in "XYZ":
            pairs = [k for gate in gates if gate[:2] == (step, letter) for k in gate[2:]]
            if pairs:
                yield from (operation(f"C{letter}", pairs), operation("DEPOLARIZE2", pairs, p))
        idle = [
            qubit
            for qubit, steps in sorted(times.items())
            if step not in steps and (qubit < edges.stop or min(steps) < step < max(steps))
        ]
        yield from (operation("DEPOLARIZE1", idle, p), Operation("TICK"))

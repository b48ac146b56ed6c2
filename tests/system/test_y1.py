import numpy as np
import pytest
import stim
from ldpc import mod2

from failfast.catalog._gauging import GROSS, gauging
from failfast.catalog._y1 import STEPS, schedule
from failfast.readers._load import load_system
from failfast.system import System

# X1 = X(p, q) and X7 = X(r, s), by the exponents of x and y. Z1 is the dual of X7.
P = [(4, 0), (5, 0), (6, 1), (4, 2), (5, 4), (6, 5)]
Q = [(3, 0), (4, 0), (3, 1), (3, 2), (4, 2), (3, 5)]
R = [(0, 0), (8, 0), (1, 1), (9, 1), (3, 4), (11, 4)]
S = [(1, 0), (9, 0), (4, 4), (8, 4), (0, 5), (8, 5)]


def string(pauli):
    return stim.PauliString("*".join(f"{v}{k}" for k, v in pauli.items())) * stim.PauliString(191)


def on_blocks(letter, left, right):
    blocks = enumerate((left, right))
    return string({72 * k + x % 12 * 6 + y % 6: letter for k, terms in blocks for x, y in terms})


def rank(strings):
    return mod2.rank(
        np.array([np.concatenate(pauli.to_numpy()) for pauli in strings], dtype=np.uint8)
    )


X1 = on_blocks("X", P, Q)
Z1 = on_blocks("Z", *([(1 - x, 1 - y) for x, y in terms] for terms in (S, R)))
Y1 = 1j * X1 * Z1
CODE = [
    string(dict.fromkeys(check.tolist(), basis))
    for basis in "XZ"
    for check in GROSS.neighbours(basis).T
]
SPECTATORS = [string(pauli) for pair in gauging().spectators() for pauli in pair]


@pytest.fixture(scope="module")
def short():
    return load_system("bb12-circuit-y1", rounds=2)


@pytest.fixture(scope="module")
def circuit(short):
    return stim.Circuit(short.origin.circuit)


def test_the_operators_are_twelve_logical_qubits():
    logicals = [X1, Z1, *SPECTATORS]
    assert rank(CODE) == 132
    assert all(logical.commutes(check) for logical in logicals for check in CODE)
    clashes = [[not a.commutes(b) for a in logicals] for b in logicals]
    assert np.array_equal(clashes, np.kron(np.eye(12), [[0, 1], [1, 0]]))


def test_the_deformed_code_fixes_y1_and_keeps_eleven_qubits():
    graph = gauging()
    assert (len(graph.vertex_checks), len(graph.edges), len(graph.cycle_checks)) == (23, 47, 19)
    checks = [*map(string, graph.code_checks + graph.vertex_checks + graph.cycle_checks)]
    assert all(a.commutes(b) for a in checks for b in checks)
    assert 191 - rank(checks) == 11
    product = stim.PauliString(191)
    for check in graph.vertex_checks:
        product *= string(check)
    assert product == Y1


def test_no_qubit_has_two_gates_in_a_step():
    ancillas, gates = schedule(gauging())
    uses = [(gate.step, qubit) for gate in gates for qubit in (gate.ancilla, gate.target)]
    assert len(set(uses)) == len(uses)
    assert max(gate.step for gate in gates) < STEPS - 1
    assert 47 + sum(map(len, ancillas[144:])) == 90


def test_detectors_and_observables_are_deterministic_and_even(circuit):
    noiseless = circuit.without_noise()
    shots = noiseless.compile_sampler(seed=1).sample(64)
    converter = noiseless.compile_m2d_converter(skip_reference_sample=True)
    assert not converter.convert(measurements=shots, append_observables=True).any()
    assert shots.any(axis=0).sum() > 200


@pytest.mark.parametrize("sign", [1, -1])
def test_it_reports_y1_and_preserves_the_other_qubits(circuit, sign):
    """The noisy part alone, on an input state made here and with no perfect measurements."""
    whole = circuit.without_noise()
    names = [line.name for line in whole]
    body = whole[names.index("R") : len(names) - names[::-1].index("M")]
    kept = [
        pauli * stim.PauliString(f"{'XZ'[k % 2]}{400 + k // 2}")
        for k, pauli in enumerate(SPECTATORS)
    ]
    state = stim.Tableau.from_stabilizers(
        [*CODE, sign * Y1, *kept], allow_redundant=True, allow_underconstrained=True
    )
    simulator = stim.TableauSimulator(seed=2)
    simulator.set_inverse_tableau(state.inverse())
    simulator.do(body)
    record = np.array(simulator.current_measurement_record())
    assert (-1) ** record[144:168].sum() == sign
    assert simulator.peek_observable_expectation(Y1) == sign
    edges = dict(zip(range(144, 191), record[-47:].tolist(), strict=True))
    operators = [operator for pair in gauging().spectators() for operator in pair]
    for pauli, operator in zip(kept, operators, strict=True):
        frame = sum(edges[edge] for edge in gauging().dressing(operator))
        assert simulator.peek_observable_expectation(pauli) == (-1) ** frame


def test_no_other_detector_would_add_information(short, circuit):
    more = System.from_stim(circuit + circuit.missing_detectors(unknown_input=True), decoding="xyz")
    assert mod2.rank(more.checks.to_sparse()) == mod2.rank(short.checks.to_sparse())


def test_a_vertex_misread_in_every_round_is_an_outcome_failure_alone(short, circuit):
    vertex = schedule(gauging())[0][144][0]
    text = str(circuit.without_noise()).replace("\nMX", f"\nZ_ERROR(1) {vertex}\nMX")
    sampler = stim.Circuit(text).compile_detector_sampler(seed=0)
    detectors, observables = sampler.sample(1, separate_observables=True)
    assert not detectors.any()
    assert tuple(np.flatnonzero(observables)) == short.groups["outcome"]
    assert sorted(short.groups["memory"] + short.groups["outcome"]) == list(range(24))


def test_sizes():
    system = load_system("bb12-circuit-y1")
    sizes = (system.columns, system.faults, system.detectors, system.observables)
    assert sizes == (73669, 397910, 2000, 24)

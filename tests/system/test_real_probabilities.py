"""A system's columns against the circuit itself, case by case, at other error rates."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import stim

from failfast import InputError, System, load_system
from failfast.circuits import sources_of, stim_source
from failfast.system import Sector, sector_system

BITS = 5
"""Three qubits are checked by four detectors and one observable."""
OPENING = "MPP X0*X1*X2 Z0*Z1 Z1*Z2\nR 3\n"
CLOSING = """MPP X0*X1*X2 Z0*Z1 Z1*Z2
M 3
DETECTOR rec[-4] rec[-7]
DETECTOR rec[-3] rec[-6]
DETECTOR rec[-2] rec[-5]
DETECTOR rec[-1]
OBSERVABLE_INCLUDE(0) rec[-2] rec[-5] rec[-1]
"""
PAIRS = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]


def effect(paulis, qubits):
    flips = " ".join(f"{p}{q}" for p, q in zip(paulis, qubits, strict=False) if p != "I")
    circuit = stim.Circuit(f"{OPENING}E(1) {flips}\n{CLOSING}")
    shot = circuit.compile_detector_sampler().sample(1, append_observables=True)[0]
    return int(shot @ (1 << np.arange(BITS)))


def random_channel(rng, exclusive):
    """Its name, its arguments and its qubits."""
    names = [
        "X_ERROR",
        "Z_ERROR",
        "DEPOLARIZE1",
        "DEPOLARIZE2",
        "PAULI_CHANNEL_1",
        "PAULI_CHANNEL_2",
    ]
    name = rng.choice(names + ["chain", "two cases"] * exclusive)
    size = 10 ** rng.choice([rng.uniform(-30, -3), rng.uniform(-3, -1.5)])
    qubits = rng.permutation(4)[:2].tolist()
    if name == "two cases":
        return "PAULI_CHANNEL_1", [size / 3, 0, size / 2], qubits[:1]
    if name == "PAULI_CHANNEL_1":
        bias = 10 ** rng.uniform(-20, 0)
        return name, [size * bias / 4, size * bias / 4, size / 2], qubits[:1]
    count = {"PAULI_CHANNEL_2": 15, "chain": 3}.get(name, 1)
    arguments = (size * rng.uniform(0.5, 1, count) / count).tolist()
    return name, arguments, qubits if name.endswith("2") else qubits[:1]


def text_of(name, arguments, qubits, tag):
    if name == "chain":
        lines = zip(["E", *["ELSE_CORRELATED_ERROR"] * 2], arguments, "XYZ", strict=True)
        return "".join(f"{gate}[{tag}]({a!r}) {pauli}{qubits[0]}\n" for gate, a, pauli in lines)
    return f"{name}[{tag}]({', '.join(map(str, arguments))}) {' '.join(map(str, qubits))}\n"


def cases_of(name, arguments, qubits):
    if name == "chain":
        arguments = [a * math.prod(1 - b for b in arguments[:k]) for k, a in enumerate(arguments)]
    paulis = [name[0]] if name.endswith("ERROR") else PAIRS if len(qubits) == 2 else "XYZ"
    if name.startswith("DEPOLARIZE"):
        arguments = [arguments[0] / len(paulis)] * len(paulis)
    return [(effect(p, qubits), a) for p, a in zip(paulis, arguments, strict=True)]


def distribution(places):
    """Of the detectors and the observable. Only sums of products occur, so every digit counts."""
    total = np.eye(1, 1 << BITS)[0]
    for cases in places:
        moved = sum(chance * total[np.arange(1 << BITS) ^ flips] for flips, chance in cases)
        total = total * (1 - sum(chance for _, chance in cases)) + moved
    return total


def places_of(system, probabilities):
    rows = np.vstack([system.checks.to_sparse().toarray(), system.actions.to_sparse().toarray()])
    effects = (1 << np.arange(BITS)) @ rows
    return [
        list(zip(effects[own], probabilities[own], strict=True))
        for own in (system.site_of == site for site in np.unique(system.site_of))
    ]


def random_case(seed):
    rng = np.random.default_rng(seed)
    channels = [("X_ERROR", [1e-3], [2])] + [random_channel(rng, seed % 2) for _ in range(5)]
    tags = ["free", *rng.choice(["free", "kept"] if seed % 4 > 1 else ["free"], 5)]
    hold = {"kept"} & set(tags)
    if seed % 5 == 0:
        coins = [("X_ERROR", [0.5], [3]), ("DEPOLARIZE1", [0.75], [0])]
        coins.append(("PAULI_CHANNEL_1", [0.25] * 3, [1]))
        channels, tags = [*channels, coins[seed % 3]], [*tags, "coin"]
    noise = "".join(text_of(*c, tag) for c, tag in zip(channels, tags, strict=True))
    circuit = stim.Circuit(OPENING + noise + CLOSING)
    return channels, tags, System.from_stim(circuit, decoding="xyz", p_ref=1e-3, hold=hold)


@pytest.mark.parametrize("seed", range(40))
def test_the_columns_have_the_law_of_the_file_with_its_arguments_scaled(seed):
    channels, tags, system = random_case(seed)
    for scale in (1e-12, 0.03, 1, 9):
        scaled = (
            cases_of(name, [a * (scale if tag == "free" else 1) for a in arguments], qubits)
            for (name, arguments, qubits), tag in zip(channels, tags, strict=True)
        )
        ours = places_of(system, system.column_probabilities(scale * 1e-3))
        np.testing.assert_allclose(distribution(ours), distribution(scaled), rtol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_a_view_made_for_one_p_is_exact_but_for_columns_below_one_fault(seed):
    system = random_case(seed)[2]
    acting = np.diff(system.checks.indptr) + np.diff(system.actions.indptr) > 0
    for p in (1e-9, 1e-3, 5e-3):
        there, real = system.at(p), system.column_probabilities(p)
        assert np.array_equal(there.column_probabilities(p)[acting], real[acting])
        assert np.array_equal(there.site_of, system.site_of)
        one_fault = there.fault_probability(p) / there.site_size
        slack = (2e-3 if system.has_sites else 1e-4) * real + one_fault * (real < 1e4 * one_fault)
        assert np.all((np.abs(there.view_probabilities(p) - real) <= slack)[acting])


def memory(gate, readout):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=4,
        after_clifford_depolarization=gate,
        before_round_data_depolarization=3 * gate,
        before_measure_flip_probability=readout,
    )


def by_effect(system, p):
    return {
        (*system.checks.column(j), *(-1 - system.actions.column(j))): chance
        for j, chance in enumerate(system.column_probabilities(p))
    }


@pytest.mark.parametrize("p", [1e-5, 2e-3, 0.04])
@pytest.mark.parametrize("hold", [(), "measurement", "x_error"])
def test_a_memory_has_the_model_that_stim_gives_it_at_that_rate(p, hold):
    system = System.from_stim(memory(2e-3, 0.01), decoding="xyz", hold=hold)
    scaled = memory(p, 0.01 if hold else 5 * p)
    assert stim_source(system, p).approx_equals(scaled, atol=1e-15)
    assert stim_source(system, 2e-3) == memory(2e-3, 0.01)
    stims = System.from_dem(scaled.detector_error_model(flatten_loops=True))
    assert by_effect(system, p) == pytest.approx(by_effect(stims, 1), rel=1e-8, abs=0)


def test_a_sector_keeps_the_real_probabilities():
    whole = System.from_stim(memory(2e-3, 0.01), decoding="xyz", hold="idle")
    alone = System.from_stim(memory(2e-3, 0.01), hold="idle")
    part = sector_system(whole, Sector(detectors=alone.origin.detectors, observables=np.arange(1)))
    assert by_effect(part, 1e-6) == pytest.approx(by_effect(alone, 1e-6), rel=1e-12, abs=0)
    with pytest.raises(ValueError, match="other columns"):
        replace(part, law=whole.law)


def test_shares_follow_what_is_held():
    circuit = stim.Circuit(
        "X_ERROR[a](.01) 0\nX_ERROR[b](.01) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    model = stim.DetectorErrorModel("error[a](.01) L0\nerror[b](.01) L0")
    for system in System.from_stim(circuit, hold="a"), System.from_dem(model, hold="a", p_ref=0.01):
        shares = sources_of(system, "tag", 0.0025).shares.toarray().ravel()
        assert shares == pytest.approx([0.8, 0.2])
        assert system.column_probabilities(0.0025, boost=2) == pytest.approx(0.025 - 2e-4)


def test_the_key_tells_apart_what_the_view_does_not():
    def biased(rare):
        return System.from_dem(stim.DetectorErrorModel(f"error(.001) D0\nerror({rare}) L0"))

    assert np.array_equal(biased(1e-20).multiplicities, biased(1e-25).multiplicities)
    assert biased(1e-20).key != biased(1e-25).key


def test_p_stops_where_a_channel_is_at_full_strength():
    system = System.from_stim(memory(0.1, 0.001))
    assert system.max_p == pytest.approx(0.25)
    assert system.column_probabilities(0.25).max() == pytest.approx(0.5)
    with pytest.raises(InputError, match=r"at most 0.25, where DEPOLARIZE1\(0.3"):
        system.check_p(0.26)
    assert System.from_stim(memory(0.1, 0.001), hold="idle").max_p == pytest.approx(0.75)


def test_the_catalog_takes_holds_as_its_circuit_would():
    held = load_system("rs3-circuit", hold="measurement", p_ref=2e-3)
    circuit = stim_source(load_system("rs3-circuit"), 2e-3)
    written = System.from_stim(circuit, hold="measurement")
    assert by_effect(held, 1e-5) == pytest.approx(by_effect(written, 1e-5), rel=1e-9, abs=0)
    bits = load_system("ut3-bitflip", hold="qubit 1").column_probabilities(1e-6)
    assert bits[:3] == pytest.approx([1e-6, 1e-3, 1e-6])

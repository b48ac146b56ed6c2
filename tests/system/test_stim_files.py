from dataclasses import replace

import numpy as np
import pytest
import stim

from failfast.circuits._dem import to_dem
from failfast.circuits._explain import explain
from failfast.core._arrays import unpack
from failfast.core._errors import InputError
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_rate
from failfast.system import System

pytestmark = pytest.mark.filterwarnings("ignore:.*HERALDED_ERASE")

CHANNELS = """
    R 0 1 2 3 4
    REPEAT 2 {
        PAULI_CHANNEL_1(0.0031, 0.0017, 0.0023) 0 1 2
        E(0.0071) X0 X1
        ELSE_CORRELATED_ERROR(0.0043) Y1 X2
        CX 0 3 1 4 1 3 2 4
        PAULI_CHANNEL_2(0.002, 0, 0, 0.001, 0.0037, 0, 0, 0, 0, 0.0011, 0, 0, 0, 0, 0.004) 1 3 2 4
        HERALDED_ERASE(0.004) 2
        MR(0.0137) 3 4
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-1]
    }
    M(0.0029) 0
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


def surface(p=1e-3, **changes):
    noise = {
        "after_clifford_depolarization": p,
        "after_reset_flip_probability": p,
        "before_measure_flip_probability": p,
        "before_round_data_depolarization": p,
    }
    task = "surface_code:rotated_memory_x"
    return stim.Circuit.generated(task, distance=3, rounds=3, **noise | changes)


def from_text(text, **options):
    return System.from_dem(stim.DetectorErrorModel(text), **options)


def probabilities(dem):
    """Each effect's probability, merged in plain Python."""
    merged = {}
    for error in dem.flattened():
        if error.type == "error":
            effect = frozenset()
            for target in error.targets_copy():
                effect ^= set() if target.is_separator() else {str(target)}
            p, before = error.args_copy()[0], merged.get(effect, 0)
            merged[effect] = p + before - 2 * p * before
    return merged


def assert_faithful(system, dem, tolerance):
    ours, theirs = probabilities(to_dem(system, system.p_ref)), probabilities(dem)
    assert ours.keys() == theirs.keys()
    assert ours == pytest.approx(theirs, rel=1e-6, abs=0)
    worst = np.abs(system.view_errors(system.p_ref)).max()
    assert worst <= tolerance
    assert system.rounding_error == pytest.approx(worst, abs=1e-9)


def view_key(system):
    return replace(system, law=None).key


@pytest.mark.parametrize("p", [1e-9, 1e-3, 1e-2])
def test_uniform_noise_gives_the_catalog_system_at_any_strength(p):
    system = System.from_stim(surface(p))
    assert system.p_ref == p
    assert view_key(system) == load_system("rs3-circuit").key


def test_a_folded_decomposed_model_gives_the_system_of_its_circuit():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=20, after_clifford_depolarization=1e-3
    )
    dem = circuit.detector_error_model(decompose_errors=True)
    assert "repeat" in str(dem)
    assert "^" in str(dem)
    for decoding in ("xyz", "css"):
        model = System.from_dem(dem, p_ref=1e-3, decoding=decoding)
        assert view_key(model) == view_key(System.from_stim(circuit, decoding=decoding))


@pytest.mark.parametrize(
    ("circuit", "tolerance"),
    [
        (surface(), 1e-3),
        (surface(0.05), 2.5e-3),
        (surface(after_reset_flip_probability=1.2345e-3), 2.5e-3),
        (surface(before_round_data_depolarization=1e-8 * np.pi), 2.5e-3),
    ],
)
def test_probabilities_are_stims(circuit, tolerance):
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    assert_faithful(System.from_stim(circuit, decoding="xyz"), dem, tolerance)
    assert_faithful(System.from_dem(dem), dem, 2.5e-3)


@pytest.mark.parametrize(
    ("circuit", "options", "p", "truth"),
    [
        (surface(0.004), {}, 0.004, surface(0.004)),
        (surface(0.001), {}, 0.003, surface(0.003)),
        (stim.Circuit(CHANNELS), {"p_ref": 1}, 1, stim.Circuit(CHANNELS)),
    ],
)
def test_marginals_and_pair_correlations_are_those_of_stims_sampler(circuit, options, p, truth):
    shots = 200_000
    system = System.from_stim(circuit, decoding="xyz", **options)
    faults = draw_rate(system, p, shots, np.random.default_rng(1))
    ours = np.hstack([unpack(m.flips(faults), m.rows) for m in (system.checks, system.actions)])
    theirs = truth.compile_detector_sampler(seed=1).sample(shots, append_observables=True)
    a, b = (bits.T.astype("f4") @ bits.astype("f4") for bits in (ours, theirs))
    assert np.all(np.abs(a - b) <= 4.5 * np.sqrt(a + b + 1))


def test_reference_rate_is_the_commonest_two_qubit_error():
    circuit = surface(0.002, after_clifford_depolarization=0.0005)
    circuit = stim.Circuit("DEPOLARIZE2(0.01) 1 2") + circuit
    assert System.from_stim(circuit).p_ref == 0.0005
    assert System.from_stim(circuit, p_ref=0.002).p_ref == 0.002


def test_code_capacity_noise_is_one_fault_for_each_qubit():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=1, before_round_data_depolarization=0.3
    )
    system = System.from_stim(circuit)
    assert (system.faults, system.divisor) == (5, 1.5)


def test_model_targets_cancel_and_merge():
    system = from_text("""
        error(0.01) D0 D1 ^ D1 D2
        error(0.01) D2 D0
        error[tag D9 (x)](0.01) D0 D2 L1
        error(0.3) D1 D1
        error(0) D1
        error(0.01) L70
        detector D4
    """)
    assert (system.detectors, system.observables, system.p_ref, system.divisor) == (5, 71, 1, 100)
    assert system.multiplicities.tolist() == [2, 1, 1]
    effects = ["column 0: flips D0 D2", "column 1: flips D0 D2 L1", "column 2: flips L70"]
    assert list(explain(system, range(3))) == effects
    assert any("distance is 1" in note for note in system.notes)
    assert any("scale factor" in note for note in system.notes)


def test_an_error_too_rare_for_any_divisor_is_kept_and_reported():
    system = from_text("error(0.1) D0 L0\nerror(1e-30) D0")
    assert system.columns == 2
    assert system.faults < 1.1e10
    assert system.rounding_error > 1
    assert system.column_probabilities(1).min() == pytest.approx(1e-30, abs=0)
    assert "more than 1 of the columns" in system.notes[-1]


def test_independent_memories_need_no_sectors():
    system = System.from_stim(
        stim.Circuit("""
            X_ERROR(0.01) 0 1 2 3
            M 0 1 2 3
            DETECTOR rec[-1] rec[-2]
            DETECTOR rec[-3] rec[-4]
            OBSERVABLE_INCLUDE(0) rec[-1]
            OBSERVABLE_INCLUDE(1) rec[-4]
        """)
    )
    assert (system.columns, system.detectors, system.sectors) == (4, 2, ())


def test_postselection_keeps_detectors_of_the_other_sector():
    plain = System.from_stim(surface())
    decoded = plain.origin.detectors.tolist()
    other = min(set(range(24)) - set(decoded))
    system = System.from_stim(surface(), postselect=[decoded[-1], other])
    assert system.origin.detectors[system.postselected].tolist() == [other, decoded[-1]]
    assert system.origin.detectors[system.sectors[0].detectors].tolist() == decoded
    assert system.faults > plain.faults


@pytest.mark.parametrize(
    ("text", "expected"), [("coords", [1]), ("all", [0, 1, 2]), ("0, 1 - 2", [0, 1, 2]), ("2", [2])]
)
def test_postselection_spellings(text, expected):
    model = "error(0.1) D0 D1 D2 L0\ndetector(1, 1, 1, 0) D0\ndetector(0, 0, 0, 2) D1"
    assert from_text(model, postselect=text).postselected.tolist() == expected


def test_each_explanation_is_a_fault_with_the_stated_effect():
    circuit = surface(0, after_clifford_depolarization=1e-3).flattened()
    system = System.from_stim(circuit)
    lines = str(circuit.without_noise()).splitlines()
    ticks = [index for index, line in enumerate(lines) if line == "TICK"]
    for column, text in enumerate(explain(system, range(system.columns))):
        pauli, tick = text.split()[0], int(text.split(" after ")[1].split()[0])
        faulty = [*lines[: ticks[tick]], f"E(1) {pauli.replace('*', ' ')}", *lines[ticks[tick] :]]
        fired = stim.Circuit("\n".join(faulty)).compile_detector_sampler().sample(1)[0]
        seen = np.flatnonzero(fired[system.origin.detectors])
        assert np.array_equal(seen, system.checks.column(column))


@pytest.mark.parametrize(
    ("name", "full", "css"),
    [
        ("bb72_si1000", (16164, 432), (2232, 252)),
        pytest.param("bb144_uniform", (67752, 1728), (8784, 936), marks=pytest.mark.slow),
        ("bb18_choi_xz", (2268, 72), (2268, 72)),
        ("color_superdense_d5", (2788, 90), (414, 54)),
        ("surgery_cnot", (3470, 256), (542, 136)),
    ],
)
def test_public_circuits(shared, name, full, css):
    for decoding, sizes in (("xyz", full), (None, css)):
        system = load_system(shared / "circuits" / f"{name}.stim", decoding=decoding)
        assert (system.columns, system.detectors) == sizes
        assert (system.p_ref, len(system.sectors)) == (1e-3, 2 * (full == css and not decoding))
        assert system.rounding_error < 0.005


def test_info(cli, tmp_path):
    path = tmp_path / "mémoire 1.STIM"
    surface().to_file(path)
    result = cli("info", path, "--json", "--group", "first=0", "--postselect", "0-1")
    keys = ("columns", "faults", "detectors", "observables", "divisor", "postselected", "groups")
    assert [result.json[key] for key in keys] == [55, 1908, 16, 1, 15, 2, {"first": [0]}]
    assert "commonest two-qubit gate error" in result.err
    assert "1908" in cli("info", path).out


def test_objects_of_the_wrong_kind_are_refused():
    with pytest.raises(InputError, match="expected a Stim detector error model"):
        System.from_dem(surface())


def test_exclusive_cases_have_the_first_order_of_stims_model():
    circuit = stim.Circuit(CHANNELS)
    system = System.from_stim(circuit, decoding="xyz", p_ref=0.01)
    model = System.from_dem(
        circuit.detector_error_model(approximate_disjoint_errors=True), p_ref=0.01
    )
    assert system.has_sites
    ours, theirs = ((s.checks.to_sparse() @ s.column_probabilities(1e-6)) for s in (system, model))
    assert ours == pytest.approx(theirs, rel=0.05)

import numpy as np
import pymatching
import pytest
import stim

from exact import make_system
from failfast.core._errors import InputError
from failfast.decoders._decompose import decompose, whole_errors
from failfast.decoders._matching import CorrelatedMatching, Matching
from failfast.decoders._split_errors import NOTHING, Effect
from failfast.readers._load import load_system
from failfast.system import System

SHOTS = 10_000


@pytest.fixture(scope="module")
def circuit():
    noise = ["after_clifford_depolarization", "before_measure_flip_probability"]
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=3, **dict.fromkeys(noise, 0.01)
    )


@pytest.fixture(scope="module")
def shots(circuit):
    sampler = circuit.compile_detector_sampler(seed=1)
    return sampler.sample(SHOTS, separate_observables=True, bit_packed=True)


def pymatchings_answers(circuit, syndromes, correlated):
    graph = pymatching.Matching.from_detector_error_model(
        circuit.detector_error_model(decompose_errors=True), enable_correlations=correlated
    )
    return graph.decode_batch(
        syndromes,
        bit_packed_shots=True,
        bit_packed_predictions=True,
        enable_correlations=correlated,
    )


@pytest.mark.parametrize("kind", [Matching, CorrelatedMatching])
def test_a_circuit_is_matched_as_pymatching_matches_it(circuit, shots, kind):
    decoder = kind(System.from_stim(circuit, decoding="xyz"))
    theirs = pymatchings_answers(circuit, shots[0], kind is CorrelatedMatching)
    assert "split by Stim" in decoder.key
    assert (decoder.decode(shots[0]).observables != theirs).sum() <= SHOTS / 1000


def test_the_decomposition_in_an_error_model_is_used(circuit, shots):
    decoder = Matching(System.from_dem(circuit.detector_error_model(decompose_errors=True)))
    theirs = pymatchings_answers(circuit, shots[0], False)
    assert "as in the error model" in decoder.key
    assert (decoder.decode(shots[0]).observables != theirs).sum() <= SHOTS / 1000


def test_an_undecomposed_model_is_matched_no_worse(circuit, shots):
    system = System.from_dem(circuit.detector_error_model())
    plain, correlated = (
        (kind(system).decode(shots[0]).observables != shots[1]).sum()
        for kind in (Matching, CorrelatedMatching)
    )
    assert "likeliest edges" in Matching(system).key
    theirs = (pymatchings_answers(circuit, shots[0], False) != shots[1]).sum()
    assert plain <= 1.05 * theirs
    assert correlated < 0.9 * plain


@pytest.mark.parametrize("from_circuit", [True, False])
def test_the_parts_add_up_to_the_systems_own_errors(circuit, from_circuit):
    if from_circuit:
        system = System.from_stim(circuit, decoding="xyz")
    else:
        system = System.from_dem(circuit.detector_error_model())
    totals = {}
    for parts, probability in decompose(system, system.p_ref / 2).errors.by_parts().items():
        assert all(len(part.detectors) in (1, 2) for part in parts)
        total = NOTHING
        for part in parts:
            total ^= part
        totals[total] = totals.get(total, 0) + probability
    assert totals == pytest.approx(whole_errors(system, system.p_ref / 2))


def test_a_split_keeps_the_observables_even_if_another_is_likelier():
    pairs = [[0, 1], [2, 3], [0, 2], [1, 3], [0, 1, 2, 3]]
    checks = np.array([np.isin(range(4), pair) for pair in pairs]).T
    system = make_system(checks, [[0, 0, 1, 0, 1]], [9, 9, 1, 1, 1])
    assert (Effect((0, 2), (0,)), Effect((1, 3), ())) in decompose(system, 0.01).errors.by_parts()


def test_a_graphlike_model_is_left_as_it_is():
    system = load_system("rs3-circuit")
    assert [len(parts) for parts in decompose(system, 1e-3).errors.by_parts()] == [
        1
    ] * system.columns
    assert Matching(system).key == "matching(prior=0.001)"


def test_hyperedges_that_do_not_split_are_refused():
    with pytest.raises(InputError, match=r"flips 3 detectors and does not split.*relay"):
        Matching(load_system("bb6-bitflip"))

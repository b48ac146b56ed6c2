import pytest
import stim

from failfast.core._errors import InputError
from failfast.readers._load import load_system
from failfast.system import System

ENDING = "\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def noisy(text, noise):
    system = System.from_stim(stim.Circuit(text + ENDING), noise=noise, p_ref=0.01)
    return stim.Circuit(system.origin.circuit)


def starts_with(circuit, text):
    expected = stim.Circuit(text)
    return circuit[: len(expected)].approx_equals(expected, atol=1e-12)


def test_si1000():
    circuit = noisy("R 0 1\nTICK\nCZ 0 1\nH 2\nTICK\nMPP Z0*Z1\nTICK", "si1000")
    assert starts_with(
        circuit,
        """
        R 0 1
        X_ERROR(0.02) 0 1
        DEPOLARIZE1(0.001) 2
        DEPOLARIZE1(0.02) 2
        TICK
        CZ 0 1
        DEPOLARIZE2(0.01) 0 1
        H 2
        DEPOLARIZE1(0.001) 2
        TICK
        MPP(0.05) Z0*Z1
        DEPOLARIZE2(0.01) 0 1
        DEPOLARIZE1(0.001) 2
        DEPOLARIZE1(0.02) 2
        TICK
        """,
    )


def test_chained_gates_get_noise_between_them_and_feedback_gets_none():
    circuit = noisy("CX 0 1 1 2\nMRX 2\nCZ rec[-1] 1\nMPP Z0*!Z1*X2\nTICK", "uniform")
    assert starts_with(
        circuit,
        """
        CX 0 1
        DEPOLARIZE2(0.01) 0 1
        CX 1 2
        DEPOLARIZE2(0.01) 1 2
        MRX(0.01) 2
        Z_ERROR(0.01) 2
        CZ rec[-1] 1
        MPP(0.01) Z0*!Z1*X2
        DEPOLARIZE1(0.01) 0 1 2
        TICK
        """,
    )


@pytest.mark.parametrize(
    ("name", "noise"), [("color_superdense_d5", "si1000"), ("surgery_cnot", "uniform")]
)
def test_added_noise_is_that_of_public_circuits(shared, name, noise):
    circuit = stim.Circuit.from_file(shared / "circuits" / f"{name}.stim")
    ours = System.from_stim(circuit.without_noise(), noise=noise, decoding="xyz")
    assert ours.key == System.from_stim(circuit, decoding="xyz").key


def test_noise_is_added_only_to_noiseless_circuits():
    with pytest.raises(InputError, match="no noise; add some with --noise"):
        System.from_stim(stim.Circuit("X_ERROR(0) 0" + ENDING))
    with pytest.raises(InputError, match="already has noise"):
        noisy("X_ERROR(0.1) 0", "uniform")


@pytest.mark.slow
def test_public_floquet_circuit(shared):
    path = shared / "circuits" / "floquet_k66_noiseless.stim"
    with pytest.raises(InputError, match="no noise"):
        load_system(path)
    system = load_system(path, noise="uniform")
    assert (system.observables, system.divisor) == (66, 15)

import pickle
import sys

import numpy as np
import pytest
import scipy.stats
import sinter
import stim

from exact import exact_spectrum, repetition
from failfast.core._errors import InputError
from failfast.core._hashing import stream
from failfast.decoders._for_sinter import sinter_decoders
from failfast.decoders._relay import Relay
from failfast.decoders._sinter import SinterDecoder
from failfast.decoders._spec import DecoderSpec
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_rate
from failfast.system import System

USERS_MODULE = """
import sinter

def one():
    return {"mine": sinter.BUILT_IN_DECODERS["pymatching"]}

def two():
    return one() | {"lazy": sinter.BUILT_IN_DECODERS["vacuous"]}

def broken():
    raise RuntimeError("no licence\\nsecond line")

def wrong():
    return {"mine": 3}
"""


class Fixed(sinter.Decoder):
    """Gives every shot the same bytes, and keeps the model that it was given."""

    def __init__(self, answer):
        self.answer = answer

    def compile_decoder_for_dem(self, *, dem):
        self.dem = dem
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.array([self.answer] * len(bit_packed_detection_event_data), dtype=np.uint8)


class ThroughFiles(sinter.Decoder):
    def decode_via_files(self, **arguments):
        sinter.BUILT_IN_DECODERS["pymatching"].decode_via_files(**arguments)


@pytest.fixture(scope="module")
def circuit():
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.02
    )


@pytest.fixture
def users_module(tmp_path, monkeypatch):
    (tmp_path / "users_decoders.py").write_text(USERS_MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield
    sys.modules.pop("users_decoders", None)


@pytest.mark.usefixtures("users_module")
@pytest.mark.parametrize(
    ("name", "options", "spectrum"),
    [
        ("users_decoders:one", [], [0, 0, 1, 1]),
        ("users_decoders:two", ["name=mine"], [0, 0, 1, 1]),
        ("users_decoders:two", ["name=lazy"], [0, 1 / 3, 2 / 3, 1]),
        ("sinter:BUILT_IN_DECODERS", ["name=pymatching"], [0, 0, 1, 1]),
    ],
)
def test_a_decoder_named_as_module_and_function(name, options, spectrum):
    system = repetition(3)
    decoder = pickle.loads(pickle.dumps(DecoderSpec.parse(name, options).build(system)))
    assert exact_spectrum(system, decoder) == pytest.approx(spectrum)
    assert all(text in decoder.key for text in [name, *options])


@pytest.mark.usefixtures("users_module")
@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("two", [], "name=NAME, from: lazy, mine"),
        ("two", ["name=mien"], "Did you mean 'mine'"),
        ("three", [], "no attribute 'three'"),
        ("broken", [], "RuntimeError: no licence$"),
        ("wrong", [], "instance of sinter.Decoder"),
    ],
)
def test_a_name_that_gives_no_decoder_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        DecoderSpec.parse(f"users_decoders:{function}", options).build(repetition(3))


def test_a_decoder_that_works_through_files(circuit):
    system = System.from_stim(circuit, decoding="xyz")
    syndromes = circuit.compile_detector_sampler(seed=1).sample(2000, bit_packed=True)
    theirs = SinterDecoder(system, ThroughFiles()).decode(syndromes).observables
    assert np.array_equal(theirs, SinterDecoder(system, "pymatching").decode(syndromes).observables)


def test_the_decoder_gets_a_decomposed_model_with_coordinates(circuit):
    decoder = Fixed([0])
    SinterDecoder(System.from_stim(circuit, decoding="xyz"), decoder)
    assert decoder.dem.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert "^" in str(decoder.dem)
    system = load_system("bb6-bitflip")
    SinterDecoder(system, decoder)
    assert decoder.dem.num_errors == system.columns


def test_decoders_of_one_class_with_other_settings_have_other_keys():
    keys = [SinterDecoder(repetition(3), Fixed(answer)).key for answer in ([0], [1], [0])]
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.parametrize(("answer", "message"), [([], "shape"), ([0, 0, 0], "shape")])
def test_answers_that_are_no_predictions_are_refused(answer, message):
    with pytest.raises(InputError, match=message):
        SinterDecoder(repetition(3), Fixed(answer)).decode(np.ones((2, 1), dtype=np.uint8))


def assert_same_rate(circuit, system, ours, name, shots, offered=None):
    """Sinter takes no seed, so the threshold is one that chance passes once in a million runs."""
    (theirs,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=circuit)],
        decoders=[name],
        custom_decoders=offered,
        max_shots=shots,
    )
    errors = (
        Event(system, ours).judge(draw_rate(system, system.p_ref, shots, stream(1))).failed.sum()
    )
    print(f"{system.name}, {name}: {errors} against sinter's {theirs.errors} of {shots}")
    assert errors >= 400
    assert theirs.shots == shots
    assert scipy.stats.binomtest(theirs.errors, theirs.errors + int(errors)).pvalue > 1e-6


def test_relay_runs_under_sinter(circuit):
    system = System.from_stim(circuit, decoding="xyz")
    offered = sinter_decoders(legs=20)
    assert_same_rate(circuit, system, Relay(system, legs=20), "failfast-relay", 15_000, offered)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pymatching", "pymatching-correlated"])
def test_matching_a_public_file_agrees_with_sinter(shared, name):
    path = shared / "circuits" / "surgery_cnot.stim"
    system = System.from_stim(path, decoding="xyz")
    decoder = DecoderSpec(name).build(system)
    assert_same_rate(stim.Circuit.from_file(path), system, decoder, name, 200_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "shots"),
    [("bb18_choi_xz", 20_000), ("color_superdense_d5", 50_000), ("bb72_si1000", 10_000)],
)
def test_sampling_a_public_file_agrees_with_sinter(shared, file, shots):
    """Relay is cut short, to fail often enough for a close comparison."""
    path = shared / "circuits" / f"{file}.stim"
    system = System.from_stim(path, decoding="xyz")
    offered = sinter_decoders(first_iterations=5, legs=0)
    decoder = SinterDecoder(system, offered["failfast-relay"])
    circuit = stim.Circuit.from_file(path)
    assert_same_rate(circuit, system, decoder, "failfast-relay", shots, offered)

"""A sinter decoder gets sinter's model, and gives sinter's answers."""

import sys

import numpy as np
import pytest
import sinter
import stim

import failfast
from failfast import InputError, SinterDecoder, System
from failfast.decoders import DecoderSpec
from failfast.readers import SystemSpec

NEEDS = {"fusion_blossom": "fusion_blossom", "tesseract": "tesseract_decoder"}
NAMES = ["pymatching", "pymatching-correlated", "fusion_blossom", "tesseract", "vacuous"]


def generated(task, distance=3, rounds=3, p=0.0071234567891):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p / 3,
    )


def sinters_own(name):
    if name in ("tesseract", "chromobius"):
        module = pytest.importorskip(NEEDS.get(name, name))
        offer = getattr(module, "sinter_decoders", None)
        return (offer or module.make_tesseract_sinter_decoders_dict)()[name]
    pytest.importorskip(NEEDS.get(name, "sinter"))
    return sinter.BUILT_IN_DECODERS[name]


class Recorder(sinter.Decoder):
    """Writes down the model that it gets, and predicts nothing."""

    def __init__(self, path):
        self.path = path

    def compile_decoder_for_dem(self, *, dem):
        dem.to_file(self.path)
        return sinter.BUILT_IN_DECODERS["vacuous"].compile_decoder_for_dem(dem=dem)


def given(system, folder, **options):
    SinterDecoder(system, Recorder(folder / "ours.dem"), **options)
    return stim.DetectorErrorModel.from_file(folder / "ours.dem")


def coloured(circuit):
    """Stim's colour code, with the fourth coordinate that Chromobius asks for."""
    lines = stim.Circuit()
    for line in circuit.flattened():
        if line.name == "DETECTOR":
            x, y, t = line.gate_args_copy()
            line = stim.CircuitInstruction("DETECTOR", line.targets_copy(), [x, y, t, (y + t) % 3])
        lines.append(line)
    return lines


CIRCUITS = {
    "memory": generated("surface_code:rotated_memory_x"),
    "folded": generated("repetition_code:memory", distance=5, rounds=30, p=0.05),
    "unrotated": generated("surface_code:unrotated_memory_z", rounds=2),
    "colour": generated("color_code:memory_xyz"),
}


def assert_same_answers(circuit, name, shots=300):
    theirs = sinters_own(name)
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    fired = circuit.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    expected = sinter.predict_observables_bit_packed(
        dem=model, dets_bit_packed=fired, decoder="theirs", custom_decoders={"theirs": theirs}
    )
    system = System.from_stim(circuit, decoding="xyz")
    assert expected.any() == (name != "vacuous")
    for decoder in (DecoderSpec(name).build(system), SinterDecoder(system, theirs)):
        assert np.array_equal(decoder.decode(fired).observables, expected)


@pytest.mark.parametrize("task", CIRCUITS)
@pytest.mark.parametrize("name", NAMES)
def test_every_shot_gets_sinters_answer(name, task):
    assert_same_answers(CIRCUITS[task], name, 40 if name == "tesseract" else 500)


def test_chromobius_gives_sinters_answers():
    assert_same_answers(coloured(CIRCUITS["colour"]), "chromobius")


TAGGED = stim.Circuit("""
    R 0 1 2
    REPEAT 20 {
        PAULI_CHANNEL_1[idle](0.0123456789, 0.002, 0.003) 0 1 2
        HERALDED_ERASE[lost](0.01) 1
        DETECTOR[herald](9) rec[-1]
        MZZ[read](0.01) 0 1 1 2
        DETECTOR[left](0, 1.5) rec[-2] rec[-1]
        SHIFT_COORDS(0, 1)
    }
    M 0
    OBSERVABLE_INCLUDE[memory](0) rec[-1]
""")


@pytest.mark.slow
def test_the_model_is_the_one_that_sinter_collect_hands_over(tmp_path):
    """Stim cannot split the errors of the larger colour code."""
    circuits = [*CIRCUITS.values(), TAGGED, generated("color_code:memory_xyz", distance=5)]
    circuits = [stim.Circuit(str(each)) for each in circuits]  # As sinter sends them to workers.
    recorders = {str(k): Recorder(tmp_path / f"{k}.dem") for k in range(len(circuits))}
    tasks = [sinter.Task(circuit=each, decoder=str(k)) for k, each in enumerate(circuits)]
    sinter.collect(num_workers=1, tasks=tasks, custom_decoders=recorders, max_shots=1)
    for circuit, recorder in zip(circuits, recorders.values(), strict=True):
        theirs = stim.DetectorErrorModel.from_file(recorder.path)
        assert given(System.from_stim(circuit, decoding="xyz"), tmp_path) == theirs


def test_an_error_model_is_handed_over_as_it_is(tmp_path):
    model = stim.DetectorErrorModel("""
        repeat 3 {
            error[pass one](0.125) D0 ^ D1 L0
            error(1e-30) D0 D1 D2
            detector[a](1, 2) D0
            shift_detectors(0, 1) 1
        }
    """)
    assert given(System.from_dem(model, postselect=[0]), tmp_path) == model


def test_the_prior_scales_the_circuit(tmp_path):
    system = System.from_stim(generated("surface_code:rotated_memory_x", p=3e-3), decoding="xyz")
    quiet = generated("surface_code:rotated_memory_x", p=3e-5)
    expected = quiet.detector_error_model(decompose_errors=True)
    assert given(system, tmp_path, prior=system.p_ref / 100).approx_equals(expected, atol=1e-12)


def test_one_sector_keeps_its_tags_and_coordinates(tmp_path):
    text = str(CIRCUITS["memory"]).replace("DETECTOR", "DETECTOR[a b]")
    circuit = stim.Circuit(text.replace("DEPOLARIZE2", "DEPOLARIZE2[gate]"))
    system = System.from_stim(circuit, decoding="css")
    model, places = given(system, tmp_path), circuit.get_detector_coordinates()
    assert list(model.get_detector_coordinates().values()) == [
        places[old] for old in system.origin.detectors
    ]
    assert {each.tag for each in model} == {"", "a b", "gate"}
    ours = System.from_dem(model).column_probabilities(1.0)
    assert np.sort(ours) == pytest.approx(np.sort(system.column_probabilities(system.p_ref)))


@pytest.mark.parametrize("decoder", ["pymatching-correlated", sinter.BUILT_IN_DECODERS["vacuous"]])
def test_a_sector_is_left_out_only_if_the_user_says_so(decoder, tmp_path):
    CIRCUITS["memory"].to_file(path := tmp_path / "memory.stim")
    for source in (path, "rs3-circuit"):
        with pytest.raises(InputError, match="decoding='xyz'"):
            SinterDecoder(failfast.load_system(source), decoder)
        with pytest.raises(InputError, match="decoding='xyz'"):
            failfast.analyze(failfast.load_system(source), decoder=decoder, workers=1)
        assert SinterDecoder(failfast.load_system(source, decoding="css"), decoder).key
    readings = (SystemSpec(str(path), decoding=decoding) for decoding in (None, "css"))
    assert [DecoderSpec("vacuous").reading(each).decoding for each in readings] == ["xyz", "css"]


@pytest.mark.parametrize("when", ["compile_decoder_for_dem", "decode_shots_bit_packed"])
def test_a_decoder_that_exits_is_named(when):
    class Quitter:
        def compile_decoder_for_dem(self, *, dem):
            return self

    setattr(Quitter, when, lambda *_, **__: sys.exit(0))
    with pytest.raises(InputError, match=r"Quitter.*sys\.exit\(0\)"):
        SinterDecoder(failfast.load_system("rt4-bitflip"), Quitter()).decode(np.ones((1, 1), "u1"))

"""Ordinary files on which the noise was once misread, or a poor decoder was picked."""

import itertools
import sys

import numpy as np
import pytest
import stim

import _erasure
import exact
import failfast
from exclusive import Code, erasures
from failfast.choice import choose
from failfast.decoders import DecoderSpec
from failfast.study import make_study

READOUT = (
    "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)
HAMMING = np.arange(1, 16) >> np.arange(4)[:, None] & 1
HYPERGRAPH = {
    1e-4: ["D0 D2 L0", "D0 D4 L0", "D2 D4", "D3 D4 L0", "D0 D3", "D0 D1"],
    1e-3: ["D0 D3 D4", "D0 D1 D2 L0", "D1 D2 D4"],
}
QUICK = ("--seeds", 6, "--max-decodes", 20_000, "--json")


@pytest.fixture
def written(tmp_path):
    def write(text, name="case.stim"):
        (tmp_path / name).write_text(str(text))
        return tmp_path / name

    return write


@pytest.fixture
def hamming(tmp_path):
    np.save(tmp_path / "hamming.npy", HAMMING)
    return tmp_path / "hamming.npy", "--dual", tmp_path / "hamming.npy"


def rate_of(run):
    assert run.code == 0, run.err
    return run.json["rates"][0]["rate"]


def test_heralded_erasure(cli, written):
    path = written(_erasure.repetition([0.2] * 3))
    assert rate_of(cli("split", path, "--p", 0.01, *QUICK)) == pytest.approx(5e-7, rel=0.1)
    found = cli("logicals", path, "--json").json
    assert found["distance_high"] == 3
    assert all("X" in line and "HERALDED_ERASE(0.2)" in line for line in found["witness_faults"])


def test_flags_stay_with_their_sector(cli, written):
    path = written(Code(3, 3, erasures([0.01] * 3)).circuit())
    run = cli("split", path, "--p-ref", 0.005, "--p", 5e-4, *QUICK)
    assert rate_of(run) == pytest.approx(5e-10, rel=0.1, abs=0)
    # The other sector is still left out, and so are the heralds that inform only that one.
    circuit = _erasure.surface(3, 0.01)
    css, xyz = (failfast.System.from_stim(circuit, decoding=d, p_ref=0.01) for d in ("css", "xyz"))
    assert (css.detectors - len(css.heralds), xyz.detectors - len(xyz.heralds)) == (16, 24)
    assert 0.8 * len(xyz.heralds) < len(css.heralds) < len(xyz.heralds) == 144


def test_a_small_hypergraph_gets_the_best_decoder(cli, written):
    lines = (f"error({p}) {targets}" for p, errors in HYPERGRAPH.items() for targets in errors)
    run = cli("split", written("\n".join(lines), "case.dem"), "--p", 1, *QUICK)
    assert rate_of(run) == pytest.approx(1.2e-9, rel=0.15, abs=0)
    assert "Decoder: lookup" in run.err


def test_the_hamming_code_gets_a_decoder_that_corrects_one_fault(cli, hamming):
    run = cli("split", *hamming, "--p", 1e-5, *QUICK)
    assert rate_of(run) == pytest.approx(105e-10, rel=0.1, abs=0)
    assert "Warning" not in run.err


@pytest.mark.parametrize(
    "command", [("split", *QUICK), ("sample", "--weight", 1), ("analyze", "--workers", 1)]
)
def test_a_decoder_that_fails_under_half_the_distance_is_warned_of(cli, hamming, command):
    run = cli(*command, *hamming, "--decoder", "bposd")
    text = run.out + run.err
    assert "the decoder fails on 1 fault, though the distance is 3" in text
    column = int(text.partition("For example: column ")[2].partition(":")[0])
    system = failfast.load_system(hamming[0], dual=hamming[0])
    assert (
        np.eye(15)[column].tolist()
        in exact.failing_patterns(system, failfast.BpOsd(system)).tolist()
    )


def test_options_without_a_name_keep_the_decoder_that_takes_them(hamming):
    system = failfast.load_system(hamming[0], dual=hamming[0])
    assert choose(DecoderSpec(None, {"order": "2"}), system).spec.name == "bposd"
    assert choose(DecoderSpec(None, {"legs": "2"}), system).spec.name == "relay"


def test_the_lookup_table_is_the_best_decoder():
    rng = np.random.default_rng(0)
    checks, actions = rng.integers(2, size=(5, 12)), rng.integers(2, size=(2, 12))
    system = exact.make_system(checks, actions, rng.integers(1, 9, 12), p_ref=0.01)
    odd = system.column_probabilities(0.01)
    table = np.zeros((32, 4))
    for bits in map(np.array, itertools.product((0, 1), repeat=12)):
        place = tuple(m @ bits % 2 @ (1 << np.arange(len(m))) for m in (checks, actions))
        table[place] += np.where(bits, odd, 1 - odd).prod()
    rate = exact.exact_rate(system, failfast.Lookup(system), 0.01)
    assert rate == pytest.approx(1 - table.max(axis=1).sum())


def colour_code(distance):
    noise = dict.fromkeys(
        ["after_clifford_depolarization", "before_measure_flip_probability"], 1e-3
    )
    return stim.Circuit.generated("color_code:memory_xyz", distance=distance, rounds=3, **noise)


@pytest.mark.slow
def test_a_family_of_colour_codes_gets_one_decoder_or_the_reason_why_not():
    systems = [failfast.System.from_stim(colour_code(distance)) for distance in (3, 5, 7, 9)]
    for system in systems:
        spec, grounds = choose(DecoderSpec(), system)
        name = spec.name
        print(name, grounds)
        assert name == "relay" or "name a --decoder to compare them" in grounds
        assert "matching" not in name


def test_correlated_matching_gets_both_sectors_or_a_refusal(cli):
    command = ("sample", "rs5-circuit", "--p", 0.005, "--shots", 2000, "--json")
    named = (*command, "--decoder", "correlated-matching")
    assert cli(*named).json == cli(*named, "--decoding", "xyz").json != cli(*command).json
    for decoding in ("css", "xz"):
        assert "use --decoding xyz" in cli(*named, "--decoding", decoding).err
    with pytest.raises(failfast.InputError, match="needs both sectors"):
        failfast.CorrelatedMatching(failfast.load_system("rs3-circuit"))


@pytest.mark.parametrize("decoding", [None, "css"])
def test_a_plug_in_gets_every_detector_unless_the_user_says_otherwise(cli, decoding):
    plug_in = ("--decoder", "sinter:BUILT_IN_DECODERS", "--decoder-option", "name=pymatching")
    reading = ("--decoding", decoding) if decoding else ()
    run = cli("sample", "rs5-circuit", "--p", 0.005, "--shots", 100, *plug_in, *reading, "--json")
    system = failfast.load_system("rs5-circuit", decoding=decoding or "xyz")
    assert run.json["faults"] == system.faults
    assert ("one sector at a time" in run.err) == bool(decoding)


@pytest.mark.parametrize("name", ["chromobius", pytest.param("tesseract", marks=pytest.mark.slow)])
def test_optional_decoders_by_name(cli, shared, name):
    pytest.importorskip({"tesseract": "tesseract_decoder"}.get(name, name))
    path = shared / "circuits/color_superdense_d5.stim"
    run = cli("sample", path, "--decoder", name, "--weight", 1, "--shots", 300, "--json")
    assert run.json["points"][0]["errors"] == 0
    assert run.json["faults"] == failfast.load_system(path, decoding="xyz").faults


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "chromobius", None)
    run = cli("sample", "rt4-bitflip", "--decoder", "chromobius", "--weight", 1)
    assert 'pip install ".[chromobius]"' in run.err


def written_out(p, *qubits):
    """Each product of the qubits' Paulis as an independent error. A negative qubit takes only X."""
    choices = [[""] + [f" {x}{abs(q)}" for x in ("X" if q < 0 else "XYZ")] for q in qubits]
    return "\n".join(f"E({p}){''.join(c)}" for c in list(itertools.product(*choices))[1:])


def test_p_is_that_of_a_whole_channel_of_e_cases(cli, written):
    noise = [written_out(6.67e-5, 0, 1), written_out(6.67e-5, 1, 2)]
    path = written("\n".join([*noise, READOUT.replace("M ", "M(0.001) ")]))
    (point,) = cli("sample", path, "--p", 0.001, "--shots", 2_000_000, "--json").json["points"]
    assert point["errors"] / point["shots"] == pytest.approx(4.8e-4, rel=0.15)
    # A noisy pair measurement, which is replaced by a random one of 32 cases with probability p.
    mixed = written_out(0.5 - 0.5 * (1 - 1e-3) ** (1 / 16), 0, 1, -2)
    assert failfast.load_system(written(f"{mixed}\nX_ERROR(5e-4) 0 1 2\n{READOUT}")).p_ref == 1e-3
    apart = "\n".join(f"E(0.01) X{qubit}" for qubit in range(3))
    assert failfast.load_system(written(f"{apart}\n{READOUT}")).p_ref == 0.01


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (f"X_ERROR(0.002) 0 1 2\n{READOUT}", ".stim"),
        ("error(0.002) D0 L0\nerror(0.002) D0", ".dem"),
    ],
)
def test_a_file_is_written_at_the_p_in_its_name(written, text, suffix):
    path = written(text, f"d=3,p=0.001,noise=si1000{suffix}")
    assert failfast.load_system(path).column_probabilities(1e-4) == pytest.approx(2e-4)
    assert failfast.load_system(path, p_ref=0.01).column_probabilities(1e-4) == pytest.approx(2e-5)
    other = written(text, f"d=3,p=0.004{suffix}")
    first, second = make_study({"systems": [str(path), str(other)]}).cases
    assert first.keys["system"] != second.keys["system"]

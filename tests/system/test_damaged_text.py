import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failfast.core._errors import InputError
from failfast.core._text import read_text
from failfast.readers._load import load_system

CIRCUIT = """R 0 1 2  # données
M 2
REPEAT 3 {
    DEPOLARIZE1(0.01) 0 1
    CX 0 2 1 2
    DEPOLARIZE2(0.01) 1 2
    TICK
    MR(0.02) 2
    DETECTOR(1, 0) rec[-1] rec[-2]
    SHIFT_COORDS(0, 1)
}
E(0.001) X0 Y1
MPP Z0*Z1 Z0
DETECTOR(1, 0) rec[-2] rec[-3]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
MODEL = """error(0.01) D0 L0  # données
repeat 3 {
    error(0.02) D0 ^ D1
    detector(1, 0) D0
    shift_detectors(0, 1) 1
}
error(0.013) D0
logical_observable L0
"""
SAMPLES = {"a.stim": CIRCUIT, "a.dem": MODEL}
PIECES = ["", "0", "1", "0.5", "-1", "1e-320", "1e999", "nan", "16777215", "4294967296", "9" * 18]
PIECES += [*"{}()[]^*!#,\n\0é", "REPEAT 2 {", "rec[-9]", "sweep[0]", "H", "MX", "MPAD", "L1", "Y0"]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, name, newline, encoding):
    path = tmp_path / name
    path.write_text(SAMPLES[name], encoding="utf-8")
    expected = load_system(path).key
    path.write_text(SAMPLES[name].rstrip(), encoding=encoding, newline=newline)
    assert load_system(path).key == expected


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-32"])
def test_other_encodings_are_refused_with_the_remedy(tmp_path, encoding):
    (tmp_path / "a.stim").write_text(CIRCUIT, encoding=encoding)
    with pytest.raises(InputError, match="save it as UTF-8"):
        load_system(tmp_path / "a.stim")


def test_a_code_page_is_not_guessed_where_it_matters(tmp_path):
    (tmp_path / "a.csv").write_text("name\nété\n", encoding="cp1252")
    with pytest.raises(InputError, match="line 2: not UTF-8"):
        read_text(tmp_path / "a.csv")


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=300)
@given(
    edits=st.lists(st.tuples(st.integers(0, 999), st.sampled_from(PIECES)), min_size=1, max_size=3),
    decoding=st.sampled_from([None, "css", "xz"]),
)
def test_damaged_files_give_a_system_or_one_line(tmp_path_factory, name, edits, decoding):
    tokens = re.findall(r"[A-Za-z_]+|[\d.]+|\s+|.", SAMPLES[name])
    for place, piece in edits:
        tokens[place % len(tokens)] = piece
    path = tmp_path_factory.getbasetemp() / name
    path.write_text("".join(tokens), encoding="utf-8")
    try:
        outcome = repr(load_system(path, decoding=decoding))
    except InputError as error:
        outcome = str(error)
    assert outcome.isprintable()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.stim", CIRCUIT.replace("REPEAT 3", "REPEAT 1000000000000"), "limit"),
        ("a.stim", "REPEAT 4294967296 {\n" * 2 + "M(0.1) 0\n}\n}", "limit"),
        ("a.stim", "REPEAT 2 {\n" * 10**5 + "}\n" * 10**5, "nested"),
        ("a.stim", "REPEAT 100000 {\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\n}", "growth"),
        ("a.stim", CIRCUIT + "H 16000000", "qubits"),
        ("a.stim", CIRCUIT.replace("INCLUDE(0)", "INCLUDE(2000000000)"), "observables"),
        ("a.stim", CIRCUIT.replace("R 0 1 2", "RX 0 1 2"), "non-deterministic"),
        ("a.stim", CIRCUIT.partition("OBS")[0], "no observables"),
        ("a.stim", CIRCUIT + "FOO 1", "not a Stim circuit.*FOO"),
        ("a.stim", "", "empty"),
        ("a.dem", MODEL.replace("repeat 3", "repeat 1000000000000"), "limit"),
        ("a.dem", "repeat 4294967296 {\n" * 2 + "error(0.1) L0\n}\n}", "limit"),
        ("a.dem", "error(0.1) D99999999999 L0", "detectors"),
        ("a.dem", "error(0.6) D0 L0", "up to 0.5"),
        ("a.dem", "error(0.1) D0", "no observables"),
        ("a.dem", CIRCUIT, "not a Stim detector error model"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals_exit_2_with_one_line(cli, tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, encoding="utf-8")
    result = cli("info", tmp_path / name)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(cause, result.err.replace(str(tmp_path), ""))


def test_a_missing_file_or_a_folder_is_named(cli, tmp_path):
    (tmp_path / "folder.stim").mkdir()
    assert "No such file" in cli("info", tmp_path / "missing.stim").err
    assert "not a regular file" in cli("info", tmp_path / "folder.stim").err

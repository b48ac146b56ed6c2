import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim

from exact import repetition
from failfast.choice import build_chosen, choose
from failfast.core._errors import InputError
from failfast.decoders._registry import DECODERS
from failfast.decoders._spec import DecoderSpec
from failfast.readers._load import load_system
from failfast.system import System


def test_options_come_from_the_user_then_the_system_then_the_paper():
    defaults = {"relay": {"gamma_low": -0.161, "gamma_high": 0.815}}
    system = repetition(3, p_ref=0.02, default_decoder="relay", decoder_defaults=defaults)
    spec = choose(DecoderSpec.parse(None, ["gamma-high = 0.5", "legs=1e2"]), system).spec
    assert str(spec) == (
        "relay(prior=0.02, gamma0=0.125, gamma_low=-0.161, gamma_high=0.5, first_iterations=80, "
        "leg_iterations=60, legs=100, solutions=6, seed=0, precision=int16)"
    )
    assert spec.resolve(system) == spec
    assert spec.build(system).key.startswith(str(spec))


def test_the_ldpc_decoders_have_the_papers_settings():
    resolved = [str(DecoderSpec(name).resolve(repetition(3))) for name in ("BP-OSD", "bplsd")]
    assert resolved == [
        "bposd(prior=0.001, iterations=100, scaling=0.5, order=10)",
        "bplsd(prior=0.001, iterations=30, scaling=0.625)",
    ]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("matchng", [], "Did you mean 'matching'"),
        ("relay", ["leggs=3"], "Did you mean 'legs'"),
        ("relay", ["legs"], "key=value"),
        ("relay", ["legs=1", "legs=2"], "given twice"),
        ("relay", ["table=9"], "table must be from 0 to 4"),
        ("elimination", [], "no herald"),
        ("relay", ["legs=2.5"], "whole number"),
        ("relay", ["legs=" + "9" * 400], "whole number"),
        ("relay", ["legs=-1"], "legs must be from 0"),
        ("relay", ["gamma0=nan"], "must be a number"),
        ("relay", ["gamma_low=0.9"], "gamma_low must be from"),
        ("relay", ["precision=float"], "Did you mean 'float32'"),
        ("bposd", ["prior=0.7"], "prior"),
        (None, ["legs=3"], "matching has no option 'legs'"),
        ("a b:c", [], "module:function"),
        ("no_such_module:decoders", [], "No module named"),
    ],
)
def test_bad_names_and_options_are_refused_with_the_reason(name, options, message):
    with pytest.raises(InputError, match=message):
        build_chosen(DecoderSpec.parse(name, options), repetition(3))


@pytest.mark.parametrize(
    "name", [name for name in DECODERS if name not in ("elimination", "desaturation", "loss-blind")]
)
def test_the_key_follows_the_prior_and_survives_pickling(name):
    system = repetition(3)
    decoder = DecoderSpec.of(name, {"prior": 0.01}).build(system)
    assert decoder.key != DecoderSpec(name).build(system).key
    assert decoder.key == DecoderSpec(name).build(replace(system, p_ref=0.01)).key
    assert decoder.key == pickle.loads(pickle.dumps(decoder)).key


def test_unpacked_syndromes_are_refused():
    with pytest.raises(InputError, match="bit-packed"):
        DecoderSpec("relay").build(repetition(5)).decode(np.zeros((3, 4), dtype=np.uint8))


def test_a_spec_imports_no_back_end():
    code = (
        "import sys; from failfast.decoders._spec import DecoderSpec; DecoderSpec('bposd');"
        "assert not {'numpy', 'ldpc', 'pymatching', 'sinter'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("task", "distance", "decoding", "expected"),
    [
        ("surface_code:rotated_memory_x", 3, "css", "matching"),
        # At distance 3, correlated matching fails on single faults, and matching on 30% more pairs.
        ("surface_code:rotated_memory_x", 3, "xyz", "relay"),
        ("surface_code:rotated_memory_x", 5, "xyz", "correlated-matching"),
        ("color_code:memory_xyz", 3, "xyz", "lookup"),
        ("color_code:memory_xyz", 5, "xyz", "relay"),
    ],
)
def test_the_default_decoder_suits_the_circuit(task, distance, decoding, expected):
    circuit = stim.Circuit.generated(
        task, distance=distance, rounds=3, after_clifford_depolarization=1e-3
    )
    assert choose(DecoderSpec(), System.from_stim(circuit, decoding=decoding)).spec.name == expected


@pytest.mark.slow
def test_the_default_decoder_suits_the_public_files(shared):
    folder = shared / "circuits"
    systems = {
        "relay": load_system(str(folder / "bb18_choi_xz.stim")),
        "correlated-matching": load_system(str(folder / "surgery_cnot.stim"), decoding="xyz"),
        "bposd": load_system(str(folder / "hgp400_hx.npz"), action=str(folder / "hgp400_lx.npz")),
    }
    assert [choose(DecoderSpec(), system).spec.name for system in systems.values()] == list(systems)


def test_a_new_decoder_takes_one_file_and_one_line(cli, monkeypatch):
    """The example of docs/contributing.md."""
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setitem(DECODERS, "single", "single:Single")
    options = ("--decoder", "single", "--decoder-option", "prior=0.01", "--shots", 200, "--json")
    runs = (cli("sample", "rt4-bitflip", "--weight", weight, *options) for weight in (1, 2))
    one, two = (run.json["points"][0] for run in runs)
    assert one["errors"] == 0 < two["errors"]

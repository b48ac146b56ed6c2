"""Loaded systems give the failure rates of Stim's sampler, and the known distances."""

import math

import pytest
import stim

from failfast.core._arrays import pack
from failfast.decoders._spec import DecoderSpec
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._api import sample_rates


@pytest.mark.parametrize(
    ("source", "options", "shots"),
    [
        ("rs3-circuit", {}, 1_000_000),
        ("rs3-circuit", {"postselect": "0-3", "decoding": "xz"}, 1_000_000),
        ("surgery_cnot.stim", {}, 100_000),
        ("bb18_choi_xz.stim", {}, 25_000),
        pytest.param("bb-circuit:l=3,m=3,a=1+x+y,b=1+x^2+y^2,rounds=3", {}, 50_000, id="bb"),
    ],
)
def test_direct_sampling_agrees_with_stim(request, source, options, shots):
    if source.endswith(".stim"):
        source = request.getfixturevalue("shared") / "circuits" / source
    system = load_system(source, **options)
    decoder = DecoderSpec.parse("bplsd" if "bb" in system.name else "matching", []).build(system)
    (ours,) = sample_rates(system, decoder, [system.p_ref], shots=shots, seed=1).by_rate

    sampler = stim.Circuit(system.origin.circuit).compile_detector_sampler(seed=1)
    detectors, observables = sampler.sample(shots, separate_observables=True)
    syndromes = pack(detectors[:, system.origin.detectors]).copy(order="C")
    theirs = Event(system, decoder).judge_flips(syndromes, pack(observables))
    assert ours.errors > 200
    for a, b in ((ours.errors, theirs.failed.sum()), (ours.discards, theirs.discarded.sum())):
        assert abs(a - b) <= 3.5 * math.sqrt(a + b)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "decoding", "distance", "logicals"),
    [
        ("bb18_choi_xz", "xyz", 3, 180),
        ("surgery_cnot", "xyz", 3, 1534),
        pytest.param("bb72_si1000", "css", 6, None, marks=pytest.mark.slow),
        pytest.param("color_superdense_d5", "xyz", 5, None, marks=pytest.mark.slow),
    ],
)
def test_distances_of_public_circuits(cli, shared, name, decoding, distance, logicals):
    path = shared / "circuits" / f"{name}.stim"
    found = cli("logicals", path, "--decoding", decoding, "--json").json
    assert (found["distance_low"], found["distance_high"]) == (distance, distance)
    assert logicals in (None, found["compressed"])


@pytest.mark.slow
def test_logicals_and_onset_of_the_public_matrix(cli, shared):
    folder = shared / "circuits"
    system = (folder / "hgp400_hx.npz", "--action", folder / "hgp400_lx.npz", "--json")
    found = cli("logicals", *system).json
    assert (found["distance_low"], found["distance_high"], found["compressed"]) == (6, 6, 64)
    assert cli("onset", *system).json["fails"] == 640

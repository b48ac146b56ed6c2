"""Counts from the paper and from independent programs."""

import math

import pytest

from failfast.minweight._api import find_logicals, find_onset
from failfast.minweight._problem import problem_of
from failfast.readers._load import load_system


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "distance", "compressed", "expanded", "restrictions", "fails"),
    [
        ("bb6-bitflip", 6, 84, 84, 1392, 744),
        ("bb12-bitflip", 12, 1884, 1884, 1580496, 733956),
        slow("bb18-bitflip", 18, 336, 336, 16334304, None),
        ("bb6-circuit", 6, 1524, 6011152359936, 812001600, 382503744),
        slow("bb12-circuit", 10, 3456, 118749683885801472, 6553117573632, 954333371136),
        ("rt6-bitflip", 6, 126, 126, 1584, 729),
        ("ut6-bitflip", 6, 12, 12, 240, 120),
        ("ut3x4-bitflip", 3, 4, 4, None, 21),
        ("rs3-circuit", 3, 21, 1036872, None, 188732),
        ("rs4-circuit", 4, 132, 127607188, 537580, 160178),
        ("rs6-circuit", 6, 3562, 2111558049352, 886330360, 202993054),
        slow("rs8-circuit", 8, 91026, 27557657159762372, 1332155973500, 243054345499),
    ],
)
def test_exact_rows(name, distance, compressed, expanded, restrictions, fails):
    system = load_system(name)
    found = find_logicals(system)
    assert (found.distance_low, found.distance_high, found.complete) == (distance, distance, True)
    assert (found.compressed, found.expanded) == (compressed, expanded)
    onset = find_onset(system, logicals=found)
    assert (onset.weight, onset.kind) == ((distance + 1) // 2, "exact")
    assert restrictions in (None, onset.restrictions)
    assert fails in (None, onset.fails)


@pytest.mark.parametrize(
    ("name", "compressed", "expanded", "restrictions", "fails"),
    [
        ("rs12-circuit", 49319792, 3.2787e24, (2.44e18, 0.01), (3.12e17, 0.01)),
        slow("rs18-circuit", 455225422190, 2.7457e36, (4.4e27, 0.02), (3.66e26, 0.01)),
    ],
)
def test_sampled_rows(name, compressed, expanded, restrictions, fails):
    system = load_system(name)
    found = find_logicals(system)
    assert (found.compressed, found.complete) == (compressed, True)
    assert found.expanded == pytest.approx(expanded, rel=3e-5)
    onset = find_onset(system, logicals=found)
    assert (onset.kind, onset.complete) == ("estimate", True)
    for value, error, (truth, spread) in (
        (onset.restrictions, onset.restrictions_error, restrictions),
        (onset.fails, onset.fails_error, fails),
    ):
        assert error < 0.01 * value
        assert abs(value - truth) < 2.5 * math.hypot(error, spread * truth)


@pytest.mark.exhaustive
def test_bb18_circuit_has_logicals_of_weight_16():
    system = load_system("bb18-circuit")
    found = find_logicals(system)
    assert (found.distance_low, found.distance_high, found.complete) == (15, 16, False)
    assert problem_of(system).are_logicals(found.parts[0].listed.lightest).all()
    onset = find_onset(system, logicals=found)
    assert (onset.weight, onset.bound, onset.complete) == (8, True, False)


@pytest.mark.parametrize(
    ("name", "decoding", "distance", "compressed"),
    [
        ("bb72_si1000.stim", "css", 6, None),
        slow("bb144_uniform.stim", "css", 10, None),
        ("bb18_choi_xz.stim", "xyz", 3, 180),
        ("surgery_cnot.stim", "xyz", 3, 1534),
        slow("color_superdense_d5.stim", "xyz", 5, None),
    ],
)
def test_public_circuits(shared, name, decoding, distance, compressed):
    found = find_logicals(load_system(str(shared / "circuits" / name), decoding=decoding))
    assert (found.distance_low, found.distance_high, found.complete) == (distance, distance, True)
    assert compressed in (None, found.compressed)


def test_a_public_check_matrix(shared):
    folder = shared / "circuits"
    system = load_system(str(folder / "hgp400_hx.npz"), action=str(folder / "hgp400_lx.npz"))
    found = find_logicals(system)
    assert (found.distance_low, found.compressed, find_onset(system).fails) == (6, 64, 640)

import itertools
from functools import cache

import numpy as np
import pytest
import stim
from ldpc.mod2 import rank

from failfast.catalog._catalog import BICYCLE_CODES
from failfast.core._errors import InputError
from failfast.readers._load import load_system
from failfast.system._sectors import sector_system

load = cache(load_system)
BB6 = "l=6,m=6,a=x^3+y+y^2,b=y^3+x+x^2"


def columns(system, relabel=None):
    """Each column's detectors and multiplicity."""
    relabel = np.arange(system.detectors) if relabel is None else relabel
    supports = (sorted(relabel[system.checks.column(j)].tolist()) for j in range(system.columns))
    return sorted(zip(supports, system.multiplicities.tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("bb6-bitflip", (72, 72, 36, 12)),
        ("bb12-bitflip", (144, 144, 72, 12)),
        ("bb18-bitflip", (288, 288, 144, 12)),
        ("bb6-circuit", (2233, 46224, 252, 12)),
        ("bb12-circuit", (8785, 184896, 936, 12)),
        ("bb18-circuit", (26209, 554688, 2736, 12)),
        ("rt6-bitflip", (36, 36, 18, 2)),
        ("ut6-bitflip", (72, 72, 36, 2)),
        ("ut3x4-bitflip", (24, 24, 12, 2)),
        ("rs3-circuit", (55, 1908, 16, 1)),
        ("rs4-circuit", (154, 4800, 40, 1)),
        ("rs6-circuit", (554, 16464, 126, 1)),
        ("rs8-circuit", (1362, 39360, 288, 1)),
        ("rs12-circuit", (4778, 134016, 936, 1)),
        ("rs18-circuit", (16562, 455040, 3078, 1)),
    ],
)
def test_sizes(name, sizes):
    system = load(name)
    assert (system.columns, system.faults, system.detectors, system.observables) == sizes
    assert system.divisor == (15 if "circuit" in name else 1)


@pytest.mark.parametrize(("size", "harmless"), [(6, 1728), (12, 6912), (18, 20736)])
def test_harmless_faults_are_one_empty_column(size, harmless):
    system = load(f"bb{size}-circuit")
    assert system.checks.indptr[1] == system.actions.indptr[1] == 0
    assert system.multiplicities[0] == harmless


@pytest.mark.parametrize(
    ("name", "distance", "count"),
    [("ut3x4-bitflip", 3, 4), ("ut3-bitflip", 3, 6), ("rt4-bitflip", 4, 28)],
)
def test_toric_logicals_by_enumeration(name, distance, count):
    """A rotated toric code has d·C(d, d/2) paths along the axes, and d along the diagonals."""
    system = load(name)
    checks, actions = (m.to_sparse().toarray() for m in (system.checks, system.actions))
    found = [
        len(chosen)
        for weight in range(1, distance + 1)
        for chosen in map(list, itertools.combinations(range(system.columns), weight))
        if not (checks[:, chosen].sum(1) % 2).any() and (actions[:, chosen].sum(1) % 2).any()
    ]
    assert found == [distance] * count


@pytest.mark.parametrize(
    ("name", "decoding"),
    [
        *((name, None) for name in ("bb12-bitflip", "ut3x5-bitflip", "rt6-bitflip")),
        *(("bb6-circuit", decoding) for decoding in ("css", "xz")),
    ],
)
def test_shifts_are_symmetries(name, decoding):
    system = load(name, decoding=decoding)
    assert len(system.layout.shifts) == 2
    for shift in system.layout.shifts:
        assert np.any(shift != np.arange(system.detectors))
        assert columns(system, shift) == columns(system)


def test_bb18_circuit_has_the_published_logical_of_weight_16():
    """The witness is from the repository vatskishan03/Quantum; it tells gate orders apart."""
    circuit = stim.Circuit(load_system("bb18-circuit", rounds=2).origin.circuit)
    lines = str(circuit.without_noise().flattened()).splitlines()
    ticks = [index for index, line in enumerate(lines) if line == "TICK"]
    z_checks = [432 + k for k in (3, 15, 36, 48, 81, 93, 114, 126)]
    lines.insert(ticks[9], f"Z_ERROR(1) {' '.join(map(str, z_checks))}")
    lines.insert(ticks[7], "Z_ERROR(1) 7 11 40 44 73 77 110 118")
    sampler = stim.Circuit("\n".join(lines)).compile_detector_sampler(seed=0)
    detectors, observables = sampler.sample(1, separate_observables=True)
    assert not detectors.any()
    assert observables.any()


def test_correlated_mode_has_the_papers_faults_and_both_memories_as_sectors():
    system = load("bb6-circuit", decoding="xz")
    assert (system.faults, system.detectors, system.observables) == (63936, 504, 24)
    for sector, basis in zip(system.sectors, "xz", strict=True):
        memory = load_system("bb6-circuit", basis=basis)
        assert columns(sector_system(system, sector)) == columns(memory)[1:]


def test_xyz_keeps_every_detector():
    bicycle, surface = (load(name, decoding="xyz") for name in ("bb6-circuit", "rs3-circuit"))
    assert (bicycle.detectors, bicycle.observables, bicycle.sectors) == (504, 12, ())
    assert (surface.detectors, surface.sectors) == (24, ())


def test_logical_operators_are_conjugate_pairs():
    code = BICYCLE_CODES[12]
    x, z = (code.logicals[basis].astype(int) for basis in "XZ")
    assert np.array_equal(x @ z.T % 2, np.eye(12))
    assert not (code.checks("Z") @ x.T % 2).any()
    assert not (code.checks("X") @ z.T % 2).any()
    assert rank(code.checks("X")) == 66


def test_polynomials_give_the_catalog_systems():
    assert load(f"bb-bitflip:{BB6}").key == load("bb6-bitflip").key
    assert load(f"bb-circuit:{BB6},rounds=6").key == load("bb6-circuit").key
    spelled = "BB-circuit:l=6, m=6, A=x3 + y + y**2, B=y^-3+x+x^2*y^0, basis=Z"
    assert load(spelled, rounds=2).key == load("bb6-circuit", rounds=2, basis="z").key


def test_binomials_give_a_toric_code_circuit():
    system = load("bb-circuit:l=3,m=3,a=1+x,b=1+y,rounds=3")
    assert (system.detectors, system.observables) == (36, 2)
    assert system.multiplicities[0] == 3 * 9 * 8
    circuit = stim.Circuit(system.origin.circuit)
    assert len(circuit.shortest_graphlike_error()) == 3


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("bb7-circuit", {}, "Did you mean 'bb6-circuit'"),
        ("rs9-cirquit", {}, "Did you mean 'rs9-circuit'"),
        ("notes.txt", {}, "neither a catalog name"),
        ("rt5-bitflip", {}, "even distance"),
        ("ut1-bitflip", {}, "at least 2"),
        ("rs1-circuit", {}, "at least 2"),
        ("ut99999-bitflip", {}, "limit"),
        ("rs999-circuit", {}, "limit"),
        ("bb6-circuit", {"rounds": 10**30}, "limit"),
        ("bb12-circuit-y1", {"rounds": 10**6}, "limit"),
        ("bb6-circuit", {"rounds": 0}, "at least 1"),
        ("bb6-circuit", {"noise": "uniform"}, "does not apply"),
        ("bb6-bitflip", {"groups": {"a": [12]}}, "no observable"),
        ("bb6-bitflip", {"groups": {"a": "10-12"}}, "no observable"),
        ("bb6-bitflip", {"postselect": [0, 1, 0]}, "not a mask"),
        ("bb6-bitflip", {"postselect": 36}, "no detector 36"),
        (f"bb-circuit:{BB6}", {}, "number of rounds"),
        ("bb-bitflip:l=6,m=6,a=x^3+z,b=y", {}, "'z'"),
        ("bb-bitflip:l=6,m=6,a=x+x^7,b=y", {}, "equal"),
        ("bb-bitflip:l=5,m=5,a=1,b=1", {}, "no logical qubits"),
        ("bb-bitflip:l=6,a=x,b=y", {}, "give l, m, a and b"),
    ],
)
def test_refusals_name_the_cause(name, options, cause):
    with pytest.raises(InputError, match=cause):
        load_system(name, **options)

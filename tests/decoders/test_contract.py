"""What every decoder has to do."""

import numpy as np
import pytest
import stim

from exact import exact_spectrum, make_system, repetition
from failfast.core._arrays import pack, unpack
from failfast.core._hashing import stream
from failfast.decoders._registry import DECODERS
from failfast.decoders._spec import DecoderSpec
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight
from failfast.system import Sector, System
from failfast.system._faults import FaultSets

FOR_ONE_KIND_OF_SYSTEM = ("elimination", "desaturation", "none", "loss-blind")
pytestmark = pytest.mark.parametrize(
    "name", [x for x in DECODERS if x not in FOR_ONE_KIND_OF_SYSTEM]
)


def single_faults_that_fail(system, name):
    faults = FaultSets.from_rows(np.arange(system.columns)[:, None])
    return np.flatnonzero(
        Event(system, DecoderSpec(name).build(system)).judge(faults).failed
    ).tolist()


def test_a_repetition_code_is_decoded_by_majority(name):
    system = repetition(7)
    assert exact_spectrum(system, DecoderSpec(name).build(system)).tolist() == [0] * 4 + [1] * 4


def test_the_answer_depends_on_the_syndrome_alone(name):
    system = load_system("rs3-circuit" if name == "lookup" else "rs4-circuit")
    if name == "correlated-matching":
        system = load_system("rs4-circuit", decoding="xyz")
    syndromes = system.checks.flips(draw_weight(system, 12, 150, stream(1)))
    decoder = DecoderSpec(name).build(system)
    first = decoder.decode(syndromes).observables
    backwards = decoder.decode(syndromes[::-1]).observables[::-1]
    other = DecoderSpec(name).build(system)
    singly = np.concatenate([other.decode(syndrome[None]).observables for syndrome in syndromes])
    assert 0 < first.sum() < len(first)
    assert np.array_equal(first, backwards)
    assert np.array_equal(first, singly)


@pytest.mark.parametrize("multiplicities", [[1, 5, 3], [5, 1, 3]])
def test_of_columns_with_the_same_detectors_the_likeliest_is_chosen(name, multiplicities):
    system = make_system([[1, 1, 0], [1, 1, 1]], [[1, 0, 0]], multiplicities)
    assert single_faults_that_fail(system, name) == [multiplicities.index(1)]


def test_empty_and_undetectable_columns_and_empty_and_redundant_checks(name):
    checks = [[0, 0, 1, 1, 0], [0, 0, 0, 1, 1], [0, 0, 1, 0, 1], [0, 0, 0, 0, 0]]
    assert single_faults_that_fail(make_system(checks, [[0, 1, 1, 0, 0]]), name) == [1]


@pytest.mark.parametrize("detectors", [0, 2])
def test_a_system_that_detects_nothing(name, detectors):
    assert single_faults_that_fail(make_system(np.zeros((detectors, 2)), [[0, 1]]), name) == [1]


def test_more_than_64_observables(name):
    if name == "lookup":
        pytest.skip("no table is that large")
    checks = np.kron(np.eye(70), [[1, 1, 0], [0, 1, 1]])
    system = make_system(checks, np.kron(np.eye(70), [[1, 0, 0]]))
    assert single_faults_that_fail(system, name) == []
    verdicts = Event(system, DecoderSpec(name).build(system)).judge(
        FaultSets.from_lists([[205, 206]])
    )
    assert np.flatnonzero(unpack(verdicts.residual, 70)).tolist() == [68]


def test_an_empty_batch(name):
    decoded = DecoderSpec(name).build(repetition(3)).decode(np.zeros((0, 1), dtype=np.uint8))
    assert (decoded.observables.shape, decoded.valid.shape) == ((0, 1), (0,))


def test_a_syndrome_that_no_faults_give_is_invalid(name):
    system = make_system([[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]], [[1, 0, 0]])
    syndromes = pack([[1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [1, 0, 1, 0]])
    decoded = DecoderSpec(name).build(system).decode(syndromes)
    assert decoded.valid.tolist() == [True, False, False, True]
    assert decoded.observables[decoded.valid].ravel().tolist() == [0, 1]


def test_sectors_are_decoded_apart(name):
    """Two repetition codes with X, Z and Y errors: each is decoded by its own majority."""
    if name == "correlated-matching":
        pytest.skip("it refuses sectors that are apart")
    flips = np.array([[1, 0, 1], [0, 1, 1]])
    checks = np.kron(flips, [[1, 1, 0], [0, 1, 1]])
    sectors = (
        Sector(detectors=np.array([2, 3]), observables=np.array([1])),
        Sector(detectors=np.array([0, 1]), observables=np.array([0])),
    )
    system = make_system(checks, np.kron(flips, [[1, 0, 0]]), sectors=sectors)
    patterns = np.arange(512)[:, None] >> np.arange(9) & 1
    faults = FaultSets.from_lists(map(np.flatnonzero, patterns))
    flipped = (patterns @ np.kron(flips, np.eye(3)).T % 2).reshape(-1, 2, 3)
    verdicts = Event(system, DecoderSpec(name).build(system)).judge(faults)
    assert np.array_equal(unpack(verdicts.residual, 2), flipped.sum(axis=2) >= 2)


@pytest.mark.parametrize("rare", [1e-3, 1e-30])
def test_a_coin_and_very_rare_errors(name, rare):
    """A repetition code of five bits, of which the first is a coin and the last is rare."""
    chances = [0.5, 1e-3, 1e-3, 1e-3, rare]
    targets = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3"]
    lines = (f"error({p}) {each}" for p, each in zip(chances, targets, strict=True))
    system = System.from_dem(stim.DetectorErrorModel("\n".join(lines)))
    bits = np.arange(32)[:, None] >> np.arange(5) & 1
    real = system.column_probabilities(1.0)
    weights = bits @ np.log((1 - real) / real)
    clear = np.abs(weights - weights[::-1]) > 1
    faults = FaultSets.from_lists(map(np.flatnonzero, bits))
    failed = Event(system, DecoderSpec(name).build(system)).judge(faults).failed
    assert np.array_equal(failed[clear], (weights > weights[::-1])[clear])

"""failfast's own choice of decoder corrects the light sets that a table would."""

import itertools
import math

import numpy as np
import pytest
import scipy.sparse
import stim

from failfast import Lookup, Matching, Relay, System
from failfast.choice import build_chosen
from failfast.core import stream, unpack
from failfast.decoders import DecoderSpec, offers_of
from failfast.events import Event
from failfast.system import FaultSets


def default(system):
    return build_chosen(DecoderSpec(), system)


def every(count, weight):
    return np.array(list(itertools.combinations(range(count), weight)))


def failed(system, decoder, rows):
    return Event(system, decoder).judge(FaultSets.from_rows(rows)).failed


def cyclic_checks(length, generator):
    """Column j is x^j modulo the generator, whose coefficients are its bits."""
    degree, columns = generator.bit_length() - 1, [1]
    while len(columns) < length:
        shifted = columns[-1] << 1
        columns.append(shifted ^ generator * (shifted >> degree))
    return np.array(columns) >> np.arange(degree)[:, None] & 1


HAMMING_63, GOLAY = cyclic_checks(63, 0o103), cyclic_checks(23, 0o5343)


@pytest.mark.parametrize(
    ("checks", "name", "corrects"),
    [
        (HAMMING_63, "lookup", 1),
        (cyclic_checks(127, 0o211), "lookup", 1),
        (cyclic_checks(31, 0o3551), "lookup", 2),
        (GOLAY, "lookup", 3),
    ],
)
def test_a_small_code_with_many_observables(checks, name, corrects):
    system = System.from_matrices(checks, dual=checks)
    decoder = default(system)
    assert decoder.key.startswith(name)
    for weight in range(1, corrects + 1):
        assert not failed(system, decoder, every(system.columns, weight)).any()


def test_the_hamming_code_has_its_closed_form():
    """It is perfect, so every pair fails, and at this p triples add 2 parts in 10,000."""
    system, p = System.from_matrices(HAMMING_63, dual=HAMMING_63), 1e-5
    pairs = failed(system, default(system), every(63, 2)).sum()
    assert pairs * p**2 * (1 - p) ** 61 == pytest.approx(1.952e-7, rel=1e-3)


@pytest.mark.slow
def test_a_code_too_large_to_tabulate_corrects_up_to_half_its_distance():
    checks = cyclic_checks(127, 0o11554743)
    system = System.from_matrices(checks, dual=checks)
    triples = every(127, 3)
    sample = triples[stream(0).choice(len(triples), 3000)]
    decoder = default(system)
    assert not failed(system, decoder, every(127, 2)).any()
    assert not failed(system, decoder, sample).any()


def random_model(rng, detectors, observables, columns, rarest):
    lines = []
    for _ in range(columns):
        fired = rng.choice(detectors, rng.integers(1, 5), replace=False)
        targets = [f"D{k}" for k in fired] + [
            f"L{k}" for k in range(observables) if rng.integers(2)
        ]
        lines.append(f"error({10 ** rng.uniform(rarest, -1.5)}) {' '.join(targets)}")
    return System.from_dem(stim.DetectorErrorModel("\n".join(lines)))


def likeliest_sets(system, per_fault=0.0):
    """By brute force: each syndrome, and the size and observables of its likeliest set."""
    bits = np.arange(1 << system.columns)[:, None] >> np.arange(system.columns) & 1
    chances = system.column_probabilities(system.p_ref)
    bits = bits[np.argsort(bits @ (np.log((1 - chances) / chances) + per_fault))]
    sets = FaultSets.from_lists(map(np.flatnonzero, bits))
    syndromes, first = np.unique(system.checks.flips(sets), axis=0, return_index=True)
    return syndromes, sets.weights[first], system.actions.flips(sets)[first]


@pytest.mark.parametrize("seed", range(3))
def test_with_many_observables_lookup_finds_the_likeliest_set(seed):
    system = random_model(stream(seed), 8, 70, 13, rarest=-30)
    syndromes, _, flips = likeliest_sets(system)
    assert np.array_equal(Lookup(system).decode(syndromes).observables, flips)


@pytest.mark.parametrize(("depth", "rarest"), list(itertools.product([1, 2, 3, 4], [-3, -25])))
def test_the_table_answers_every_light_syndrome_and_no_other_wrongly(depth, rarest):
    system = random_model(stream(depth), 11, 9, 14, rarest)
    syndromes, sizes, flips = likeliest_sets(system, per_fault=math.log(100))
    ours = Relay(system, table=depth, legs=0, first_iterations=1).decode(syndromes)
    assert (light := sizes <= depth).sum() > 10
    assert np.array_equal(ours.observables[light], flips[light])
    assert ours.valid[light].all()


def test_the_table_leaves_a_far_likelier_heavy_set_to_the_decoder():
    chain = [f"error(0.01) D{k} D{k + 1}" for k in range(4)]
    system = System.from_dem(stim.DetectorErrorModel("\n".join([*chain, "error(1e-20) D0 D4 L0"])))
    likely = np.flatnonzero(system.column_probabilities(1.0) > 1e-3)
    assert not failed(system, Relay(system, table=2), [likely]).any()


def test_the_copies_of_a_decoder_have_its_table():
    system = System.from_matrices(GOLAY, dual=GOLAY)
    offers, pairs = offers_of(Relay(system, table=2)), FaultSets.from_rows(every(23, 2))
    for copy in (offers.screen, offers.hasty(1)):
        assert not Event(system, copy).judge(pairs).failed.any()
    assert offers.screen.decode(system.checks.flips(pairs)).settled.all()
    assert not offers_of(Matching(with_more_detectors(""), table=2)).pairing.exact


@pytest.mark.slow
def test_a_colour_code_of_distance_nine_corrects_every_pair():
    """Stim's circuit has distance 5. These are all pairs that touch, and a sample of others."""
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=9, rounds=2, after_clifford_depolarization=1e-3
    )
    system = System.from_stim(circuit)
    checks, decoder = system.checks.to_sparse(), default(system)
    touching = np.column_stack(scipy.sparse.triu(checks.T @ checks).nonzero())
    assert not failed(system, decoder, touching).any()
    assert not failed(system, decoder, stream(0).integers(system.columns, size=(10**5, 2))).any()


def erased(checks, channel):
    """A classical code whose observable is the parity of all its bits."""
    count = checks.shape[1]
    lines = [f"{channel} {k}\nDETECTOR rec[-1]" for k in range(count)]
    lines.append(f"M {' '.join(map(str, range(count)))}")
    for name, row in [
        *(("DETECTOR", row) for row in checks),
        ("OBSERVABLE_INCLUDE(0)", [1] * count),
    ]:
        lines.append(f"{name} {' '.join(f'rec[{k - count}]' for k in np.flatnonzero(row))}")
    return System.from_stim(stim.Circuit("\n".join(lines)))


def erasures(system, sites):
    """Each way in which these sites can all be erased."""
    fired = system.checks.to_sparse().tocsr()
    return list(itertools.product(*(fired[system.heralds[site]].indices for site in sites)))


@pytest.mark.parametrize(
    "channel", ["HERALDED_ERASE(0.01)", "HERALDED_PAULI_CHANNEL_1(0.002, 0.002, 0, 0)"]
)
def test_pure_erasure_fails_only_where_a_logical_is_erased(channel):
    """The Golay code has 253 words of weight 7, so its rate is 253 p^7 / 2."""
    system, rng = erased(GOLAY, channel), stream(0)
    decoder = default(system)
    assert decoder.key.startswith("elimination")
    word = np.flatnonzero(0o5343 >> np.arange(23) & 1)
    assert failed(system, decoder, erasures(system, word)).mean() == 0.5
    for sites in (rng.choice(23, 7, replace=False) for _ in range(30)):
        is_word = not (GOLAY[:, sites].sum(axis=1) % 2).any()
        assert failed(system, decoder, erasures(system, sites)).mean() == is_word / 2


def with_more_detectors(lines):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=2, after_clifford_depolarization=1e-3
    )
    last = [each for each in circuit if each.name == "DETECTOR"][-12:]
    for line in filter(None, lines.split(",")):
        circuit.append("DETECTOR", [t for k in line.split() for t in last[int(k)].targets_copy()])
    return System.from_stim(circuit)


@pytest.mark.parametrize("more", ["4", "4, 4, 7, 2", "4 5", "3 7, 1 4 6, 4"])
def test_repeats_and_sums_of_detectors_do_not_hide_a_graph(more):
    plain, system = with_more_detectors(""), with_more_detectors(more)
    assert np.diff(system.checks.indptr).max() > 2
    decoder = default(system)
    assert decoder.key == default(plain).key
    assert offers_of(decoder).pairing.exact
    sets = stream(0).integers(system.columns, size=(2000, 4))
    fired = unpack(system.checks.flips(FaultSets.from_rows(sets)), plain.detectors)
    expected = Matching(plain).decode(np.packbits(fired, axis=1, bitorder="little")).observables
    found = decoder.decode(system.checks.flips(FaultSets.from_rows(sets))).observables
    assert np.mean(found != expected) < 0.005  # Ties may be broken otherwise.
    assert not failed(system, decoder, every(system.columns, 2)).any()


def test_many_small_codes_side_by_side_are_each_decoded_by_their_table():
    steane, count = cyclic_checks(7, 0o13), 300
    checks, action = (scipy.sparse.kron(np.eye(count), m, "csc") for m in (steane, np.ones((1, 7))))
    system = System.from_matrices(checks, action=action)
    decoder = default(system)
    assert decoder.key.startswith("lookup")
    one_each = 7 * np.arange(count) + stream(0).integers(7, size=(20, count))
    assert not failed(system, decoder, one_each).any()
    verdicts = Event(system, decoder).judge(FaultSets.from_lists([[0, 7 * 211, 7 * 211 + 3]]))
    assert np.flatnonzero(unpack(verdicts.residual, count)).tolist() == [211]

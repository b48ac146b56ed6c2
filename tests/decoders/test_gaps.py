import itertools

import numpy as np
import pymatching
import pytest
import stim

from exact import repetition
from failfast import CorrelatedMatching, InputError, Matching, Relay, System, load_system
from failfast.core import pack, stream, unpack
from failfast.decoders import DecoderSpec, _gaps
from failfast.decoders._decompose import decompose
from failfast.sampling import draw_rate

DECIBELS = 10 / np.log(10)


@pytest.fixture(params=["tables", "searches"])
def either_way(request, monkeypatch):
    if request.param == "searches":
        monkeypatch.setattr(_gaps, "MOST_DISTANCES", 0)


def random_graph(rng, observables):
    """Any observable may flip any edge, but no loop that avoids the boundary."""
    shifts = rng.random((7, observables)) < 0.4
    pairs = rng.permutation(list(itertools.combinations(range(7), 2)))[: rng.integers(3, 10)]
    edges = [(pair, shifts[pair[0]] ^ shifts[pair[1]]) for pair in pairs]
    edges += [([node], rng.random(observables) < 0.5) for node in rng.permutation(7)[:4]]
    edges += [([], np.ones(observables))] * (rng.random() < 0.3)
    chances = rng.choice([[0.1] * 14, rng.uniform(0.001, 0.4, 14)])
    lines = [
        " ".join([f"error({p})", *(f"D{d}" for d in ends), *(f"L{k}" for k in flips.nonzero()[0])])
        for (ends, flips), p in zip(edges, chances, strict=False)
    ]
    text = "\n".join([*lines, "detector D6", f"logical_observable L{observables - 1}"])
    return System.from_dem(stim.DetectorErrorModel(text), decoding="xyz")


def lightest_by_class(system):
    """By syndrome and value of the observables, from every set of columns."""
    sets = np.arange(2**system.columns)[:, None] >> np.arange(system.columns) & 1
    chances = system.column_probabilities(system.p_ref)
    places = [
        (sets @ matrix.to_sparse().toarray().T % 2) @ (1 << np.arange(matrix.rows))
        for matrix in (system.checks, system.actions)
    ]
    least = np.full((2**system.detectors, 2**system.observables), np.inf)
    np.minimum.at(least, tuple(places), DECIBELS * sets @ np.log((1 - chances) / chances))
    return least


@pytest.mark.parametrize("observables", [1, 3])
def test_the_gap_is_that_between_the_two_lightest_classes(either_way, observables):
    syndromes = np.arange(128, dtype=np.uint8)[:, None]
    for seed in range(25):
        system = random_graph(stream(seed), observables)
        least = lightest_by_class(system)
        decoded, plain = (Matching(system, min_gap=cut).decode(syndromes) for cut in (0, None))
        possible = np.isfinite(least).any(axis=1)
        first, second = np.sort(least[possible], axis=1).T[:2]
        assert decoded.valid.tolist() == possible.tolist()
        assert decoded.confidence[possible] == pytest.approx(second - first, abs=1e-3)
        assert np.array_equal(decoded.observables, plain.observables)
        assert not decoded.discarded.any()


def test_both_exits_of_a_node_count(either_way):
    model = stim.DetectorErrorModel("error(0.1) D0\nerror(0.01) D0 L0")
    decoded = Matching(System.from_dem(model), min_gap=12).decode(pack([[0], [1]]))
    assert decoded.confidence == pytest.approx(10 * np.log10([9 * 99, 99 / 9]))
    assert decoded.discarded.tolist() == [False, True]


def pymatchings_gaps(checks, flips, weights, fired):
    """For a graph whose observable flips only edges at the boundary."""
    graph = pymatching.Matching.from_check_matrix(
        np.vstack([checks, flips]), weights=weights, use_virtual_boundary_node=True
    )
    both = (np.insert(fired, len(checks), bit, axis=1) for bit in (0, 1))
    return DECIBELS * abs(
        np.subtract(*(graph.decode_batch(x, return_weights=True)[1] for x in both))
    )


@pytest.mark.parametrize(("name", "p"), [("rs7-circuit", 0.012), ("rs5-circuit", 0.004)])
def test_our_blossoms_weigh_as_pymatchings_do(either_way, name, p):
    system = load_system(name)
    syndromes, chances = (
        system.checks.flips(draw_rate(system, p, 1000, stream(0))),
        system.column_probabilities(system.p_ref),
    )
    matrices = (each.to_sparse().toarray() for each in (system.checks, system.actions))
    theirs = pymatchings_gaps(
        *matrices, np.log(1 / chances - 1), unpack(syndromes, system.detectors)
    )
    assert Matching(system, min_gap=0).decode(syndromes).confidence == pytest.approx(
        theirs, abs=1e-3
    )


@pytest.fixture(scope="module")
def correlated():
    system = load_system("rs5-circuit", decoding="xyz", p_ref=0.006)
    faults = draw_rate(system, system.p_ref, 4000, stream(0))
    syndromes = system.checks.flips(faults)
    return system, faults, syndromes, CorrelatedMatching(system, min_gap=0).decode(syndromes)


def test_a_correlated_gap_is_that_under_the_weights_of_the_second_pass(correlated):
    system, _, syndromes, decoded = correlated
    errors = decompose(system, system.p_ref).errors
    biases = np.ones((errors.effects.shape[1],) * 2)
    for index, p in enumerate(errors.probabilities):
        biases[np.ix_(errors.parts[index], errors.parts[index])] *= 1 - 2 * p
    alone = (1 - np.diag(biases)) / 2
    given = np.minimum((1 - biases) / 2 / alone[:, None], 0.5) * (1 - np.eye(len(alone)))
    checks, flips = np.split(errors.effects.toarray(), [system.detectors])
    edge_at = {tuple(column.nonzero()[0]): index for index, column in enumerate(checks.T)}
    first = pymatching.Matching.from_detector_error_model(errors.model(), enable_correlations=True)
    for fired, ours in zip(
        unpack(syndromes[:40], system.detectors), decoded.confidence, strict=False
    ):
        used = [
            edge_at[tuple(sorted(set(ends) - {-1}))] for ends in first.decode_to_edges_array(fired)
        ]
        weights = np.log(1 / np.vstack([alone, given[used]]).max(axis=0) - 1)
        assert ours == pytest.approx(
            pymatchings_gaps(checks, flips, weights, fired[None])[0], abs=1e-3
        )


def test_a_correlated_gap_tells_the_wrong_answers_better(correlated):
    system, faults, syndromes, decoded = correlated
    uncut, plain = (
        x.decode(syndromes) for x in (CorrelatedMatching(system), Matching(system, min_gap=0))
    )
    assert np.array_equal(decoded.observables, uncut.observables)
    assert np.count_nonzero(decoded.confidence == 0) <= 8

    def errors_in_the_surer(answers):
        surer = np.argsort(answers.confidence)[200:]
        return np.count_nonzero((answers.observables != system.actions.flips(faults))[surer])

    assert errors_in_the_surer(decoded) < 0.8 * errors_in_the_surer(plain)


def test_without_hyperedges_the_correlated_gap_is_the_plain_one():
    system = random_graph(stream(3), 2)
    syndromes = np.arange(128, dtype=np.uint8)[:, None]
    plain, other = (x(system, min_gap=0).decode(syndromes) for x in (Matching, CorrelatedMatching))
    assert other.confidence == pytest.approx(plain.confidence, abs=1e-3)


def test_an_erased_qubit_adds_nothing_to_the_gap(either_way):
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.01) 0 1 2
        X_ERROR(0.1) 0 1 2
        M 0 1 2
        DETECTOR rec[-6]
        DETECTOR rec[-5]
        DETECTOR rec[-4]
        DETECTOR rec[-3] rec[-2]
        DETECTOR rec[-2] rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    decoder = Matching(System.from_stim(circuit, decoding="xyz", p_ref=0.1), min_gap=0)
    shots = [[0, 0, 0, 0, 0], [1, 0, 0, 0, 0], [1, 0, 0, 1, 0], [1, 0, 0, 0, 1], [1, 1, 1, 0, 0]]
    bit = 10 * np.log10(9)
    assert decoder.decode(pack(shots)).confidence == pytest.approx(
        [3 * bit, 2 * bit, 2 * bit, 0, 0], abs=0.05
    )


def test_a_torus_has_no_gap():
    with pytest.raises(InputError, match="without touching the boundary"):
        Matching(load_system("rt4-bitflip"), min_gap=3)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("bposd", {"min_gap": 3}, "bposd gives no confidence"),
        ("pymatching", {"min_gap": 3}, "pymatching gives no confidence"),
        ("matching", {"min_gap": 100}, r"keeps nothing.* only 89\.9"),
        ("matching", {"min_gap": -1}, "cannot be negative"),
        ("matching", {"min_gap": 1, "table": 2}, "table of light sets gives no confidence"),
    ],
)
def test_a_cut_that_cannot_work_is_refused(name, options, cause):
    with pytest.raises(InputError, match=cause):
        DecoderSpec.of(name, options).build(repetition(3))


def test_relay_may_discard_where_it_does_not_converge():
    system = load_system("bb6-bitflip")
    syndromes = system.checks.flips(draw_rate(system, 0.1, 200, stream(0)))
    plain, giving_up = (Relay(system, legs=1, table=2, discards=x) for x in (False, True))
    stalled = ~plain.decode(syndromes).valid
    assert 0 < stalled.sum() < 200
    assert giving_up.decode(syndromes).discarded.tolist() == stalled.tolist()
    assert giving_up.offers().discards
    assert giving_up.offers().hasty is None


def test_tesseract_may_discard_where_its_search_gives_up():
    tesseract = pytest.importorskip("tesseract_decoder")
    system = load_system("rs5-circuit", decoding="xyz")
    syndromes = system.checks.flips(draw_rate(system, 0.003, 30, stream(0)))
    options = {"pqlimit": 40, "num_det_orders": 1, "det_beam": 2}
    decoder = DecoderSpec.of("tesseract", {"discards": True, **options}).build(system)
    peer = tesseract.make_tesseract_sinter_decoders_dict()["tesseract"]
    for name, value in options.items():
        setattr(peer, name, value)
    model = stim.Circuit(system.origin.circuit).detector_error_model(decompose_errors=True)
    search, flags = peer.compile_decoder_for_dem(dem=model).decoder, []
    for shot in unpack(syndromes, system.detectors).astype(bool):
        search.decode(shot)
        flags.append(search.low_confidence_flag)
    assert 0 < sum(flags) < 30
    assert decoder.decode(syndromes).discarded.tolist() == flags

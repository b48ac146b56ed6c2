"""Matching that follows the heralds, on surface codes."""

import numpy as np
import pymatching
import pytest

import _erasure
import failfast
from failfast.core import pack, unpack
from failfast.decoders import herald_pairing_of
from failfast.sampling import draw_rate


@pytest.mark.parametrize("joint", [False, True])
def test_the_detours_give_the_matching_of_a_graph_rebuilt_for_each_shot(joint):
    system = failfast.System.from_stim(
        _erasure.surface(3, 0.05, heralded=0.8, joint=joint), p_ref=0.05
    )
    ((graph, _),) = herald_pairing_of(failfast.Matching(system)).graphs
    syndromes = system.checks.flips(draw_rate(system, system.p_ref, 60, np.random.default_rng(0)))
    nodes, _ = graph.translated(syndromes)
    _, totals = graph.matching.decode_batch(nodes, bit_packed_shots=True, return_weights=True)
    for fired, total in zip(unpack(syndromes, system.detectors), totals, strict=True):
        erased = {e for h in system.heralds if fired[h] for e in graph.cheapened[h]}
        rebuilt = pymatching.Matching()
        for edge, weight in graph.weights.items():
            add = rebuilt.add_edge if len(edge.detectors) == 2 else rebuilt.add_boundary_edge
            add(*edge.detectors, weight=0 if edge in erased else weight)
        fired[system.heralds] = 0
        _, least = rebuilt.decode(fired[: rebuilt.num_nodes], return_weight=True)
        assert total - sum(graph.weights[e] / 2 for e in erased) == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("decoding", ["css", "xz", "xyz"])
def test_draws_and_samples_agree_with_stims_circuit_sampler(decoding):
    circuit, shots = _erasure.surface(3, 0.015, heralded=0.9, joint=decoding == "css"), 60_000
    system = failfast.System.from_stim(circuit, p_ref=0.015, decoding=decoding)
    decoder = failfast.Matching(system)
    fired, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    answers = decoder.decode(pack(fired[:, system.origin.detectors])).observables
    truth = np.mean(answers != pack(flips))
    error = (truth * shots) ** -0.5
    (point,) = failfast.sample_rates(system, decoder, [0.015], shots=shots).points
    assert point.estimate.value == pytest.approx(truth, rel=4 * error)
    drawn = failfast.sample_failures(system, decoder, p=0.015, precision=0.1)
    assert (drawn.complete, drawn.parts[0].tuning.method) == (True, "walks")
    assert drawn.rate(0.015).value == pytest.approx(truth, rel=3 * np.hypot(error, 0.05))


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(("heralded", "onset"), [(0.98, 2), (1.0, 3)])
def test_an_erasure_is_one_fault(joint, heralded, onset):
    system = failfast.System.from_stim(
        _erasure.surface(3, 0.01, heralded=heralded, joint=joint), p_ref=0.01
    )
    logicals = failfast.find_logicals(system)
    assert (logicals.distance_low, logicals.distance_high) == (3, 3)
    assert all(" from " in line for line in logicals.explain(system))
    assert failfast.find_onset(system, logicals=logicals).weight == onset

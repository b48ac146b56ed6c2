"""Surface codes in which 98% of the gate errors are heralded erasures.

    python benchmarks/bench_erasure.py [CASE...]

`agree` compares the techniques with Stim's circuit sampler at distance 5, `low` finds a rate below
1e-12 at distance 9, and `speed` times the decoder at distance 11.
"""

import sys

import numpy as np
import pymatching
import scipy.sparse

import failfast
from _erasure import surface
from _measure import peak_megabytes, timed
from failfast.core import pack, unpack
from failfast.decoders import herald_pairing_of
from failfast.sampling import draw_rate

AGREE_P, FAILURES = 0.03, 5000


def loaded(distance, p, *, joint):
    circuit = surface(distance, p, joint=joint)
    system = failfast.System.from_stim(circuit, p_ref=p, rounds=distance)
    return circuit, system, failfast.Matching(system)


def agree():
    circuit, system, decoder = loaded(5, AGREE_P, joint=True)
    sampler, shots, errors = circuit.compile_detector_sampler(seed=0), 0, 0
    while errors < FAILURES:
        fired, flips = sampler.sample(20_000, separate_observables=True)
        answers = decoder.decode(pack(fired[:, system.origin.detectors]))
        shots, errors = shots + len(fired), errors + int(np.sum(answers.observables != pack(flips)))
    truth = failfast.Estimate.from_counts(errors, shots)
    print(f"Stim's circuit sampler: {truth}", flush=True)
    settings = failfast.SplittingSettings(start=1.5 * AGREE_P, max_decodes=8000)
    techniques = {
        "direct": lambda: (
            failfast.sample_rates(system, decoder, [AGREE_P], shots=shots).points[0].estimate
        ),
        "importance": lambda: failfast.sample_failures(
            system, decoder, p=AGREE_P, precision=0.05
        ).rate(AGREE_P),
        "splitting": lambda: failfast.split(system, decoder, p=AGREE_P, settings=settings).rate(
            AGREE_P
        ),
        "fit": lambda: failfast.fit(
            failfast.sample(system, decoder, targets=[AGREE_P], shots=100_000)
        ).rate(AGREE_P),
    }
    for name, technique in techniques.items():
        rate = technique()
        print(f"{name}: {rate}, {rate.value / truth.value:.3f} of Stim's", flush=True)


def low():
    for joint, p in ((True, 1e-3), (False, 2e-3)):
        circuit = surface(9, p, joint=joint)
        result, seconds = timed(
            lambda c=circuit, p=p: failfast.analyze(
                failfast.System.from_stim(c, p_ref=p), precision=0.3, workers=1, progress=False
            )
        )
        kind = "both qubits under one flag" if joint else "each qubit apart"
        print(f"{kind}, p = {p:g}: {result.answer()} from {result.answer().technique}", end=" ")
        print(f"in {seconds:.0f} s and {peak_megabytes():.0f} MB", flush=True)


def speed():
    _, system, decoder = loaded(11, 5e-3, joint=True)
    syndromes = system.checks.flips(draw_rate(system, 5e-3, 2000, np.random.default_rng(0)))
    decoder.decode(syndromes[:1])
    _, ours = timed(decoder.decode, syndromes)
    ((graph, _),) = herald_pairing_of(decoder).graphs
    _, theirs = timed(rebuilding, graph, unpack(syndromes[:100], system.detectors))
    ours, theirs = ours / len(syndromes), theirs / 100
    print(f"{1e6 * ours:.0f} µs a shot, {theirs / ours:.0f} times as fast as rebuilding the graph")


def rebuilding(graph, shots):
    """The usual way: PyMatching's graph is built again with the weights of each shot."""
    numbers = {edge: number for number, edge in enumerate(graph.weights)}
    ends = np.array([(d, number) for edge, number in numbers.items() for d in edge.detectors])
    checks = scipy.sparse.csc_matrix(
        (np.ones(len(ends)), tuple(ends.T)), (graph.detectors, len(numbers))
    )
    usual, heralds = np.array(list(graph.weights.values())), np.array(list(graph.cheapened))
    for fired in shots:
        weights = usual.copy()
        weights[[numbers[e] for h in heralds[fired[heralds] > 0] for e in graph.cheapened[h]]] = 0
        fired[heralds] = 0
        pymatching.Matching.from_check_matrix(checks, weights).decode(fired)


if __name__ == "__main__":
    for case in sys.argv[1:] or ("agree", "low", "speed"):
        {"agree": agree, "low": low, "speed": speed}[case]()

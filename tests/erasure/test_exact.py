"""Every technique on noise whose cases exclude each other, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
import stim

import _erasure
import failfast
from exclusive import CODES, P_REF, Code, flips
from failfast.core import pack
from failfast.sampling import acceptance, draw_rate
from failfast.sampling._enumerate import enumerate_weight
from failfast.splitting import run_splitting
from failfast.tasks import SerialRunner

LOW = 0.004
codes = pytest.mark.parametrize("code", CODES.values(), ids=CODES)


def assert_near(rate, truth):
    """Within 3.5 standard errors, of an interval that would show a wrong formula."""
    end = rate.high if truth > rate.value else rate.low
    assert abs(math.log(rate.value / truth)) <= 1.8 * abs(math.log(end / rate.value)) + 1e-3
    assert rate.value == pytest.approx(truth, rel=0.2, abs=0)


@codes
@pytest.mark.parametrize("p", [P_REF, 0.03])
def test_shots_have_the_law_of_the_circuit_at_any_p(code, p):
    system, shots = code.system(), 200_000
    fired, observable, chances = code.outcomes(p)
    faults = draw_rate(system, p, shots, np.random.default_rng(1))
    drawn = np.hstack([system.checks.flips(faults), system.actions.flips(faults)])
    outcomes = np.hstack([pack(fired), pack(observable[:, None])])
    _, index = np.unique(np.vstack([outcomes, drawn]), axis=0, return_inverse=True)
    assert set(index[len(outcomes) :]) <= set(index[: len(outcomes)])
    expected = np.bincount(index[: len(outcomes)], chances) * shots
    seen = np.bincount(index[len(outcomes) :], minlength=len(expected))
    common = expected > 20
    squares = ((seen - expected) ** 2 / expected)[common]
    assert squares.sum() < len(squares) + 4 * math.sqrt(2 * len(squares))
    assert acceptance(system, p).value == pytest.approx(code.kept(p), rel=2e-3)


@codes
def test_importance_sampling(code):
    system = code.system()
    decoder = failfast.Matching(system)
    result = failfast.sample_failures(system, decoder, p=[0.03, LOW], precision=0.08)
    assert result.complete
    for p in result.targets:
        assert_near(result.rate(p), code.rate(decoder, p))
        assert not result.lower_bound(p) > code.rate(decoder, p) * 1.002
        # It holds with 97.5% confidence, and is tight where every walk fails.
        assert not result.upper_bound(p) < code.rate(decoder, p) * 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", ["with flips", "joint", "noisy flags"])
def test_importance_sampling_under_another_decoder(name):
    code = CODES[name]
    system = code.system()
    decoder = failfast.Lookup(system, prior=0.01)
    result = failfast.sample_failures(system, decoder, p=0.02, precision=0.15)
    truth = code.rate(decoder, 0.02)
    assert not result.complete
    assert result.rate(0.02).low < truth
    assert result.is_floor(0.02) or truth < result.rate(0.02).high


@pytest.mark.parametrize("name", ["with flips", "joint", "all post-selected", "no flags"])
@pytest.mark.parametrize("moves", ["mixed", "flip"])
def test_chains_alone(name, moves):
    # A single flip cannot change the case at a site, so those chains mix only on a short ladder.
    code, p = CODES[name], 0.01 if moves == "mixed" else 0.07
    system = code.system()
    decoder = failfast.Matching(system)
    settings = failfast.SplittingSettings(seeds=12, max_decodes=4000, moves=moves)
    result = run_splitting(SerialRunner(system, decoder), settings, (p,), 0)
    if moves == "mixed":  # Each population has direct samples of its own at p0.
        more = run_splitting(SerialRunner(system, decoder), replace(settings, seeds=60), (p,), 0)
        assert_near(more.own_rate(p), code.rate(decoder, p))
        return
    # The direct samples at p0 are few, so their error is taken out.
    start, spread = result.start, 3 * result.spread(p) / math.sqrt(result.seeds)
    assert spread < 0.4
    drawn = replace(code, in_view=bool(result.spectrum))
    error = result.direct.errors / result.direct.shots
    error /= drawn.rate(decoder, start) * drawn.kept(start)
    assert result.own_rate(p).value / error == pytest.approx(code.rate(decoder, p), rel=spread)


@codes
def test_the_spectrum_and_the_floors(code):
    system = code.system()
    decoder = failfast.Matching(system)
    p = LOW / 20
    truth = code.rate(decoder, p) * code.kept(p)
    runner, q, sites = SerialRunner(system, decoder), system.fault_probability(p), system.faults
    points = [enumerate_weight(runner, weight, 1e-6) for weight in range(1, 6)]
    terms = (
        pt.errors / pt.shots * math.comb(sites, w) * q**w * (1 - q) ** (sites - w)
        for w, pt in enumerate(points, 1)
    )
    whole = replace(code, in_view=True)
    assert sum(terms) == pytest.approx(whole.rate(decoder, p) * whole.kept(p), rel=0.01, abs=0)
    onset = failfast.find_onset(system, decoder)
    assert onset.rate(p) <= truth * 1.001
    if onset.fails and not code.postselect:
        assert onset.fraction <= points[onset.weight - 1].estimate.value * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "length", [3, *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 8))]
)
def test_every_technique_gives_the_closed_form(length):
    system = failfast.System.from_stim(_erasure.repetition([0.2] * length))
    decoder, p = failfast.Matching(system), 0.01
    truth = p**length / 2
    (direct,) = failfast.sample_rates(system, decoder, [0.5], shots=100_000).points
    assert_near(direct.estimate, 0.5**length / 2)
    counts = failfast.sample(system, decoder, targets=[p], shots=20_000)
    assert_near(failfast.fit(counts).rate(p), truth)
    assert_near(failfast.sample_failures(system, decoder, p=p).rate(p), truth)
    assert_near(failfast.split(system, decoder, p=p).own_rate(p), truth)
    logicals = failfast.find_logicals(system)
    assert (logicals.distance_low, logicals.distance_high, logicals.expanded) == (length, length, 1)
    onset = failfast.find_onset(system, logicals=logicals)
    assert (onset.weight, onset.kind) == (length, "exact")
    assert onset.rate(p) == pytest.approx(truth, rel=1e-9, abs=0)
    answer = failfast.analyze(system, p, workers=1, progress=False).answer()
    assert_near(answer, truth)
    assert answer.verdict == "confirmed"


def test_a_logical_that_needs_three_cases_of_one_site_is_none():
    one_of_three = (tuple((0.03, (k,)) for k in range(3)),)
    system = Code(3, 0, one_of_three).system()
    assert failfast.find_logicals(system).distance_high is None
    assert failfast.find_onset(system).weight is None
    (point,) = failfast.sample_rates(system, failfast.Matching(system), [0.5], shots=5000).points
    assert point.errors == 0
    with_a_flip = Code(3, 0, one_of_three + flips([2], 0.01)).system()
    assert failfast.find_logicals(with_a_flip).distance_high == 2


@pytest.mark.parametrize(
    ("noise", "exclusive"),
    [
        ("PAULI_CHANNEL_1(0.1, 0, 0.2) 0 1", True),
        ("PAULI_CHANNEL_1(0.05, 0.05, 0.05) 0 1", False),
        ("PAULI_CHANNEL_2(0.1, 0, 0, 0.05, 0, 0, 0, 0, 0.02, 0, 0, 0, 0, 0, 0.1) 0 1", True),
        (f"PAULI_CHANNEL_2({', '.join(['0.02'] * 15)}) 0 1", False),
        (
            "HERALDED_PAULI_CHANNEL_1(0.05, 0.1, 0, 0.2) 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]",
            True,
        ),
        ("HERALDED_ERASE(0.4) 0 1 0\nDETECTOR rec[-1] rec[-3]\nDETECTOR rec[-2]", True),
        ("REPEAT 2 {\nE(0.2) Y0 X1\nELSE_CORRELATED_ERROR(0.3) Z0\nH 0 2\n}", True),
    ],
)
def test_channels_agree_with_stims_circuit_sampler(noise, exclusive):
    # Each of two qubits is half of a Bell pair, so the detectors show its whole Pauli error.
    pairs = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3"
    checks = [f"DETECTOR rec[-{k}]" for k in (1, 2, 3)] + ["OBSERVABLE_INCLUDE(0) rec[-4]"]
    circuit = stim.Circuit("\n".join(["H 0 1", "CX 0 2 1 3", noise, pairs, *checks]))
    system, shots = failfast.System.from_stim(circuit, decoding="xyz"), 400_000
    assert system.has_sites == exclusive
    faults = draw_rate(system, system.p_ref, shots, np.random.default_rng(0))
    ours = system.checks.flips(faults)[:, 0] + 128 * system.actions.flips(faults)[:, 0]
    sampler = circuit.compile_detector_sampler(seed=0)
    fired, flipped = sampler.sample(shots, separate_observables=True, bit_packed=True)
    a, b = (np.bincount(x, minlength=256) for x in (ours, fired[:, 0] + 128 * flipped[:, 0]))
    assert np.array_equal(a > 0, b > 0)
    cells = np.count_nonzero(a)
    assert ((a - b) ** 2 / np.maximum(a + b, 1)).sum() < cells + 4 * math.sqrt(2 * cells)


def test_independent_errors_beside_a_site_scale_as_they_are_written():
    def at(p):
        sites = (((p / 2, (0,)), (p / 2, (1,))), *flips(range(7), p) * 8)
        return failfast.System.from_stim(Code(7, 0, sites).circuit(), p_ref=p)

    loud, quiet = at(0.01), at(1e-4)
    sums = [each.checks.to_sparse() @ each.column_probabilities(1e-4) for each in (loud, quiet)]
    assert sums[0] == pytest.approx(sums[1], rel=3e-3)
    assert loud.rounding_error < 6e-3

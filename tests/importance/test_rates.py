"""Against closed forms, direct sampling, and rates that other samplers have found."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import stim
from scipy.special import bdtrc

import failfast
from exact import make_system, repetition
from failfast.decoders._protocol import Decoded
from failfast.decoders._stand_ins import StandIn
from failfast.events import Event
from failfast.importance.proposals.walks._choice import walk_method


def never_built():
    raise AssertionError("a decoder was built")


def assert_near(rate, truth, truth_error=0.0):
    """Within three standard errors of the two together."""
    error = math.hypot(math.log(rate.high / rate.low) / 4, truth_error)
    assert abs(math.log(rate.value / truth)) < 3 * error


def majority(length, p):
    return bdtrc(length // 2, length, p)


def ring_free(length):
    return np.eye(length - 1, length) + np.eye(length - 1, length, k=1)


@pytest.mark.parametrize(("length", "p"), [(1, 1e-3), (9, 1e-7), (31, 0.02), (5, 0.3)])
def test_a_repetition_code_fails_where_most_bits_flip(length, p):
    system = repetition(length) if length > 1 else make_system([[0, 1]], [[1, 0]])
    result = failfast.sample_failures(system, failfast.Matching(system), p=p, precision=0.08)
    assert result.complete
    assert not result.problems
    assert_near(result.rate(p), majority(length, p))


def test_unrelated_codes_share_one_graph():
    lengths, p = [3, 5, 3] * 100, 1e-5
    checks = scipy.linalg.block_diag(*map(ring_free, lengths))
    system = make_system(checks, scipy.linalg.block_diag(*(np.eye(1, n) for n in lengths)))
    decoder = failfast.Matching(system)
    assert len(walk_method(system, decoder).views) == 1
    result = failfast.sample_failures(system, decoder, p=p, precision=0.1)
    assert_near(result.rate(p), sum(majority(length, p) for length in lengths))


def long_beside_short(noisy, quiet):
    """Codes of length 41 and 3, with these bit-flip rates. Returns the result and the truth."""
    checks = scipy.linalg.block_diag(ring_free(41), ring_free(3))
    actions = scipy.linalg.block_diag(np.eye(1, 41), np.eye(1, 3))
    system = make_system(checks, actions, [round(noisy / quiet)] * 41 + [1] * 3, p_ref=quiet)
    parts = majority(41, system.column_probabilities(quiet)[0]), majority(3, quiet)
    assert 0.5 < parts[0] / parts[1] < 2
    result = failfast.sample_failures(system, failfast.Matching(system), p=quiet, precision=0.3)
    return result, sum(parts)


@pytest.mark.slow
@pytest.mark.parametrize(("noisy", "quiet"), [(0.07, 7e-8), (0.112, 4e-6)])
def test_a_long_noisy_code_is_not_hidden_by_a_short_quiet_one(noisy, quiet):
    """They fail about equally often, and the discount favours the short one 1,000 times."""
    result, truth = long_beside_short(noisy, quiet)
    assert result.problems or result.rate(quiet).low < truth < result.rate(quiet).high


def test_one_run_serves_several_rates_within_its_calls():
    system = failfast.load_system("rs7-circuit")
    decoder = StandIn(lambda: failfast.Matching(system))
    result = failfast.sample_failures(
        system, decoder, p=[1e-3, 1e-6], precision=0.001, max_decodes=6000
    )
    assert 5000 < decoder.decodes == result.decodes <= 6000
    assert_near(result.rate(1e-3), 1.99e-5, 0.012)
    assert result.rate(1e-3).high < result.upper_bound(1e-3) < 5 * 1.99e-5
    onset = failfast.find_onset(system, decoder)
    assert_near(result.rate(1e-6), onset.decoder_fails.value / onset.fails * onset.rate(1e-6), 0.04)


@pytest.mark.parametrize(
    ("source", "options", "p"),
    [
        ("rt6-bitflip", {}, 0.02),
        ("rs3-circuit", {"decoding": "xyz"}, 2e-3),
        ("rs3-circuit", {"postselect": "0-5"}, 2e-3),
        ("circuits/surgery_cnot.stim", {}, 3e-4),
    ],
)
def test_direct_sampling_agrees(source, options, p, request):
    source = request.getfixturevalue("shared") / source if "/" in source else source
    system = failfast.load_system(source, **options)
    decoder = failfast.Matching(system)
    result = failfast.sample_failures(system, decoder, p=p, precision=0.05)
    (point,) = failfast.sample_rates(system, decoder, [p], shots=400_000).points
    assert result.complete
    assert result.parts[0].tuning.method == "walks"
    assert_near(result.rate(p), point.estimate.value, point.errors**-0.5)
    assert result.discard_rate(p) == pytest.approx(point.discards / point.shots, abs=0.003)


@pytest.mark.slow
def test_chains_find_what_the_draws_miss_under_correlated_matching():
    system = failfast.load_system("rs3-circuit", decoding="xyz")
    decoder = failfast.CorrelatedMatching(system)
    result = failfast.sample_failures(system, decoder, p=2e-3, precision=0.15)
    (point,) = failfast.sample_rates(system, decoder, [2e-3], shots=500_000).points
    assert not result.complete
    (part,) = result.parts
    assert part.covered.high < point.estimate.low
    assert_near(replace(part, known_outside=0).rate, point.estimate.value, point.errors**-0.5)

    # Four single faults fail here, which chains are slow to reach.
    assert part.covered.low < result.rate(2e-3).low < point.estimate.low
    assert isinstance(result.rate(2e-3), failfast.Floor)
    slight = replace(part, known_outside=part.covered.value / 100)
    assert slight.conclusion.high > replace(part, known_outside=0).conclusion.high


@pytest.mark.parametrize("place", range(5))
def test_a_coin_among_rare_flips_confirms_itself(place):
    """Any two of the other four tie with the rest, and the coin then decides."""
    ends = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3"]
    lines = (f"error({0.5 if k == place else 1e-9}) {each}" for k, each in enumerate(ends))
    system = failfast.System.from_dem(stim.DetectorErrorModel("\n".join(lines)))
    result = failfast.sample_failures(system, failfast.Matching(system), p=1, precision=0.1)
    assert not result.problems
    assert_near(result.rate(1), 3e-18)


def test_a_limit_that_pays_for_no_further_batch_ends_the_run():
    system = failfast.load_system("rs3-circuit")
    for seed in range(20):
        found = failfast.sample_failures(
            system, failfast.Matching(system), p=1e-3, precision=0.01, max_decodes=100, seed=seed
        )
        assert 60 < found.decodes <= 100


class Flawed(failfast.Matching):
    """It also fails if only the first detector fires."""

    def decode(self, syndromes):
        decoded = super().decode(syndromes)
        wrong = (syndromes[:, 0] == 1) & ~syndromes[:, 1:].any(axis=1)
        return Decoded(observables=decoded.observables ^ wrong[:, None], valid=decoded.valid)


def test_chains_that_cannot_move_leave_a_floor():
    system = repetition(3, [1, 1, 1], p_ref=1e-3)
    decoder = Flawed(system)
    result = failfast.sample_failures(system, decoder, p=1e-6, precision=0.5, chain_length=32)
    assert not result.complete
    assert result.is_floor(1e-6)
    assert "only a floor" in result.problems[0]


def test_listed_cores_give_a_floor_that_is_tight_at_low_p():
    system = failfast.load_system("bb6-bitflip")
    decoder = failfast.BpOsd(system)
    result = failfast.sample_failures(system, decoder, p=1e-5, precision=0.15)
    onset = failfast.find_onset(system, decoder)
    assert result.is_floor(1e-5)
    assert not result.complete
    assert_near(result.rate(1e-5).part, onset.decoder_fails.value * 1e-15, 0.03)


def test_a_rare_light_logical_is_not_lost_among_likely_partial_ones():
    """Beside a cultivation-like tangle, three rare columns alone make a logical."""
    rng = np.random.default_rng(0)
    tangle = np.zeros((60, 400), dtype=int)
    for column in tangle.T:
        column[rng.choice(60, 6, replace=False)] = 1
    needle = np.zeros((60, 3), dtype=int)
    needle[:6, 0] = needle[3:9, 1] = needle[:3, 2] = needle[6:9, 2] = 1
    actions = np.append(rng.random(400) < 0.5, [1, 0, 0])[None]
    checks, copies = np.hstack([tangle, needle]), [1000] * 400 + [1] * 3
    system = make_system(checks, actions, copies, postselected=np.arange(60))
    result = failfast.sample_failures(system, StandIn(never_built), p=1e-10, precision=0.3)
    assert result.rate(1e-10).value == pytest.approx(1e-30, rel=0.01, abs=0)
    assert result.lower_bound(1e-10) == pytest.approx(1e-30, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("name", "p", "truth", "error", "discards"),
    [
        ("cultivation_d3", 5e-4, 4.11e-8, 0.003, 5_305_074_614 / 30_952_001_331),
        pytest.param("cultivation_d5", 1e-3, 3.15e-10, 0.04, 0.856037, marks=pytest.mark.slow),
    ],
)
def test_cultivation_needs_no_decoder(shared, name, p, truth, error, discards):
    system = failfast.load_system(shared / "circuits" / f"{name}.stim", postselect="all")
    result = failfast.sample_failures(system, StandIn(never_built), p=p, precision=0.1)
    rate = result.rate(p)
    assert result.complete
    assert_near(rate, truth, error)
    assert 0 < result.lower_bound(p) < rate.high
    assert result.discard_rate(p) == pytest.approx(discards, abs=0.003)
    assert sum(part.value for part in result.by_weight(p).values()) == pytest.approx(
        rate.value, rel=1e-9, abs=0
    )
    faults = result.failures(p).faults
    assert not system.checks.flips(faults).any()
    assert system.actions.flips(faults).any(axis=1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "p", "truth", "error"),
    [
        ("rs7-circuit", 1e-3, 1.99e-5, 0.012),
        ("rs11-circuit", 1e-3, 2.75e-7, 0.02),
        ("rs15-circuit", 1e-3, 3.02e-9, 0.04),
        ("rs21-circuit", 1e-3, 3.4e-12, 0.1),
        ("rs25-circuit", 1e-3, 2.5e-14, 0.25),
        ("rs12-circuit", 1e-5, 3.09e-20, 0.02),
        ("rs14-circuit", 1e-7, 2.33e-37, 0.03),
        ("cases/surface17_long.stim", 5e-4, 4.15e-12, 0.03),
    ],
)
def test_surface_codes_meet_the_rates_of_other_samplers(source, p, truth, error, request):
    source = request.getfixturevalue("shared") / source if "/" in source else source
    system = failfast.load_system(source)
    decoder = failfast.Matching(system)
    result = failfast.sample_failures(system, decoder, p=p, precision=min(0.1, 3 * error))
    print(system.name, result)
    assert result.complete
    assert not result.problems
    assert_near(result.rate(p), truth, error)
    assert Event(system, decoder).judge(result.failures(p).faults).failed.all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"p": []}, "at least one"),
        ({"p": 0.7}, "at most 0.5"),
        ({"p": 0.01, "precision": 0}, "positive"),
        ({"p": 0.01, "max_decodes": 5}, "too few"),
        ({"p": 0.01, "chain_length": 1}, "from 32"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    system = repetition(3)
    with pytest.raises(failfast.InputError, match=message):
        failfast.sample_failures(system, failfast.Matching(system), **arguments)


@pytest.mark.parametrize("postselected", [[], [0, 1]])
def test_a_system_without_a_logical_is_declined(postselected):
    system = make_system(np.eye(2), [[1, 0]], postselected=np.array(postselected, dtype=np.int64))
    with pytest.raises(failfast.InputError, match="no logical error"):
        failfast.sample_failures(system, failfast.Matching(system), p=0.01)


def test_a_rate_below_the_range_of_doubles_is_refused():
    system = repetition(9)
    with pytest.raises(failfast.InputError, match="cannot serve"):
        failfast.sample_failures(system, failfast.Matching(system), p=1e-80)

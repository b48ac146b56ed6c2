"""The techniques that count whole faults, on noise that is no whole number of equal faults."""

import functools
import itertools
import math

import numpy as np
import pytest
import stim
from scipy.stats import binom, chisquare

import failfast
from exact import exact_spectrum, failing_patterns
from failfast import InputError
from failfast.core import ViewError
from failfast.minweight import MinweightSettings
from failfast.sampling import SamplingSettings, acceptance, draw_rate
from failfast.splitting import run_splitting
from failfast.system import FaultSets
from failfast.tasks import SerialRunner
from failfast.weakspots import WeakSpotSettings, find_weak_spots
from uneven import CASES, HELD, bits, flips, real_rate

SHORT = failfast.SplittingSettings(seeds=8, max_decodes=3000)


@functools.cache
def case(name):
    build, rates = CASES[name]
    system = build()
    decoder = failfast.Matching(system)
    return system, decoder, {p: real_rate(system, decoder, p) for p in rates}


def mostly_slow(*quick):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name not in quick)) for name in CASES]


def errors_off(rate, truth):
    """In standard errors."""
    end = rate.high if truth > rate.value else rate.low
    return 1.96 * math.log(truth / rate.value) / math.log(end / rate.value)


def test_direct_draws_follow_the_file_and_not_the_view():
    system = bits("X_ERROR(0.5)", HELD, *flips(0.3, 0.01), hold="idle", p_ref=0.01)
    shots = draw_rate(system, 0.004, 200_000, np.random.default_rng(0))
    order = np.argsort(system.column_probabilities(0.004))
    bit = np.zeros(4, dtype=int)
    bit[order] = 1 << np.arange(4)
    owners = np.repeat(np.arange(len(shots)), shots.weights)
    seen = np.bincount(np.bincount(owners, bit[shots.columns], len(shots)).astype(int))
    chances, on = np.array([0.004, 0.02, 0.12, 0.5]), np.arange(16)[:, None] >> np.arange(4) & 1
    assert chisquare(seen, np.where(on, chances, 1 - chances).prod(axis=1) * len(shots))[1] > 1e-3


@pytest.mark.parametrize("count", [5, 24])
def test_the_kept_share_has_held_noise_as_written(count):
    system = bits(HELD, *flips(*[1e-3] * (count - 1)), hold="idle", postselect=range(count - 1))
    kept, truth = acceptance(system, 1e-5), 0.98 * (1 - 1e-5) ** (count - 1)
    assert kept.low - 1e-12 <= truth <= kept.high + 1e-12 < 1.001 * truth


@pytest.mark.parametrize("name", CASES)
def test_the_bound_on_the_view_holds_for_the_events_that_it_distorts_most(name):
    system = case(name)[0]
    every = np.arange(2**system.columns)[:, None] >> np.arange(system.columns) & 1
    for p in (system.p_ref, 0.83 * system.p_ref, 3e-4 * system.p_ref, 1e-9 * system.p_ref):
        match = ViewError.of(system).at(p, system.divisor)
        chances = (
            system.column_probabilities(p),
            system.view_probabilities(match.q * system.divisor),
        )
        real, view = (every @ np.log(x / (1 - x)) + np.log1p(-x).sum() for x in chances)
        rising = np.argsort(real - view)
        for order in (rising, rising[::-1]):
            some = np.unique(np.geomspace(1, len(order), 30).astype(int)) - 1
            for truth, seen in zip(
                *(np.cumsum(np.exp(x[order]))[some] for x in (real, view)), strict=True
            ):
                assert match.at_least(seen) * (1 - 1e-4) <= truth <= match.at_most(seen) * 1.0001


@pytest.mark.parametrize("name", mostly_slow("loud data", "dead qubit", "post-selected"))
def test_chains_and_their_floors_follow_the_real_probabilities(name):
    system, decoder, truths = case(name)
    chains = failfast.split(system, decoder, p=list(truths), settings=SHORT, seed=1)
    between = math.sqrt(min(truths) * max(truths))
    inner = {between: real_rate(system, decoder, between)} if chains.covers(between) else {}
    assert inner or system.held
    for p, truth in (truths | inner).items():
        rate = chains.own_rate(p)
        assert errors_off(rate, truth) < 3.3
        assert rate.high < 3 * rate.low
        assert 0 < chains.known.rate(p) <= truth


@pytest.mark.slow
@pytest.mark.parametrize("name", ["held floor", "loud bit limits p", "scaled up"])
def test_chains_are_unbiased(name):
    system, decoder, truths = case(name)
    many = failfast.SplittingSettings(seeds=40, max_decodes=4000)
    chains = failfast.split(system, decoder, p=list(truths), settings=many)
    for p, truth in truths.items():
        rate = chains.own_rate(p)
        assert errors_off(rate, truth) < 3
        assert rate.high < 1.6 * rate.low


def test_failures_of_held_noise_alone_are_met_without_a_list_of_them():
    # Beside a chain of held bits stands a louder one, which sets the rate at any high p.
    lines = [f"error[idle](0.004) {a} {b}" for a, b in chain_of("L0", 0)]
    lines += [f"error(0.01) {a} {b}" for a, b in chain_of("L1", 6)]
    model = stim.DetectorErrorModel("\n".join(lines))
    system = failfast.System.from_dem(model, p_ref=0.01, hold="idle")
    twice = failfast.SplittingSettings(seeds=8, max_decodes=6000)
    found = run_splitting(SerialRunner(system, failfast.Matching(system)), twice, (0.1, 1e-4), 0)
    assert abs(errors_off(found.own_rate(1e-4), binom.sf(3, 7, 0.004))) < 3
    assert abs(errors_off(found.own_rate(0.1), binom.sf(3, 7, 0.1))) < 3
    assert found.converged
    assert not found.covers(1e-2)


def chain_of(observable, first):
    return itertools.pairwise([observable, *(f"D{first + k}" for k in range(6)), ""])


def test_populations_give_the_real_rate_and_the_spectrum_of_a_view_that_is_a_little_off():
    system = bits(*flips(*[0.035] * 4, 0.0175), p_ref=0.0175)
    decoder, p = failfast.Matching(system), 1e-4
    many = failfast.SplittingSettings(seeds=6, max_decodes=2000, start=0.06)
    chains = failfast.split(system, decoder, p=p, settings=many)
    view = system.view_probabilities(p)
    in_view = np.where(failing_patterns(system, decoder), view, 1 - view).prod(axis=1).sum()
    factor = real_rate(system, decoder, p) / in_view
    assert chains.spectrum[3].value == pytest.approx(exact_spectrum(system, decoder)[3], rel=0.04)
    assert factor < 0.95
    assert chains.own_rate(p).value / in_view == pytest.approx(factor, abs=0.02)
    assert errors_off(chains.own_rate(p), real_rate(system, decoder, p)) < 3


def test_a_jagged_spectrum_gets_an_interval_that_holds_the_plain_sum():
    system, decoder, truths = case("uneven bits")
    curve = failfast.fit(failfast.sample_weights(system, decoder, range(1, 15), shots=5000))
    assert curve.poor
    assert curve.rate(1e-5).low < truths[1e-5] < curve.rate(1e-5).high


def test_a_coin_is_not_held_against_the_decoder():
    system, decoder, _ = case("dead qubit")
    few = failfast.SplittingSettings(seeds=1, max_decodes=3000)
    assert not failfast.split(system, decoder, p=1e-3, settings=few).warnings


@pytest.mark.slow
def test_chains_start_where_only_very_rare_faults_can_fail():
    system = bits(*flips(1e-14, 1e-14, 1e-14, 1e-3, 1e-3), p_ref=1e-3)
    decoder = failfast.Matching(system)
    rate = failfast.split(system, decoder, p=1e-3, settings=SHORT).own_rate(1e-3)
    assert errors_off(rate, real_rate(system, decoder, 1e-3)) < 3


def test_flip_chains_decline_noise_that_is_not_whole_faults():
    system, decoder, _ = case("held")
    with pytest.raises(InputError, match="Use the default moves"):
        failfast.split(system, decoder, p=1e-6, settings=failfast.SplittingSettings(moves="flip"))


@pytest.mark.parametrize("name", mostly_slow("rare flip dominates", "uneven bits", "held"))
def test_a_fit_from_a_file_of_counts_and_the_onset_hold_the_real_rate(name, tmp_path):
    system, decoder, truths = case(name)
    counts = failfast.sample(system, decoder, shots=30_000)
    counts += failfast.sample_rates(system, decoder, [0.9 * system.max_p], shots=5000, seed=1)
    failfast.write_counts(counts, tmp_path / "counts.csv", sinter="held" in name)
    read = failfast.read_counts(tmp_path / "counts.csv")
    assert read == counts
    curve, onset = failfast.fit(read), failfast.find_onset(system)
    for p, truth in truths.items():
        for rate in (curve.rate(p), failfast.importance_sum(read, p).bounds):
            assert rate.low / 1.1 <= truth <= rate.high * 1.1
        assert onset.rate(p) <= truth


def test_the_view_of_uniform_noise_costs_a_rate_little():
    channels = ["after_clifford_depolarization", "before_measure_flip_probability"]
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=7, rounds=7, **dict.fromkeys(channels, 1e-3)
    )
    system = failfast.System.from_stim(circuit)
    error = ViewError.of(system)
    assert error.at(1e-3, system.divisor).reach(1e-5) < 0.01
    assert error.at(1e-5, system.divisor).reach(1e-13) < 0.001


class Planted:
    """Matching, except that it is wrong on one syndrome of five distant faults."""

    key = "planted"

    def __init__(self, system):
        self.inner = failfast.Matching(system)
        sets = FaultSets.from_lists([[3, 9, 15, 21, 27]])
        self.syndrome = system.checks.flips(sets)

    def decode(self, syndromes):
        decoded = self.inner.decode(syndromes)
        wrong = (syndromes == self.syndrome).all(axis=1)[:, None].astype(np.uint8)
        return failfast.Decoded(observables=decoded.observables ^ wrong, valid=decoded.valid)


def test_nothing_is_proven_of_a_decoder_that_only_resembles_matching():
    system, settings = bits(*flips(*[1e-3] * 31)), WeakSpotSettings(effort=0.1)
    exact, planted = (
        find_weak_spots(SerialRunner(system, decoder), settings, 0)
        for decoder in (failfast.Matching(system), Planted(system))
    )
    assert (exact.proven_weight, planted.proven_weight) == (15, 0)
    curve = failfast.fit(failfast.sample_weights(system, Planted(system), range(13, 19)))
    assert curve.rate(1e-3).high > 1.1 * curve.rate(1e-3).low
    assert any("could be lighter" in warning for warning in curve.warnings)


@pytest.mark.slow
def test_the_next_weight_is_tried_where_one_set_would_outweigh_the_rate():
    """The first search clears four faults. Matching alone fails with a probability of 3e-40."""

    class Quick(Planted):
        def offers(self):
            return failfast.Offers(cost=failfast.CostModel(fixed=1e-5))

    system = bits(*flips(*[1e-3] * 31))
    result = failfast.analyze(system, decoder=Quick(system), workers=1, progress=False)
    answer = result.answer()
    assert answer.low / 1.001 <= 1e-15 * 0.999**26 <= answer.high < 2e-15
    assert result.cleared_weight >= 5


def test_the_onset_of_a_long_chain_is_counted():
    onset = failfast.find_onset(bits(*flips(*[0.01] * 151)))
    assert onset.rate(0.01) == pytest.approx(binom.pmf(76, 151, 0.01), rel=1e-6, abs=0)


def test_the_proof_serves_hundreds_of_codes_at_once():
    lines = (
        f"error(0.01) D{2 * k} L{k}\nerror(0.01) D{2 * k} D{2 * k + 1}\nerror(0.01) D{2 * k + 1}"
        for k in range(500)
    )
    system = failfast.System.from_dem(stim.DetectorErrorModel("\n".join(lines)))
    runner = SerialRunner(system, failfast.Matching(system))
    found = find_weak_spots(runner, WeakSpotSettings(effort=0.1), 0)
    assert (found.proven_weight, found.lightest_weight) == (1, 2)


@pytest.mark.parametrize(
    ("kind", "key"),
    [
        (SamplingSettings, "shards"),
        (SamplingSettings, "effort"),
        *((failfast.SplittingSettings, key) for key in ("seeds", "repeats", "max_decodes")),
        *((MinweightSettings, key) for key in ("batches", "trials", "decodes")),
    ],
)
def test_an_absurd_setting_is_refused_by_its_key(kind, key):
    with pytest.raises(InputError, match=f"^{key} must be from"):
        kind(**{key: 10**12})

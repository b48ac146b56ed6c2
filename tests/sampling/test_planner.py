from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from exact import exact_rate, make_system, repetition
from failfast.analysis import sample
from failfast.core._counts import Counts
from failfast.core._errors import InputError
from failfast.decoders._cost import CostModel
from failfast.decoders._matching import Matching
from failfast.sampling._design import Budget, design, neyman
from failfast.sampling._guess import Guess, first_guess
from failfast.sampling._planner import Planner
from failfast.sampling._settings import SamplingSettings
from failfast.sampling._stages import plan_sampling, sample_shard
from failfast.sampling._strategies import Reference, Simulation, paper_strategy
from failfast.spectrum._ansatz import Ansatz
from failfast.spectrum._api import fit
from failfast.spectrum._transform import transform
from failfast.tasks._runners import SerialRunner

BLANK = Counts(faults=40_000, observables=12, divisor=15)
CURVE = Ansatz(ceiling=1, onset_weight=4, onset_fraction=1e-9, exponents=(6,))
REFERENCE = Reference(blank=BLANK, onset=4, table=CURVE.log_spectrum(np.arange(40_001)))
EVEN = CostModel(fixed=1)


def planned(cost=EVEN, shots=10**6, **options):
    budget = Budget(shots, in_shots=True)
    return budget.spend(design(Guess.from_ansatz(BLANK, cost, CURVE), budget, **options))


def test_the_ladder_follows_the_papers_guidelines():
    quotas = planned(direct=())
    weights, shots = np.array([(quota.weight, quota.shots) for quota in quotas]).T
    failures = shots * CURVE.spectrum(weights)
    assert shots.sum() == 10**6
    assert 14.9 <= failures.min() < 25
    assert failures.max() < 3.2 * failures.min()
    assert 6 <= len(weights) <= 12
    assert np.ptp(np.diff(np.log(weights))[1:-1]) < 0.06
    assert 0.8 < CURVE.spectrum(weights[-1]) < 0.95


def test_the_ladder_is_wide_where_no_weight_can_give_many_failures():
    """As under Relay on the gross code, a failure costs as much as a thousand other shots."""
    cost, budget = CostModel(fixed=1e-3, per_failure=1.0), Budget(60, in_shots=False)
    quotas = budget.spend(design(Guess.from_ansatz(BLANK, cost, CURVE), budget, direct=()))
    weights, shots = np.array([(quota.weight, quota.shots) for quota in quotas]).T
    fractions = CURVE.spectrum(weights)
    assert sum(quota.seconds for quota in quotas) == pytest.approx(60, rel=0.05)
    assert fractions[0] < 2e-3 < 0.8 < fractions[-1]
    # The budget buys about 60 failures. Each of ten weights keeps a third of its share.
    assert (shots * fractions).min() == pytest.approx(60 / 10 / 3, rel=0.2)


def test_a_larger_budget_reaches_lower_weights_and_rates():
    small, large = planned(shots=10**5), planned(shots=10**8)
    assert large[0].weight < 0.4 * small[0].weight
    assert min(q.p for q in large if q.p) < min(q.p for q in small if q.p)
    assert all(q.shots * REFERENCE.rate(q.p) >= 14 for q in large if q.p)


def test_a_target_draws_shots_to_its_weights_unless_they_are_costly():
    def near_target(quotas):
        return sum(quota.shots for quota in quotas if 65 < (quota.weight or 0) < 100)

    aimed = near_target(planned(targets=[0.03]))
    assert aimed > 50 * near_target(planned())
    assert near_target(planned(CostModel(fixed=1, slowdown=200), targets=[0.03])) < aimed / 5


def test_neymans_allocation_has_the_least_variance_for_its_cost():
    b, f, cost = np.array([[0.5, 0.3, 0.2], [0.01, 0.1, 0.4], [1, 3, 20]])

    def variance_times_cost(log_shots):
        return np.log((b**2 * f * (1 - f) / np.exp(log_shots)).sum() * (cost @ np.exp(log_shots)))

    best = np.exp(minimize(variance_times_cost, np.zeros(3), tol=1e-10).x)
    assert neyman(b, f, cost) == pytest.approx(best / best.sum(), rel=1e-3)


@pytest.mark.parametrize("fraction", [None, 1e-9])
def test_the_first_guess_breaks_even_at_its_pseudothreshold(fraction):
    guess = first_guess(BLANK, 4, fraction, 0.004)
    assert transform(guess.spectrum(np.arange(300)), 40_000, 0.004 / 15) == pytest.approx(0.004)
    assert guess.onset_fraction == fraction if fraction else guess.exponents == (4,)


@pytest.mark.parametrize("guess", [None, 3e-4, 0.1])
def test_the_pilot_finds_the_spectrum_even_from_a_bad_guess(guess):
    system = repetition(40, np.full(40, 1000), divisor=15)
    settings = SamplingSettings(shots=300_000, pseudothreshold=guess, onset_weight=guess and 4)
    counts = Simulation(REFERENCE, np.random.default_rng(1)).planned(system, settings)
    assert 250_000 < counts.shots <= 300_000
    assert min(CURVE.spectrum(pt.weight) for pt in counts.by_weight if pt.errors >= 8) < 1e-3
    assert fit(counts).rate(0.015).value == pytest.approx(REFERENCE.rate(0.015), rel=0.25)


def test_the_pilot_buys_few_failures_where_they_are_dear():
    taken = []

    class Recording(Simulation):
        def take(self, quotas, label=""):
            taken.append(super().take(quotas))
            return taken[-1]

    system, cost = (
        repetition(40, np.full(40, 1000), divisor=15),
        CostModel(fixed=0.01, slowdown=600),
    )
    source = Recording(REFERENCE, np.random.default_rng(1))
    Planner(system, source, cost, SamplingSettings(), ()).pilot(Budget(20, in_shots=False))
    assert 3 <= sum(point.errors for counts in taken for point in counts.points) <= 12


def test_a_plan_ignores_the_number_of_shards_and_shards_differ():
    system = repetition(7, [5, 9, 7, 4, 8, 6, 9])
    runner, settings = SerialRunner(system, Matching(system)), SamplingSettings(shots=20_000)
    plan = plan_sampling(runner, settings, (1e-3,), 1)
    assert plan == plan_sampling(runner, replace(settings, shards=9), (1e-3,), 1)
    first, second, third = (sample_shard(runner, plan, 1, index) for index in range(3))
    assert first.shots - plan.pilot.shots == second.shots == third.shots == 20_000
    assert second != third
    assert second.by_rate
    rate = fit(first + second + third).rate(1e-5)
    # The weights that matter are enumerated. The rest is within three standard errors.
    truth = exact_rate(system, runner.decoder, 1e-5)
    assert abs(rate.value - truth) < 0.75 * (rate.high - rate.low) < 1e-5 * truth


def test_named_weights_and_rates_are_the_only_ones_sampled():
    system = repetition(7, np.full(7, 9))
    settings = SamplingSettings(shots=5000, weights=(2, 5, 8), rates=(0.02,))
    runner = SerialRunner(system, Matching(system))
    counts = sample_shard(runner, plan_sampling(runner, settings, (1e-3,), 1), 1, 0)
    assert [point.weight or point.p for point in counts.points] == [2, 5, 8, 0.02]


@pytest.mark.slow
def test_sampling_goes_on_to_a_precision_or_says_that_it_could_not():
    system = repetition(11, np.full(11, 20))
    decoder = Matching(system)
    counts = sample(system, decoder, targets=[2e-3], precision=0.04, shots=10**7)
    rate = fit(counts).rate(2e-3)
    assert rate.high / rate.low < 1.04**2
    assert counts.shots < 5 * 10**6
    assert rate.value == pytest.approx(exact_rate(system, decoder, 2e-3), rel=0.05)
    with pytest.warns(UserWarning, match="limit"):
        assert sample(system, decoder, targets=[2e-3], precision=1e-3, shots=9000).shots <= 9000


@pytest.mark.parametrize("length", [1, 2, 3, 5, 8])
def test_tiny_systems_are_planned_and_fitted(length):
    system = make_system([[0]], [[1]]) if length == 1 else repetition(length)
    decoder = Matching(system)
    curve = fit(sample(system, decoder, shots=5000))
    for p in (1e-5, 1e-2):
        rate = curve.rate(p)
        assert (
            0.99 * rate.low <= exact_rate(system, decoder, p) <= 1.01 * rate.high < 1.1 * rate.low
        )


@pytest.mark.parametrize("shots", [1, 7, 100])
def test_a_tiny_budget_is_kept_to(shots):
    system = repetition(9, np.full(9, 30))
    assert sample(system, Matching(system), shots=shots).shots <= shots


def test_a_system_that_never_fails_has_nothing_to_fit():
    system = make_system(np.eye(3), [[1, 0, 0]], [50, 60, 70])
    counts = sample(system, Matching(system), shots=3000)
    assert counts.shots > 2000
    with pytest.raises(InputError, match="no shot failed"):
        fit(counts)


def test_the_maximum_deviation_is_the_largest_ratio_of_rates():
    system = Counts(faults=60, observables=1)
    table = Ansatz(ceiling=0.5, onset_weight=4, onset_fraction=1e-4, exponents=(4,)).log_spectrum(
        np.arange(61)
    )
    reference = Reference(blank=system, onset=4, table=table)
    assert reference.max_deviation(lambda w: table[w] - np.log(3) * (w == 4)) == pytest.approx(3)
    assert reference.max_deviation(lambda w: table[w] + np.log(2) * (w > 9)) == pytest.approx(
        2, rel=1e-3
    )
    assert reference.max_deviation(lambda w: table[np.maximum(w, 4)]) == np.inf
    quotas = paper_strategy(reference, 1700, weights=[4, 8])
    assert [quota.shots for quota in quotas] == [1600, 100]

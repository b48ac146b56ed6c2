import math

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import comb
from scipy.stats import binom

from exact import exact_rate, repetition
from failfast.analysis import sample
from failfast.core._counts import Counts, Point
from failfast.core._errors import InputError
from failfast.core._estimate import Estimate
from failfast.decoders._matching import Matching
from failfast.sampling._acceptance import acceptance
from failfast.sampling._api import sample_rates, sample_weights
from failfast.sampling._csv import read_counts
from failfast.spectrum._api import fit
from failfast.spectrum._settings import FitSettings
from failfast.spectrum._stages import fit_stage

N = 20_000
W = np.arange(400)
LADDER = (8, 10, 13, 16, 20, 26, 32, 40, 50, 64, 80)


def saturated(hazard, onset):
    return np.where(onset <= W, 0.75 * -np.expm1(-hazard / 0.75), 0)


def paper(onset, f0, gamma, gamma2=None, crossover=20, c=2):
    bend = (1 + (W / crossover) ** c) / (1 + (onset / crossover) ** c)
    return saturated(f0 * (W / onset) ** gamma * bend ** (((gamma2 or gamma) - gamma) / c), onset)


BINOMIAL = saturated(2e-6 * comb(W, 4), 4)


def rate(spectrum, p):
    return spectrum @ binom.pmf(W, N, p)


def counts_of(spectrum, weights=LADDER, rates=(), failures=10**5, rng=None):
    """The expected counts or, with `rng`, random ones."""
    places = [({"weight": w}, spectrum[w]) for w in weights]
    places += [({"p": p}, rate(spectrum, p)) for p in rates]
    points = []
    for place, f in places:
        shots = round(failures / f) if f else 10**9
        errors = rng.binomial(shots, f) if rng else round(shots * f)
        points.append(Point(**place, shots=shots, errors=errors))
    return Counts(faults=N, observables=2, points=tuple(points))


@pytest.fixture(scope="module")
def y1(shared):
    return read_counts(shared / "y1-spectrum.csv", faults=400117, observables=24, divisor=15)


@pytest.mark.parametrize(("size", "deviance"), [(2, 3100.7), (3, 1628.7), (5, 57.7), (6, 51.9)])
def test_y1_reaches_the_known_deviances_and_is_called_a_poor_fit(y1, size, deviance):
    curve = fit(y1, ansatz=size, onset_weight=5)
    assert round(curve.deviance, 1) <= deviance
    _, shots, errors = np.array([(pt.weight, pt.shots, pt.errors) for pt in y1.points]).T
    f = np.minimum(np.exp(curve.log_spectrum([pt.weight for pt in y1.points])), 1 - 1e-12)
    ratios = binom.logpmf(errors, shots, errors / shots) - binom.logpmf(errors, shots, f)
    assert curve.deviance == pytest.approx(2 * ratios.sum(), rel=1e-5)
    assert "Poor fit" in curve.warnings[0]


@pytest.mark.parametrize("size", [None, 5, 6])
def test_y1_intervals_hold_both_of_the_better_ansatzes(y1, size):
    curve = fit(y1, ansatz=size, onset_weight=5)
    assert curve.rate(1e-4).low < 1.5e-9 < 3.2e-9 < curve.rate(1e-4).high
    assert 8e-6 < curve.rate(1e-3).low < 9.3e-6 < 9.96e-6 < curve.rate(1e-3).high < 1.1e-5
    assert curve.extrapolated_share(1e-4) > 0.99 > 0.01 > curve.extrapolated_share(1e-3)


@pytest.mark.parametrize(
    ("size", "shape", "names"),
    [
        (2, (4,), ()),
        (3, (5.5,), ("gamma",)),
        (5, (3, 7, 25), ("gamma1", "gamma2", "crossover1")),
        (6, (7, 3, 18, 5), ("gamma1", "gamma2", "crossover1", "sharpness")),
    ],
)
def test_each_ansatz_recovers_its_own_parameters(size, shape, names):
    truth = paper(4, 2e-6, *shape)
    curve = fit(counts_of(truth, rates=[1e-3], failures=10**7), ansatz=size, onset_weight=4)
    assert curve.parameters["onset_fraction"] == pytest.approx(2e-6, rel=0.01)
    assert [curve.parameters[name] for name in names] == pytest.approx(
        shape[: len(names)], rel=0.01
    )
    assert curve.rate(1e-6).value == pytest.approx(rate(truth, 1e-6), rel=0.01, abs=0)


def test_a_second_crossover_fits_what_one_cannot():
    hazard = 1e-8 * (W / 4) ** 7 * (1 + (W / 9) ** 2) ** -3 * (1 + (W / 60) ** 2) ** 5
    counts = counts_of(saturated(hazard, 4), (4, 5, 6, *LADDER, 100, 130, 160))
    one, two = (fit(counts, ansatz=size, onset_weight=4) for size in (5, 7))
    assert two.deviance < 0.1 < 1000 < one.deviance
    assert two.parameters["crossover1"] == pytest.approx(9, rel=0.02)


def test_explicit_terms_free_the_lowest_weights():
    truth = paper(3, 1e-5, 4.5)
    truth[3:5] *= [0.01, 0.3]
    curve = fit(counts_of(truth, (3, 4, *LADDER)), ansatz=3, explicit_terms=2, onset_weight=3)
    assert curve.deviance < 0.01
    assert [curve.parameters[name] for name in ("f(3)", "f(4)", "gamma")] == pytest.approx(
        [*truth[3:5], 4.5], rel=1e-3
    )


def test_chi2_is_the_papers_least_squares():
    counts = counts_of(paper(4, 2e-6, 5), failures=8, rng=np.random.default_rng(1))
    w, shots, errors = np.array([(pt.weight, pt.shots, pt.errors) for pt in counts.points]).T
    seen = errors / shots
    w, shots, seen = (x[(seen > 0) & (seen < 1)] for x in (w, shots, seen))
    best = least_squares(
        lambda x: (paper(4, np.exp(x[0]), x[1])[w] - seen) / np.sqrt(seen * (1 - seen) / shots),
        [-13, 5],
    ).x
    curve = fit(counts, ansatz=3, onset_weight=4, objective="chi2")
    assert curve.parameters["gamma"] == pytest.approx(best[1], rel=1e-3)
    assert curve.deviance > fit(counts, ansatz=3, onset_weight=4).deviance + 0.1


@pytest.mark.parametrize("size", [None, 3])
def test_direct_samples_reveal_the_onset_weight(size):
    counts = counts_of(paper(3, 1e-5, 5), rates=[1e-5, 3e-5, 1e-4], failures=10**4)
    assert fit(counts, ansatz=size).onset_weight == 3


def test_weights_without_failures_rule_out_lighter_onsets():
    unsure, sure = (fit(counts_of(BINOMIAL, w, failures=300)) for w in (LADDER, (3, 4, *LADDER)))
    assert unsure.onset_range[0] < 4
    assert "not known" in unsure.warnings[0]
    assert sure.rate(1e-6).high < 2 * rate(BINOMIAL, 1e-6) < unsure.rate(1e-6).high / 10


def test_the_optimal_onset_bounds_or_pins_the_fit():
    counts, bound = counts_of(BINOMIAL, LADDER[3:], failures=100), (4, 1.9e-6)
    assert fit(counts).spectrum(4).low < 1e-6
    assert fit(counts, onset_bound=bound).spectrum(4).low >= 1.9e-6
    pinned = fit_stage(counts, FitSettings(pin_onset=True), onset_bound=bound).spectrum(4)
    assert [pinned.low, pinned.value, pinned.high] == pytest.approx([1.9e-6] * 3, rel=5e-3)


def test_splitting_counts_only_when_asked_to():
    counts = counts_of(BINOMIAL, LADDER[4:], failures=100)
    measured = {w: Estimate(*BINOMIAL[w] * np.array([1, 0.9, 1.1])) for w in (4, 5, 6)}
    alone, joint = (
        fit_stage(counts, FitSettings(use_splitting=use), measured=measured).spectrum(4)
        for use in (False, True)
    )
    assert alone == fit(counts).spectrum(4)
    assert 1.5e-6 < joint.low < 2e-6 < joint.high < 2.6e-6 < alone.high
    assert fit_stage(counts, FitSettings(), lightest_failure=3).onset_range[1] == 3


def rare_onset():
    spectrum = BINOMIAL.copy()
    spectrum[3] = 1e-9
    return spectrum


@pytest.mark.parametrize("repeats", [2, pytest.param(60, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize(
    ("truth", "onset"),
    [
        (BINOMIAL, 4),
        (paper(4, 2e-6, 4.5), 4),
        (saturated(1e-6 * comb(W, 3) + 2e-7 * comb(W, 5), 3), None),
        (rare_onset(), None),
    ],
    ids=["binomial", "power law", "two mechanisms", "rare onset"],
)
def test_intervals_hold_the_truth_far_below_the_data(truth, onset, repeats):
    rng, held = np.random.default_rng(5), []
    for _ in range(repeats):
        curve = fit(counts_of(truth, failures=200, rng=rng), onset_weight=onset)
        near, far = curve.rate(1e-3), curve.rate(1e-7)
        assert near.high < 1.25 * near.low
        held.append([r.low < rate(truth, p) < r.high for r, p in ((near, 1e-3), (far, 1e-7))])
    assert np.mean(held, axis=0).min() >= 0.85


def test_counts_that_no_smooth_curve_follows_are_called_out():
    truth = BINOMIAL * (1 + 0.3 * (-1) ** W)
    curve = fit(counts_of(truth, range(8, 40), failures=5000), onset_weight=4)
    assert curve.poor
    assert curve.p_value < 1e-6
    assert "Poor fit" in curve.warnings[0]
    assert curve.rate(1e-3).low < rate(truth, 1e-3) < curve.rate(1e-3).high


def test_failure_rates_above_a_random_guess_raise_the_ceiling():
    curve = fit(counts_of(BINOMIAL / 0.75, failures=1000), onset_weight=4)
    assert curve.spectrum(80).value == pytest.approx(BINOMIAL[80] / 0.75, rel=0.02)
    assert "random guess" in curve.warnings[0]


def test_derived_figures_match_their_definitions():
    counts = counts_of(BINOMIAL)
    curve = fit(Counts(faults=N, observables=2, points=counts.points, rounds=5), onset_weight=4)
    crossing = curve.pseudothreshold()
    assert rate(BINOMIAL, crossing.value) == pytest.approx(crossing.value, rel=0.01)
    assert crossing.low < crossing.value < crossing.high
    each = curve.rate_per_round(2e-3).value
    assert 0.75 * (1 - (1 - each / 0.75) ** 5) == pytest.approx(rate(BINOMIAL, 2e-3), rel=0.01)
    terms = BINOMIAL * binom.pmf(W, N, 3e-4) / rate(BINOMIAL, 3e-4)
    assert curve.unsampled_share(3e-4) == pytest.approx(1 - terms[list(LADDER)].sum(), abs=0.005)
    assert curve.extrapolated_share(3e-4) == pytest.approx(terms[:8].sum(), abs=0.005)


def test_a_billion_faults_and_a_deep_onset():
    def f(w):
        return -math.expm1(-1e-75 * math.comb(w, 30))

    weights = np.geomspace(3000, 4000, 9).astype(int).tolist()
    points = [Point(weight=w, shots=round(1e4 / f(w)), errors=10**4) for w in weights]
    curve = fit(Counts(faults=10**9, observables=99, points=tuple(points)), onset_weight=30)
    exact = 1e-75 * 1e-6**30 / math.factorial(30)
    assert 0 < curve.rate(1e-15).low < exact < curve.rate(1e-15).high < 1e-250
    assert curve.rate(0.3).value == pytest.approx(1)


@pytest.mark.parametrize("postselected", [[2], [0, 3, 6], range(8)])
def test_post_selected_rates_are_per_kept_shot(postselected):
    length = 9 if len(postselected) < 8 else 4
    chosen = np.array(postselected)[: length - 1]
    system = repetition(length, np.arange(length) + 6, postselected=chosen)
    decoder = Matching(system)
    curve = fit(sample(system, decoder, shots=300_000, seed=2))
    for p in (1e-4, 1e-2):
        kept, found = acceptance(system, p).value, curve.rate(p)
        assert 0.995 * found.low < exact_rate(system, decoder, p) / kept < 1.005 * found.high
        assert found.high < 1.5 * found.low
        assert curve.discard_rate(p).value == pytest.approx(1 - kept, rel=0.03)


def test_a_spectrum_that_zigzags_is_sampled_at_every_weight_or_warned_of():
    system = repetition(7, [4, 5, 6, 4, 5, 6, 3], divisor=5, postselected=np.array([0]))
    decoder = Matching(system)
    sparse = fit(sample_weights(system, decoder, [2, 3, 4, 6, 9, 20]))
    assert any("weights 1, 5, 7, 8, 10, 11, 12 too" in warning for warning in sparse.warnings)
    for p in (0.2, 0.8):
        truth = exact_rate(system, decoder, p) / acceptance(system, p).value
        assert sparse.rate(p).low < truth < sparse.rate(p).high
    curve = fit(sample(system, decoder, shots=100_000))
    assert not any("odd and even" in warning for warning in curve.warnings)
    found = curve.rate(0.2)
    assert found.low < exact_rate(system, decoder, 0.2) / acceptance(system, 0.2).value < found.high


def test_a_zigzag_that_lasts_widens_the_interval_at_heavy_weights():
    # Odd weights are kept 20 times less often, and only even ones are sampled above 12.
    weights, faults, q = np.arange(1, 200), 10**6, 4e-5
    kept = 0.9**weights * np.where(weights % 2, 0.05, 1)
    failing = np.minimum((weights / 60) ** 3, 0.5)
    points = [
        Point(weight=w, shots=10**8, discards=round(1e8 * (1 - a)), errors=round(1e8 * a * f))
        for w, a, f in zip(weights.tolist(), kept, failing, strict=True)
        if w <= 12 or w in (16, 24, 32, 48, 64)
    ]
    rate = fit(Counts(faults=faults, observables=1, points=tuple(points))).rate(q)
    chances = binom.pmf(weights, faults, q) * kept
    assert rate.low < chances @ failing / chances.sum() < rate.high
    assert rate.high > 5 * rate.low


@pytest.mark.parametrize("mean", [3, 500, 10**8])
def test_heavy_post_selection_of_a_huge_system_thins_the_faults(mean):
    # Each fault survives with probability 1/2, and the kept ones fail as in BINOMIAL.
    points = []
    for w in (1, 2, 3, *LADDER):
        kept = round(1e5 / BINOMIAL[w]) if BINOMIAL[w] else 10**12
        errors = round(kept * BINOMIAL[w])
        points.append(Point(weight=w, shots=kept << w, discards=(kept << w) - kept, errors=errors))
    curve = fit(Counts(faults=10**10, observables=2, points=tuple(points)), onset_weight=4)
    exact = 0.75 - (0.75 - BINOMIAL) @ binom.pmf(W, 10**10, mean / 2e10)
    assert curve.rate(mean / 1e10).value == pytest.approx(exact, rel=0.05)


def test_direct_samples_alone_can_be_fitted_with_discards():
    system = repetition(7, np.full(7, 40), postselected=np.array([2]))
    decoder = Matching(system)
    curve = fit(sample_rates(system, decoder, [2e-3, 3e-3, 5e-3, 8e-3], max_errors=400, seed=1))
    truth = exact_rate(system, decoder, 1e-3) / acceptance(system, 1e-3).value
    assert truth / 3 < curve.rate(1e-3).low < truth < curve.rate(1e-3).high < 3 * truth


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ((2, 3), {}, "no shot failed"),
        ((20,), {}, "failures at 2 or more"),
        ((10, 20), {"ansatz": 5}, "failures at 4 or more"),
        (LADDER, {"onset_weight": 9}, "failures of weight 8"),
        (LADDER, {"ansatz": 4}, "ansatz must be"),
        (LADDER, {"objective": "chi2"}, "need an ansatz"),
        (LADDER, {"onset_fraction": 1e-6}, "needs its onset weight"),
    ],
)
def test_what_cannot_be_fitted_is_refused(weights, options, message):
    with pytest.raises(InputError, match=message):
        fit(counts_of(BINOMIAL, weights), **options)

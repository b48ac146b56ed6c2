import math

import numpy as np
import pytest
import scipy.linalg
from scipy.stats import binom

from exact import exact_rate, exact_spectrum, make_system, repetition
from failfast.core._counts import Counts, Point
from failfast.core._errors import InputError
from failfast.decoders._matching import Matching
from failfast.sampling._acceptance import acceptance
from failfast.sampling._api import sample_weights
from failfast.spectrum._composite import composite_spectrum
from failfast.spectrum._formulas import fit_corrected_power_law, fit_power_law
from failfast.spectrum._transform import transform
from failfast.spectrum._weighted_sum import importance_sum


@pytest.mark.parametrize("multiplicities", [None, [1, 5, 2, 7, 3]])
def test_the_transform_of_the_exact_spectrum_is_the_exact_rate(multiplicities):
    system = repetition(5, multiplicities, divisor=3)
    decoder = Matching(system)
    for p in (1e-4, 0.03, 1.2):
        summed = transform(exact_spectrum(system, decoder), system.faults, p / 3)
        assert summed == pytest.approx(exact_rate(system, decoder, p), rel=1e-9, abs=0)


def test_importance_sampling_bounds_what_it_did_not_sample():
    system = repetition(5, [4, 5, 6, 7, 8])
    decoder, sampled = Matching(system), [1, 3, 4, 6]
    found = importance_sum(sample_weights(system, decoder, sampled, shots=40_000), 0.05)
    b = binom.pmf(np.arange(31), 30, 0.05)
    terms = exact_spectrum(system, decoder) * b
    assert found.sampled.low < terms[sampled].sum() < found.sampled.high < 1.06 * found.sampled.low
    assert found.missing == pytest.approx(1 - b[[0, *sampled]].sum())
    assert terms.sum() - terms[sampled].sum() < found.missing_if_rising
    capped = b[2] * terms[3] / b[3] + b[5] * terms[6] / b[6] + b[7:].sum()
    assert capped < found.missing_if_rising < 1.02 * capped
    assert found.bounds.low < terms.sum() < found.bounds.high


def test_importance_sampling_is_per_kept_shot():
    system = repetition(5, [2, 3, 2, 3, 2], postselected=np.array([1]))
    decoder = Matching(system)
    found = importance_sum(sample_weights(system, decoder, range(1, 13), shots=30_000), 0.1)
    truth = exact_rate(system, decoder, 0.1) / acceptance(system, 0.1).value
    assert found.sampled.value == pytest.approx(truth, rel=0.04)
    assert found.missing == 0


def direct(formula, rates):
    points = (Point(p=p, shots=10**13, errors=round(1e13 * formula(p))) for p in rates)
    return Counts(faults=1000, observables=1, points=tuple(points))


def test_the_formulas_recover_their_parameters():
    rates = [1e-3, 1.5e-3, 2e-3, 3e-3, 4e-3]
    power = fit_power_law(direct(lambda p: 3e4 * p**3.5, rates))
    assert (power.exponent, power.rate(1e-6)) == pytest.approx((3.5, 3e-17), rel=1e-4, abs=0)
    counts = direct(lambda p: p**4 * np.exp(11 + 1800 * p - 1e4 * p**2), rates)
    corrected = fit_corrected_power_law(counts, distance=8)
    assert corrected.coefficients == pytest.approx((11, 1800, -1e4), rel=1e-3)
    assert corrected.deviance < 0.01 < 1e6 < fit_power_law(counts, exponent=4).deviance
    with pytest.raises(InputError, match="3 or more error rates"):
        fit_corrected_power_law(direct(lambda p: p**2, rates[:2]), distance=4)


def test_the_composite_spectrum_is_that_of_the_joint_system():
    systems = repetition(3, [2, 3, 4]), repetition(5, [1, 2, 1, 3, 2])
    checks, actions = (
        scipy.linalg.block_diag(*(getattr(s, name).to_sparse().toarray() for s in systems))
        for name in ("checks", "actions")
    )
    joint = make_system(checks, actions, np.concatenate([s.multiplicities for s in systems]))
    parts = [(np.log(exact_spectrum(s, Matching(s)) + 1e-300).take, s.faults) for s in systems]
    expected = exact_spectrum(joint, Matching(joint))
    assert composite_spectrum(*parts, range(19)) == pytest.approx(expected, abs=1e-12)


def test_the_bounds_of_an_importance_sum_do_not_guess_what_post_selection_keeps():
    # Sixteen faults on one detector beside a repetition code of length 4, all post-selected.
    shots, points = 10**7, []
    for weight in range(3, 13):
        passing = (weight % 2 == 0) * shots / math.comb(20, weight)
        errors = round(passing * math.comb(16, max(weight - 4, 0)))
        discards = shots - errors - round(passing * math.comb(16, weight))
        points.append(Point(weight=weight, shots=shots, errors=errors, discards=discards))
    bounds = importance_sum(Counts(faults=20, observables=1, points=tuple(points)), 0.1).bounds
    truth = 0.1**4 / (0.1**4 + 0.9**4)
    assert truth / 3 < bounds.low < truth < bounds.high

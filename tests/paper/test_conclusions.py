import math

import pytest

import failfast
from failfast.core import Estimate, ratio_of
from failfast.paper._conclusions import Check, Finding, optimal_fraction
from failfast.paper._measured import lightest_met, measured_fractions, measured_rates


@pytest.mark.slow
def test_the_measured_spectrum_is_that_of_the_closed_form():
    """Matching fails on half of the halves of the 2d straight loops of an unrotated torus."""
    result = failfast.analyze("ut8-bitflip", p=[1e-2, 1e-4], precision=0.1, progress=False)
    fractions = measured_fractions(result)
    exact = 2 * 8 * math.comb(8, 4) / 2 / math.comb(128, 4)
    assert fractions[4].value == pytest.approx(exact, rel=0.1)
    decoder = failfast.Matching(result.system)
    (point,) = failfast.sample_weights(result.system, decoder, [6], shots=200_000).points
    assert fractions[6].low < point.estimate.high
    assert point.estimate.low < fractions[6].high < 1.5 * fractions[6].low
    assert lightest_met(result, failfast.Counts(faults=128, observables=2, points=(point,))) == 4
    assert measured_rates(result, "").x.tolist() == [1e-4, 1e-2]


@pytest.mark.parametrize(
    ("low", "high", "basis", "verdict"),
    [
        (1.1, 2.9, "measured", "holds"),
        (1.1, 2.9, "fitted", "holds"),
        (1.1, 2.9, "extrapolated", "open"),
        (0.9, 2.0, "measured", "open"),
        (2.0, 3.1, "measured", "open"),
        (0.5, 0.9, "measured", "fails"),
        (3.1, 9.0, "measured", "fails"),
        (3.1, 9.0, "extrapolated", "open"),
    ],
)
def test_a_claim_is_settled_only_by_a_whole_interval(low, high, basis, verdict):
    found = Finding(Estimate(math.sqrt(low * high), low, high), basis)
    assert Check("", "", "", found, (1, 3)).verdict == verdict


def test_the_interval_of_a_ratio_adds_the_reaches_that_push_the_same_way():
    above, below = Estimate(6, 6 / math.e**3, 6), Estimate(2, 2 / math.e, 2 * math.e**4)
    ratio = ratio_of(above, below)
    assert (ratio.value, ratio.low, ratio.high) == pytest.approx((3, 3 / math.e**5, 3 * math.e))


@pytest.mark.parametrize(("complete", "verdict"), [(True, "holds"), (False, "open")])
def test_a_decoder_is_not_shown_to_lie_far_above_an_onset_that_is_only_a_floor(complete, verdict):
    onset = failfast.Onset(weight=2, fails=9, faults=10, divisor=1, complete=complete)
    found = ratio_of(Estimate(20, 19, 21), optimal_fraction(onset))
    assert found.value == pytest.approx(100)
    assert Check("", "", "", Finding(found, "measured"), (10, math.inf)).verdict == verdict

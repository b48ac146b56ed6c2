"""What a case's fit takes from the other techniques."""

from dataclasses import replace

import failfast
from exact import exact_spectrum, repetition
from failfast.analysis._fit.constrained import fit_case
from failfast.spectrum._settings import FitSettings


def test_an_odd_distance_sets_no_floor_for_a_decoder_that_fails_on_lighter_sets():
    system = repetition(5, [2, 2, 300, 300, 300], divisor=15)
    decoder = failfast.Matching(system)
    onset = failfast.find_onset(system)
    assert onset.conditional
    counts = failfast.sample_weights(system, decoder, [8, 16, 32, 64], shots=20_000)
    fit = fit_case(FitSettings(), counts, onset, None)
    assert exact_spectrum(system, decoder)[3] < onset.fraction
    unbound = fit_case(FitSettings(), counts, replace(onset, fails=0), None)
    assert fit.rate(1e-4) == unbound.rate(1e-4)


def test_a_fit_that_is_pinned_to_a_mere_bound_says_so():
    system = repetition(6, [3] * 6)
    onset = failfast.find_onset(system)
    counts = failfast.sample_weights(system, failfast.Matching(system), [3, 4, 6], shots=2000)
    for bound in (False, True):
        pinned = FitSettings(pin_onset=True)
        fit = fit_case(pinned, counts, replace(onset, bound=bound), None)
        assert any("pinned to a lower bound" in text for text in fit.warnings) == bound

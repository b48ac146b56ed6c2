"""A fit takes enumerated weights as they are, and never reads under what is proven."""

import math
from dataclasses import replace

import numpy as np
import pytest

import failfast
from failfast.analysis import fitted_kind
from failfast.core import log_choose

FAULTS, BURST = 10**6, 1e-11


def with_a_rare_pair():
    """The bulk of the failures begins at weight 5, far from a few pairs that fail as well."""

    def spectrum(w):
        hazard = 1e-6 * np.exp(log_choose(w, 5)) + BURST * np.exp(log_choose(w, 2))
        return -0.5 * np.expm1(-2 * hazard)

    rng, shots = np.random.default_rng(3), 10**7
    points = (
        failfast.Point(weight=w, shots=shots, errors=int(rng.binomial(shots, spectrum(w))))
        for w in (7, 9, 12, 16, 22, 30, 44)
    )
    sets = [math.comb(FAULTS, w) for w in (1, 2)]
    enumerated = (
        failfast.Point(weight=1, shots=sets[0]),
        failfast.Point(weight=2, shots=sets[1], errors=round(BURST * sets[1])),
    )
    counts = failfast.Counts(
        faults=FAULTS, observables=1, points=tuple(points), enumerated=enumerated
    )
    return counts, spectrum


def test_no_curve_is_forced_through_an_enumerated_weight():
    counts, spectrum = with_a_rare_pair()
    fit = failfast.fit(counts)
    exact = counts.enumerated[1].errors / counts.enumerated[1].shots
    assert [*vars(fit.spectrum(2)).values()] == pytest.approx([exact] * 3, rel=1e-12, abs=0)
    assert (fit.onset_weight, fit.onset_range, fit.poor) == (2, (2, 2), False)
    for weight in (3, 4, 5, 6):
        assert fit.spectrum(weight).low <= spectrum(weight) <= fit.spectrum(weight).high


def test_a_rate_from_weights_without_a_sampled_failure_is_no_estimate():
    counts, _ = with_a_rare_pair()
    fit = failfast.fit(counts)
    kinds = [fitted_kind(fit, mean / FAULTS) for mean in (1e-9, 0.5, 15)]
    assert kinds == ["estimate", "extrapolation", "interpolation"]


def test_counts_past_63_bits_are_read_fitted_and_written(tmp_path):
    counts, _ = with_a_rare_pair()
    sets = [math.comb(FAULTS, w) for w in (3, 4)]
    heavy = (
        failfast.Point(weight=w, shots=n, errors=n // share)
        for w, n, share in zip((3, 4), sets, (3 * 10**10, 2 * 10**10), strict=True)
    )
    counts = replace(counts, enumerated=(*counts.enumerated, *heavy))
    for sinter in (False, True):
        failfast.write_counts(counts, tmp_path / "counts.csv", sinter=sinter)
        assert failfast.read_counts(tmp_path / "counts.csv") == counts
    assert sets[1] > 2**63
    assert counts.enumerated[3].estimate.value == pytest.approx(5e-11, rel=1e-6, abs=0)
    assert failfast.fit(counts).spectrum(4).value == pytest.approx(5e-11, rel=1e-6, abs=0)
    assert failfast.importance_sum(counts, 1e-9).bounds.low > 0

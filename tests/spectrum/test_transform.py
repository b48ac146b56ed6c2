import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.special import logsumexp

from failfast.core._binomial import log_choose
from failfast.spectrum._transform import log_transform, quadrature, transform


@pytest.mark.parametrize("n", [0, 1, 7, 199, 200, 5000, 10**9])
def test_log_choose_matches_exact_integers(n):
    for k in {0, 1, 5, min(n // 2, 900), n - 1, n}:
        if 0 <= k <= n:
            assert log_choose(n, k) == pytest.approx(math.log(math.comb(n, k)), abs=1e-10)
    assert log_choose(n, n + 1) == -np.inf


def test_a_billion_faults_and_a_rate_near_the_smallest_float():
    faults, q = 10**9, Decimal("1e-15")
    with localcontext(prec=60):
        terms = (math.comb(faults, w) * q**w * (1 - q) ** (faults - w) for w in range(41, 60))
        exact = float(sum(terms) / 10**5)
    assert 1e-302 < exact < 1e-299
    assert transform([0] * 41 + [1e-5], faults, float(q)) == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.parametrize("q", [1e-14, 1e-9, 3e-7, 1e-4])
@pytest.mark.parametrize("onset", [3, 150])
def test_binomial_moments_have_their_closed_form(q, onset):
    faults = 10**9
    exact = log_choose(faults, onset) + onset * math.log(q) - 1500
    summed = log_transform(lambda w: log_choose(w, onset) - 1500, faults, q)
    assert summed == pytest.approx(exact, abs=1e-8)
    weights, log_b = quadrature(faults, q, onset)
    assert logsumexp(log_b + log_choose(weights, onset) - 1500) == pytest.approx(exact, abs=1e-8)
    assert len(weights) < 700

"""A long code in which most of the noise is loud and held, against a closed form."""

import numpy as np
import pytest
import stim
from scipy.stats import binom

import failfast


@pytest.mark.slow
def test_walks_are_found_where_the_mild_discounts_keep_none():
    """Listed logical errors, which would take their place, read 1e11 times too low."""
    bits, held, loud, quiet, p = 61, 40, 0.1, 1e-3, 1e-7
    is_held = np.isin(np.arange(bits), np.random.default_rng(0).permutation(bits)[:held])
    ends = ["L0", *(f"D{k}" for k in range(bits - 1)), ""]
    errors = (f"error[fixed]({loud})" if each else f"error({quiet})" for each in is_held)
    text = "\n".join(f"{error} {ends[k]} {ends[k + 1]}" for k, error in enumerate(errors))
    system = failfast.System.from_dem(stim.DetectorErrorModel(text), p_ref=quiet, hold="fixed")
    i, j = np.ogrid[: held + 1, : bits - held + 1]
    weights = i * np.log(1 / loud - 1) + j * np.log(1 / quiet - 1)
    chances = binom.pmf(i, held, loud) * binom.pmf(j, bits - held, p)
    exact = chances[2 * weights > weights.max()].sum()
    found = failfast.sample_failures(system, failfast.Matching(system), p=p, max_decodes=20_000)
    assert found.complete
    assert found.rate(p).low <= exact <= found.rate(p).high < 100 * exact

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from exact import make_system, repetition
from failfast.core._errors import InputError
from failfast.sampling._acceptance import acceptance
from failfast.sampling._draw import draw_rate, draw_weight


@pytest.mark.parametrize("weight", [1, 2, 3, 6])
def test_sets_are_uniform_over_distinct_expanded_faults(weight):
    system = repetition(4, [1, 3, 2, 1])
    owners = system.columns_of(np.arange(7)).tolist()
    expected = Counter(itertools.combinations(owners, weight))
    rows = draw_weight(system, weight, 40_000, np.random.default_rng(1)).columns.reshape(-1, weight)
    seen = Counter(map(tuple, np.sort(rows).tolist()))
    assert seen.keys() == expected.keys()
    scale = 40_000 / math.comb(7, weight)
    assert chisquare([seen[k] for k in expected], [n * scale for n in expected.values()])[1] > 1e-3


@pytest.mark.parametrize("columns", [2, 50, 700])
def test_the_full_set_holds_every_copy_once(columns):
    rng = np.random.default_rng(columns)
    system = repetition(columns, rng.choice([1, 2, 90], columns))
    assert np.array_equal(
        np.bincount(draw_weight(system, system.faults, 1, rng)[0]), system.multiplicities
    )
    assert draw_weight(system, 0, 3, rng).weights.tolist() == [0, 0, 0]
    with pytest.raises(InputError, match="weight"):
        draw_weight(system, system.faults + 1, 1, rng)


def test_small_batches_of_a_huge_system_follow_the_multiplicities():
    system = repetition(400, np.tile([10**9, 3 * 10**9], 200))
    rng = np.random.default_rng(2)
    columns = np.concatenate([draw_weight(system, 20, 5, rng).columns for _ in range(300)])
    expected = system.multiplicities / system.faults * len(columns)
    assert chisquare(np.bincount(columns), expected)[1] > 1e-3


def test_direct_draws_flip_each_column_with_its_probability():
    system = make_system(np.eye(3), np.ones((1, 3)), [1, 4, 9], divisor=3)
    flips = system.checks.flips(draw_rate(system, 0.3, 200_000, np.random.default_rng(3)))
    seen = np.unpackbits(flips, axis=1, count=3, bitorder="little").mean(axis=0)
    assert seen == pytest.approx((1 - 0.8 ** np.array([1, 4, 9])) / 2, abs=0.004)


def test_acceptance_of_small_clusters_is_exact():
    system = repetition(7, [1, 2, 3, 1, 5, 2, 1], postselected=np.array([0, 1, 4]))
    odd = system.column_probabilities(0.07)
    exact = math.prod(odd[run].prod() + (1 - odd[run]).prod() for run in ([0, 1, 2], [4, 5]))
    kept = acceptance(system, 0.07)
    assert kept.low == kept.high == pytest.approx(exact, rel=1e-12)
    assert acceptance(repetition(3), 0.1).value == 1


def test_acceptance_of_a_large_cluster_is_sampled():
    system = repetition(24, np.full(24, 6), postselected=np.arange(22))
    odd = system.column_probabilities(0.01)[:23]
    kept = acceptance(system, 0.01)
    assert kept.low - 1e-15 < odd.prod() + (1 - odd).prod() < kept.high < 1.01 * kept.low

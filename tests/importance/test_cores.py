import itertools

import numpy as np
import pytest

from exact import failing_patterns, make_system
from failfast import BpOsd, InputError
from failfast.events import Event
from failfast.importance._cores import Cores
from failfast.importance._noise import with_noise
from failfast.system._faults import FaultSets


def hypergraph(seed, **fields):
    rng = np.random.default_rng(seed)
    checks, actions = rng.random((5, 10)) < 0.4, rng.random((2, 10)) < 0.4
    return make_system(checks, actions, rng.integers(1, 7, 10), **fields)


def test_a_set_holds_a_core_if_its_columns_are_odd():
    cores = Cores.of(hypergraph(0), FaultSets.from_lists([[1, 2], [2, 1], [3], [4, 4, 5], [5]]))
    sets = FaultSets.from_lists([[], [2, 1], [1, 1, 2], [1, 2, 2, 2, 3, 5], [4, 5]])
    assert len(cores) == 3
    assert cores.count(sets).tolist() == [0, 1, 0, 3, 1]


@pytest.mark.parametrize("listed", [0, 5, 600])
def test_boosted_counts_are_those_of_comparing_each_set_with_each_core(listed):
    rng = np.random.default_rng(listed)
    cores = [rng.permutation(12)[: rng.integers(6)] for _ in range(listed)]
    sets, boosts = [rng.permutation(12)[:size] for size in range(13)] * 2, rng.random(listed)
    expected = [boosts @ [{*core} <= {*each} for core in cores] for each in sets]
    found = Cores(FaultSets.from_lists(cores), 12, boosts).boosted_count(FaultSets.from_lists(sets))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(("seed", "postselected"), [(0, []), (1, [0]), (2, [1, 3])])
def test_weights_give_the_probability_of_failures_that_hold_a_core(seed, postselected):
    system, p = hypergraph(seed, postselected=np.array(postselected, dtype=np.int64)), 0.05
    decoder = BpOsd(system)
    listed = [*itertools.combinations(range(5), 2), (7,), (5, 6, 8)]
    patterns = failing_patterns(system, decoder)
    held = np.any([patterns[:, list(core)].all(axis=1) for core in listed], axis=0)
    odd = system.column_probabilities(p)
    exact = np.where(patterns[held], odd, 1 - odd).prod(axis=1).sum()
    cores = Cores.of(system, FaultSets.from_lists(listed))
    faults, logs = cores.draw(system, p, 20_000, np.random.default_rng(seed))
    terms = np.exp(logs) * Event(system, decoder).judge(faults).failed
    error = terms.std() / np.sqrt(len(terms))
    assert abs(terms.mean() - exact) < 3.5 * error < 0.1 * exact


def test_a_core_column_is_held_once_and_the_others_are_ordinary_noise():
    system, shots = make_system([[1, 1]], [[1, 0]], [5, 4]), 40_000
    cores = FaultSets.from_rows(np.zeros((shots, 1)))
    faults = with_noise(system, 0.1, cores, np.random.default_rng(0))
    assert (np.add.reduceat(faults.columns == 0, faults.offsets[:-1]) == 1).all()
    assert np.count_nonzero(faults.columns) / shots == pytest.approx((1 - 0.8**4) / 2, abs=0.007)


def test_bad_cores_are_refused():
    system = hypergraph(0)
    with pytest.raises(InputError, match="outside"):
        Cores.of(system, FaultSets.from_lists([[10]]))
    with pytest.raises(InputError, match="no cores"):
        Cores.of(system, FaultSets.from_lists([])).draw(system, 0.1, 1, np.random.default_rng(0))

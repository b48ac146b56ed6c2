import math
import time
from dataclasses import replace

import numpy as np
import pytest

import brute_force
from brute_force import random_system, rows
from exact import make_system, repetition
from failfast.core import InputError
from failfast.minweight._api import _search_until, find_logicals, find_onset
from failfast.minweight._findings import Findings
from failfast.minweight._problem import problem_of
from failfast.minweight._programming import distance_by_programming
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._symmetry import closure, find_symmetries
from failfast.minweight._tree import Level, direct_route, search_share, summed_route
from failfast.readers._load import load_system
from failfast.tasks._runners import SerialRunner


def assert_lists_all(system, found, distance):
    assert rows(found.lightest) == brute_force.logicals(system, distance)
    if distance % 2:
        assert rows(found.heavier) == brute_force.logicals(system, distance + 1)


def walk(system, route, weight, depth, shares, skips=False):
    level = Level(weight=weight, table_depth=depth, skips_rivals=skips, shares=shares, steps=10**10)
    return Findings.of_shares(
        [search_share(system, route, level, k, None)[0] for k in range(shares)]
    )


@pytest.mark.parametrize("graph", [False, True])
def test_random_systems_agree_with_brute_force(graph):
    distances = set()
    for seed in range(120):
        system = random_system(seed, graph=graph)
        found, distance = find_logicals(system), brute_force.distance(system)
        distances.add(distance)
        assert (found.distance_low, found.distance_high, found.complete) == (
            distance,
            distance,
            True,
        )
        if distance:
            truth = brute_force.logicals(system, distance)
            assert_lists_all(system, found.parts[0].listed, distance)
            assert found.compressed == len(truth)
            assert found.expanded == sum(system.multiplicities[list(s)].prod() for s in truth)
    assert {None, 2, 3, 4, 5, 6} <= distances


def test_any_relaxation_table_and_split_gives_the_same_list():
    for seed in range(150):
        system, rng = random_system(seed), np.random.default_rng(seed)
        if not (distance := brute_force.distance(system)):
            continue
        labels = rng.integers(-1, rng.integers(1, system.detectors + 1), system.detectors)
        labels[0] = 0
        problem = problem_of(system)
        for route in (direct_route(problem, ()), summed_route(problem, (), labels)):
            weight = distance + int(rng.integers(1, 4))
            depth, shares = int(rng.integers(1, 4)), int(rng.integers(1, 6))
            found = walk(system, route, weight, depth, shares, skips=seed % 2 == 0)
            assert found.settled
            assert_lists_all(system, found, distance)


def with_sums(seed):
    """A system in which many columns are the sum of two or three others, as hook errors are."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(11, 15))
    checks = np.eye(size - 1, size, dtype=int) + np.eye(size - 1, size, k=1, dtype=int)
    effects = np.vstack([checks, np.eye(1, size, dtype=int)])
    for _ in range(rng.integers(4, 14)):
        first = rng.integers(effects.shape[1])
        near = np.append(np.flatnonzero(effects[:, first] @ effects), first)
        members = [first, *rng.choice(near if rng.random() < 0.8 else size, rng.integers(1, 3))]
        effects = np.column_stack([effects, effects[:, members].sum(axis=1) % 2])
    effects = rng.permutation(np.unique(effects[:, effects.any(axis=0)], axis=1), axis=1)
    return make_system(effects[:-1], effects[-1:])


@pytest.mark.slow
def test_skipping_rivals_loses_no_logical():
    listed = 0
    for seed in range(300):
        system, rng = with_sums(seed), np.random.default_rng(seed)
        problem = problem_of(system)
        plain = walk(system, direct_route(problem, ()), 14, 1, 1)
        labels = np.minimum(np.arange(system.detectors), rng.integers(5, system.detectors))
        for route in (direct_route(problem, ()), summed_route(problem, (), labels)):
            # Any ranking of the columns will do.
            route = replace(route, orbit_of=rng.permutation(len(route.orbit_of)))
            shares = int(rng.integers(1, 4))
            found = walk(system, route, plain.goal, int(rng.integers(1, 3)), shares, skips=True)
            assert list(map(rows, found.tables)) == list(map(rows, plain.tables))
        listed += len(plain.heavier) > 0
    assert listed > 50


def test_shares_that_lower_their_limits_at_different_times_miss_nothing():
    system = load_system("bb6-bitflip")
    found = walk(system, direct_route(problem_of(system), ()), 9, 2, 97)
    assert found.lightest.shape == (84, 6)


def test_symmetry_and_summing_lose_no_logical_of_a_circuit():
    system = load_system("bb-circuit:l=3,m=3,a=1+x+y,b=1+x^2+y^2,rounds=2")
    problem, found = problem_of(system), find_logicals(system).parts[0]
    assert "summed detectors and symmetry" in found.method
    plain = walk(system, direct_route(problem, ()), found.listed.goal, 1, 1)
    assert list(map(rows, plain.tables)) == list(map(rows, found.listed.tables))


@pytest.mark.parametrize("name", ["rs3-circuit", "rs5-circuit", "ut4x5-bitflip", "rt6-bitflip"])
def test_shortest_cycles_agree_with_the_tree(name):
    system = load_system(name)
    found, problem = find_logicals(system).parts[0], problem_of(system)
    assert found.method == "shortest cycles"
    plain = walk(system, direct_route(problem, ()), found.listed.goal, 2, 1)
    assert list(map(rows, plain.tables)) == list(map(rows, found.listed.tables))
    assert (found.compressed, found.heavier_compressed) == tuple(map(len, plain.tables))


def test_the_rotated_toric_code_follows_its_closed_form():
    found = find_logicals(load_system("rt30-bitflip"))
    assert (found.compressed, found.complete) == (30 + 30 * math.comb(30, 15), True)


def test_integer_programming_gives_the_same_distance():
    for system in [*map(random_system, range(12)), load_system("rs3-circuit")]:
        assert distance_by_programming(system) == find_logicals(system).distance_low


def test_counts_beyond_128_bits_are_exact():
    copies = [10**9 + k for k in range(12)]
    assert find_logicals(repetition(12, copies, divisor=1e12)).expanded == math.prod(copies)


@pytest.mark.parametrize("graph", [False, True])
def test_only_the_last_of_130_observables_can_flip(graph):
    checks = np.eye(3, 4) + np.eye(3, 4, k=1)
    checks = checks if graph else np.vstack([checks, checks[0] != checks[1], checks[0]])
    actions = np.vstack([np.tile([1, 1, 0, 0], (129, 1)), [0, 0, 0, 1]])
    onset = find_onset(make_system(checks, actions))
    assert (onset.weight, onset.restrictions, onset.fails, onset.kind) == (2, 6, 3, "exact")


def test_an_undetectable_error_gives_distance_one():
    system = make_system([[0, 1, 1, 0]], [[1, 0, 1, 0]], [2, 3, 5, 7])
    found = find_logicals(system)
    assert (found.distance_high, found.compressed, found.expanded) == (1, 1, 2)
    assert find_onset(system).fails == brute_force.optimal_fails(system, 1) == 2 + 3


def test_a_system_without_detectors():
    system = make_system(np.zeros((0, 3)), [[1, 0, 1]], [2, 3, 5])
    assert (find_logicals(system).distance_high, find_onset(system).fails) == (1, 7)


@pytest.mark.slow
def test_a_check_with_255_columns():
    hamming = np.arange(1, 256) >> np.arange(8)[:, None] & 1
    system = make_system(np.vstack([hamming, np.ones(255)]), np.eye(255))
    found = find_logicals(system)
    assert (found.distance_high, found.compressed) == (4, 255 * 254 * 252 // 24)


def test_a_system_without_logicals_says_so():
    checks = [[1, 1, 1, 0], [0, 1, 1, 1], [1, 1, 1, 1]]
    system = make_system(checks, [checks[0]])
    found, onset = find_logicals(system), find_onset(system)
    assert (found.distance_low, found.distance_high, found.complete) == (None, None, True)
    assert (onset.weight, onset.fails, onset.fraction, onset.rate(0.1)) == (None, 0, 0, 0)
    assert "never fails" in str(onset)


def test_a_list_that_overflows_is_not_complete(monkeypatch):
    for module in ("_findings", "_tree", "_merge", "_api"):
        monkeypatch.setattr(f"failfast.minweight.{module}.MOST_LISTED", 20)
    found = find_logicals(load_system("bb6-bitflip"))
    assert (found.distance_low, found.distance_high) == (6, 6)
    assert (found.compressed, found.complete) == (20, False)


def test_out_of_time_gives_an_interval_and_a_true_witness():
    system = load_system("bb18-bitflip")
    runner = SerialRunner(system, None)
    found = _search_until(runner, MinweightSettings(), 0, deadline=time.time() - 1)
    assert found.distance_low < 18 <= found.distance_high
    assert not found.complete
    assert problem_of(system).are_logicals(found.parts[0].listed.lightest).all()


@pytest.mark.parametrize("budget", [0, -1, math.nan, math.inf])
def test_a_budget_must_be_positive(budget):
    with pytest.raises(InputError, match="budget"):
        find_onset(repetition(3), budget=budget)


def test_symmetries_are_found_from_shuffled_matrices():
    system, rng = load_system("bb6-bitflip"), np.random.default_rng(0)
    columns = rng.permutation(72)
    checks = system.checks.to_sparse()[rng.permutation(36)][:, columns]
    problem = problem_of(make_system(checks, system.actions.to_sparse()[:, columns]))
    maps = [symmetry.columns for symmetry in find_symmetries(problem)]
    sizes = {len(closure(problem, row[None], maps, 10**6)) for row in _all_lightest(problem)}
    assert max(sizes) >= 36


def _all_lightest(problem):
    system = make_system(problem.checks.to_sparse(), problem.actions.to_sparse())
    return walk(system, direct_route(problem, ()), 6, 2, 1).lightest


def test_false_hints_and_symmetries_of_h_alone_are_refused():
    system = load_system("bb6-bitflip")
    one = make_system(system.checks.to_sparse(), system.actions.to_sparse().tocsr()[[0]])
    hints = (
        np.roll(np.arange(36), 1),
        np.zeros(36, dtype=int),
        np.arange(5),
        *system.layout.shifts,
    )
    hinted = replace(one, layout=replace(one.layout, shifts=hints))
    truth = rows(_all_lightest(problem_of(one)))
    assert 0 < len(truth) < 84
    assert rows(find_logicals(hinted).parts[0].listed.lightest) == truth
    for symmetry in find_symmetries(problem_of(one), hints):
        assert rows(np.sort(symmetry.columns[np.array(list(truth))])) == truth

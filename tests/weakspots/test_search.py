"""The search for weak spots, against enumeration."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import stim

import failfast
import flawed
from exact import exact_rate, exact_spectrum, failing_patterns, make_system, repetition
from failfast.analysis._floors import known_failures
from failfast.events import Event
from failfast.minweight import Orbits
from failfast.system import FaultSets
from failfast.tasks import SerialRunner
from failfast.weakspots import WEAK_SPOTS
from failfast.weakspots._logicals import likely_logicals
from failfast.weakspots._search import find_weak_spots
from failfast.weakspots._settings import WeakSpotSettings


def search(system, decoder=None, effort=10.0, seed=0, **options):
    runner = SerialRunner(system, decoder or failfast.Matching(system))
    return find_weak_spots(runner, WeakSpotSettings(effort=effort), seed, **options)


def random_system(seed):
    """A graph for even seeds and a hypergraph for odd ones; every third is post-selected."""
    rng = np.random.default_rng(seed)
    checks = np.zeros((8, 13), dtype=int)
    for column in checks.T:
        column[rng.choice(8, rng.integers(1, 3 + seed % 2), replace=False)] = 1
    postselected = np.arange(seed % 3 == 0)
    actions, copies = rng.random((2, 13)) < 0.2, rng.integers(1, 9, 13)
    return make_system(checks, actions, copies, divisor=9, postselected=postselected)


@pytest.mark.parametrize("seed", range(8))
def test_what_is_found_and_cleared_is_so(seed):
    system = random_system(seed)
    decoder = failfast.BpOsd(system) if seed % 2 else failfast.Matching(system)
    found, spectrum = search(system, decoder, effort=0.05), exact_spectrum(system, decoder)
    assert Event(system, decoder).judge(found.sets).failed.all()
    for point in found.enumerated:
        assert point.errors / point.shots == pytest.approx(spectrum[point.weight], rel=1e-9)
    assert not spectrum[: found.proven_weight + 1].any()
    assert found.lightest_weight == failing_patterns(system, decoder).sum(axis=1).min()
    known = known_failures(system, found.seen)
    assert known.rate(0.3) <= exact_rate(system, decoder, 0.3)
    assert known.rate(1e-7) == pytest.approx(exact_rate(system, decoder, 1e-7), rel=1e-3)


@pytest.mark.parametrize("length", [9, 10, 41])
def test_the_distance_proves_what_matching_corrects(length):
    assert search(repetition(length), effort=0.01).proven_weight == (length - 1) // 2


@pytest.mark.parametrize("seed", range(4))
def test_the_likeliest_logical_of_each_observable_is_among_those_found(seed):
    system = random_system(2 * seed + 2)
    costs = -np.log(system.column_probabilities(system.p_ref))
    every = np.array(list(itertools.product([0, 1], repeat=system.columns)))
    silent = every[~(every @ system.checks.to_sparse().T % 2).any(axis=1)]
    found = likely_logicals(system, np.arange(2), 1.0, np.random.default_rng(0))
    assert not system.checks.flips(FaultSets.from_lists(found)).any()
    for action in system.actions.to_sparse().toarray():
        own = [costs[logical].sum() for logical in found if action[logical].sum() % 2]
        best = silent[silent @ action % 2 == 1] @ costs
        assert min(own, default=0) == pytest.approx(min(best, default=0))


def test_a_burst_is_found_in_a_code_whose_pairs_are_out_of_reach():
    code = failfast.load_system("bb12-bitflip")
    half = failfast.find_logicals(code).witness[:5]
    matrices = (matrix.to_sparse().toarray() for matrix in (code.checks, code.actions))
    checks, actions = (np.column_stack([m, m[:, half].sum(axis=1) % 2]) for m in matrices)
    system = make_system(checks, actions, [10**6] * 144 + [1], divisor=1e6, p_ref=0.01)
    found = search(system, failfast.Relay(system, legs=20), effort=1.0)
    assert found.cleared_weight < 3
    assert found.lightest_weight <= 3
    assert 144 in found.failing[0]


def test_every_pair_is_decoded_for_a_quick_decoder_that_states_no_cost():
    system = failfast.load_system("rs5-circuit")
    pairs = flawed.distant_pairs(system, 3)
    found = search(system, flawed.Buggy(system, pairs))
    assert found.cleared_weight == 2
    assert {*map(tuple, pairs)} <= {*map(tuple, found.failing[0])}


def test_a_limit_on_the_calls_is_kept():
    system = failfast.load_system("rs5-circuit")
    assert 300 < search(system, max_decodes=700).decodes <= 700


def test_nothing_is_proven_past_a_parallel_edge_that_post_selection_hides():
    code = [
        "error(0.01) D0 L0",
        *(f"error(0.01) D{k} D{k + 1}" for k in range(7)),
        "error(0.01) D7",
    ]
    model = stim.DetectorErrorModel("\n".join([*code, "error(0.01) D8", "error(0.0001) D8 L0"]))
    found = search(failfast.System.from_dem(model, postselect=[8]))
    assert (found.proven_weight, found.lightest_weight) == (0, 2)


def test_the_proof_holds_for_sectors_that_are_decoded_apart():
    apart, alone = (failfast.load_system("rs5-circuit", decoding=d) for d in ("xz", "css"))
    assert search(apart, effort=0.1).proven_weight == search(alone, effort=0.1).proven_weight == 1


def test_suspects_that_fail_are_kept_and_a_wrong_column_is_named():
    system = repetition(41, [1] * 41, p_ref=1e-3)
    runner = SerialRunner(system, flawed.Buggy(system, np.array([[3, 30]])))
    blind, told = (
        find_weak_spots(runner, WeakSpotSettings(effort=1e-4, suspects=sets), 0)
        for sets in ((), ((30, 3), (4, 9)))
    )
    assert blind.lightest_weight != 2
    assert told.failing[0].tolist() == [[3, 30]]
    with pytest.raises(failfast.InputError, match="column 41"):
        find_weak_spots(runner, WeakSpotSettings(suspects=((41,),)), 0)


class WrongOn:
    """Matching, but wrong on the syndromes of these sets."""

    key = "wrong on some"

    def __init__(self, system, sets):
        self.matching = failfast.Matching(system)
        self.wrong = {row.tobytes() for row in system.checks.flips(FaultSets.from_rows(sets))}

    def decode(self, syndromes):
        decoded = self.matching.decode(syndromes)
        wrong = np.array([row.tobytes() in self.wrong for row in syndromes])
        return failfast.Decoded(
            observables=decoded.observables ^ wrong[:, None], valid=decoded.valid
        )

    def offers(self):
        return failfast.Offers(cost=failfast.CostModel(fixed=1e-5))


def test_one_failing_set_is_found_if_its_faults_lie_near_each_other():
    """It is one of 4.5 million, and no two of its faults share a detector."""
    system = repetition(300)
    found = search(system, WrongOn(system, [[100, 102, 104]]), effort=1)
    assert found.cleared_weight < 3
    assert [100, 102, 104] in found.failing[0].tolist()


def test_the_images_of_a_failing_set_are_listed_if_they_fail_too():
    system = failfast.load_system("rt8-bitflip")
    suspect = np.array([3, 40, 59])
    images = Orbits(system).images(suspect)
    wrong = np.unique([suspect, *images[::2]], axis=0)
    runner = SerialRunner(system, WrongOn(system, wrong))
    found = find_weak_spots(runner, WeakSpotSettings(effort=1, suspects=((3, 40, 59),)), 0)
    assert found.cleared_weight < 3
    assert len(images) > 15
    assert np.array_equal(np.unique(found.failing[0], axis=0), wrong)


@pytest.mark.parametrize("converged", [False, True])
def test_what_walks_have_drawn_is_listed_for_chains_that_have_not_converged(converged):
    system = failfast.load_system("rs5-circuit")
    decoder = failfast.Matching(system)
    parts = {
        "importance": failfast.sample_failures(system, decoder, p=1e-6, precision=0.3),
        "splitting": SimpleNamespace(converged=converged),
        "weak_spots": search(system, decoder, effort=1e-4),
    }
    found = SimpleNamespace(part=parts.get, seen=parts["weak_spots"].seen)
    settings = WEAK_SPOTS.support(WeakSpotSettings(effort=1e-4), found, 0)
    listed = find_weak_spots(SerialRunner(system, decoder), settings, 0)
    assert (len(listed.sets) > len(parts["weak_spots"].sets) + 100) != converged
    assert WEAK_SPOTS.support(settings, found, 0) == settings

"""Each move's chain against the exact distribution over failing sets."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.special import comb
from scipy.stats import chisquare

from exact import make_system
from failfast._native import chains
from failfast.core._arrays import pack, unpack
from failfast.decoders._protocol import Decoded
from failfast.events import Event
from failfast.splitting._anneal import SHARES
from failfast.splitting._draws import Failures, rows
from failfast.splitting._walkers import Kernel, Population, blank_memory
from failfast.system._faults import FaultSets

ODDS = 0.22
# Triangles, a hyperedge, two equal columns, an empty one, and unequal multiplicities.
SYSTEM = make_system(
    [[1, 1, 0, 0, 1, 1, 0, 0], [0, 1, 1, 0, 0, 1, 1, 0], [0, 0, 1, 1, 1, 1, 1, 0]],
    [[1, 0, 0, 0, 0, 0, 0, 0]],
    [2, 1, 3, 2, 4, 1, 1, 1],
)


class Arbitrary:
    """Wrong in a way that has no structure for a move to lean on, and invalid on one syndrome."""

    key = "arbitrary"

    def decode(self, syndromes):
        index = unpack(syndromes, 3) @ [1, 2, 4]
        return Decoded(observables=pack(np.isin(index, [1, 2, 7])[:, None]), valid=index != 5)


@pytest.fixture(scope="module")
def exact():
    """All failing sets, and their probabilities among the failures."""
    copies = SYSTEM.multiplicities
    counts = np.array(list(itertools.product(*map(range, copies + 1))))
    sets = [tuple(np.repeat(np.arange(SYSTEM.columns), row).tolist()) for row in counts]
    failed = Event(SYSTEM, Arbitrary()).judge(FaultSets.from_lists(sets)).failed
    mass = (comb(copies, counts) * ODDS**counts).prod(axis=1)[failed]
    return list(itertools.compress(sets, failed)), mass / mass.sum()


def population_of(kernel, sets):
    sets = FaultSets.from_lists(sets)
    verdicts = Event(SYSTEM, Arbitrary()).judge(sets)
    return kernel.population(
        Failures(sets=sets, residual=verdicts.residual, invalid=verdicts.invalid)
    )


def stepped(sets, moves, steps):
    kernel = Kernel(Event(SYSTEM, Arbitrary()))
    walkers = kernel.walkers(population_of(kernel, sets), blank_memory())
    shares = np.array([float(name in moves) for name in SHARES])
    stretch = chains.Stretch(np.log(ODDS), np.log(ODDS), steps, 10**6, 1)
    walkers.anneal(stretch, shares, 0.3, kernel.decode)
    kernel.confirm(Population.of(walkers))
    return [tuple(columns) for columns in walkers.sets]


def assert_distributed(found, sets, probabilities):
    counts = Counter(found)
    assert set(counts) <= set(sets)
    seen, expected = np.array([counts[one] for one in sets]), probabilities * len(found)
    cells = np.where(expected >= 5, np.arange(len(sets)) + 1, 0)
    used = np.unique(cells)
    assert chisquare(np.bincount(cells, seen)[used], np.bincount(cells, expected)[used])[1] > 1e-3


@pytest.mark.parametrize("move", SHARES)
def test_a_move_keeps_the_exact_distribution(exact, move):
    sets, probabilities = exact
    start = [sets[i] for i in np.random.default_rng(0).choice(len(sets), 20_000, p=probabilities)]
    end = stepped(start, [move], steps=150)
    assert np.mean([before != after for before, after in zip(start, end, strict=True)]) > 0.15
    assert_distributed(end, sets, probabilities)


def test_the_moves_together_reach_it_from_one_set(exact):
    sets, probabilities = exact
    assert_distributed(stepped([sets[-1]] * 10_000, SHARES, steps=400), sets, probabilities)


def flipped(kernel, start, memory, steps, seed):
    walkers = kernel.walkers(start, memory)
    walkers.flip(chains.Stretch(np.log(ODDS), np.log(ODDS), steps, 10**6, seed), kernel.decode)
    return walkers


def test_the_flip_chain_reaches_it(exact):
    sets, probabilities = exact
    kernel, memory = Kernel(Event(SYSTEM, Arbitrary())), blank_memory()
    start = population_of(kernel, sets[:1])
    ends = [flipped(kernel, start, memory, 1000, seed).sets[0] for seed in range(10_000)]
    assert_distributed(list(map(tuple, ends)), sets, probabilities)


def test_drawn_waits_give_the_weights_and_transitions_of_the_plain_chain(exact):
    sets, probabilities = exact
    kernel, failing = Kernel(Event(SYSTEM, Arbitrary())), set(sets)
    walkers = flipped(kernel, population_of(kernel, sets[:1]), blank_memory(), 2 * 10**6, 0)
    weights = np.bincount([len(one) for one in sets], probabilities)
    assert sum(walkers.histogram) == walkers.steps == 2 * 10**6
    assert np.divide(walkers.histogram[:7], walkers.steps) == pytest.approx(weights[:7], abs=0.004)
    # In equilibrium as many flips add a fault as take one out.
    removable = [sum(one[:i] + one[i + 1 :] in failing for i in range(len(one))) for one in sets]
    expected = 2 * probabilities @ removable / SYSTEM.faults
    assert walkers.transitions / walkers.steps == pytest.approx(expected, rel=0.01)


def test_walkers_ask_together_and_for_each_syndrome_once(exact):
    batches = []

    def recording(syndromes):
        batches.append(syndromes.ravel().tolist())
        return kernel.decode(syndromes)

    kernel = Kernel(Event(SYSTEM, Arbitrary()))
    walkers = kernel.walkers(population_of(kernel, exact[0][:64]), blank_memory())
    walkers.anneal(chains.Stretch(-1, -1, 500, 100, 0), np.ones(len(SHARES)), 0.3, recording)
    assert sorted(itertools.chain(*batches)) == list(range(8))
    assert len(batches) <= 2
    assert walkers.decodes == 8


def test_a_memory_of_one_slot_costs_calls_but_changes_no_step(exact):
    kernel = Kernel(Event(SYSTEM, Arbitrary()))
    ends = []
    for slots in (1, 1000):
        walkers = kernel.walkers(population_of(kernel, exact[0][:8]), blank_memory(slots))
        stretch = chains.Stretch(-1, -2, 100, 10**6, 0)
        walkers.anneal(stretch, np.ones(len(SHARES)), 0.3, kernel.decode)
        ends.append((rows(Population.of(walkers).sets), walkers.log_weights))
    assert ends[0] == ends[1]


@pytest.mark.parametrize("columns", [[8], [-1], [1, 1]])
def test_the_kernel_refuses_faults_that_do_not_exist(columns):
    one = Population(
        sets=FaultSets.from_lists([columns]), classes=np.ones(1, int), log_weights=np.zeros(1)
    )
    with pytest.raises(IndexError, match="no such fault"):
        Kernel(Event(SYSTEM, Arbitrary())).walkers(one, blank_memory())

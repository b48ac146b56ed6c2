"""Each move and each crossing against the exact distribution over failing sets."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.special import comb
from scipy.stats import chisquare

from failfast._native import chains
from failfast.sampling._kernel import MOVES
from failfast.system import FaultSets

# Triangles, a hyperedge, two equal columns, an empty one, and unequal multiplicities.
CHECKS = np.array([[1, 1, 0, 0, 1, 1, 0, 0], [0, 1, 1, 0, 0, 1, 1, 0], [0, 0, 1, 1, 1, 1, 1, 0]])
ACTIONS = np.eye(1, 8, dtype=int)
COPIES = np.array([2, 1, 3, 2, 4, 1, 1, 1])
CHANCES = np.array([0.3, 0.2, 0.35, 0.1, 0.25, 0.4, 0.15, 0.3])
APART, EXCLUSIVE = np.arange(8), np.array([0, 0, 1, 2, 2, 2, 3, 4])
NONE = np.zeros(0, dtype=int)
ODDS, DOUBT = 0.22, 0.3


def arbitrary(syndromes, actions):
    """Wrong in a way that has no structure for a move to lean on, and invalid on one syndrome."""
    index = syndromes[:, 0]
    return np.where(index == 5, 2, np.isin(index, [1, 2, 7]) ^ actions[:, 0]).astype(np.int64)


def another(syndromes, actions):
    return (np.isin(syndromes[:, 0], [2, 3, 4]) ^ actions[:, 0]).astype(np.int64)


def doubting(syndromes, actions):
    sectors = arbitrary(syndromes, actions)
    return np.where((sectors == 0) & (syndromes[:, 0] > 2), chains.DOUBTFUL, sectors)


def graph_with(sites=APART, postselected=NONE):
    matrices = map(csc_array, (CHECKS, ACTIONS))
    both = (
        chains.Sparse(m.shape[0], m.indptr.astype(int), m.indices.astype(int)) for m in matrices
    )
    return chains.Graph(*both, COPIES, postselected, sites)


def sectors_of(sets, judge):
    counts = np.array([np.bincount(np.array(one, dtype=int), minlength=8) for one in sets])
    syndromes = counts @ CHECKS.T % 2 @ [1, 2, 4]
    return judge(syndromes[:, None].astype("u1"), (counts @ ACTIONS.T % 2).astype("u1"))


def exact(chances, sites=APART, judge=arbitrary, postselected=NONE):
    """The sets of the event, and their probabilities."""
    cases = [[-1, *np.flatnonzero(sites == site)] for site in np.unique(sites)]
    empty, sets, mass = 1 - np.bincount(sites, chances), [], []
    for chosen in itertools.product(*cases):
        columns = [int(column) for column in chosen if column >= 0]
        if not (CHECKS[postselected][:, columns].sum(axis=1) % 2).any():
            sets.append(tuple(columns))
            mass.append(np.where(np.array(chosen) < 0, empty, chances[list(chosen)]).prod())
    sectors = sectors_of(sets, judge)
    mass = mass * np.where(sectors == chains.DOUBTFUL, DOUBT, 1)
    return list(itertools.compress(sets, sectors)), mass[sectors != 0]


def drawn(sets, mass, count):
    return [sets[i] for i in np.random.default_rng(0).choice(len(sets), count, p=mass / mass.sum())]


def arrays(sets, judge=arbitrary):
    flat = FaultSets.from_lists(sets)
    return flat.offsets, flat.columns, sectors_of(sets, judge)


def listed(found):
    return [tuple(found[1][a:b].tolist()) for a, b in itertools.pairwise(found[0])]


def verdicts_of(judge, slots=64):
    def of_sets(offsets, columns):
        return sectors_of(listed((offsets, columns)), judge)

    return chains.Verdicts(of_sets, np.zeros(slots * chains.SLOT_WORDS, dtype=int), 10**9)


def swept(graph, sets, *, moves=MOVES, turns=1, judge=arbitrary, slots=64, **given):
    stay = chains.Bridge(graph, np.ones(8), np.zeros(8))
    own = verdicts_of(judge, slots)
    shares = np.array([float(name in moves) for name in MOVES])
    defaults = {"there": stay, "back": stay, "own": own, "other": own, "sweeps": 1, "returns": 1}
    return chains.sweep(
        arrays(sets, doubting if judge is doubting else arbitrary),
        chains.Moves(chains.Noise(graph, CHANCES), shares, 2.0),
        turns=turns,
        doubt=DOUBT,
        seed=1,
        **{"most_tries": 10**6} | defaults | given,
    )


def assert_distributed(found, sets, mass):
    counts = Counter(found)
    assert set(counts) <= set(sets)
    seen, expected = np.array([counts[one] for one in sets]), mass / mass.sum() * len(found)
    cells = np.where(expected >= 5, np.arange(len(sets)) + 1, 0)
    used = np.unique(cells)
    assert chisquare(np.bincount(cells, seen)[used], np.bincount(cells, expected)[used])[1] > 1e-3


@pytest.mark.parametrize(
    ("sites", "postselected", "judge"),
    [(APART, NONE, arbitrary), (EXCLUSIVE, NONE, doubting), (APART, np.array([2]), arbitrary)],
    ids=["plain", "sites under a screen", "post-selected"],
)
@pytest.mark.parametrize("move", MOVES)
def test_a_move_keeps_the_exact_distribution(move, sites, postselected, judge):
    sets, mass = exact(CHANCES, sites, judge, postselected)
    start, graph = drawn(sets, mass, 10_000), graph_with(sites, postselected)
    end = listed(swept(graph, start, moves=[move], turns=25, judge=judge)[0])
    assert np.mean([before != after for before, after in zip(start, end, strict=True)]) > 0.15
    assert_distributed(end, sets, mass)


def test_the_moves_together_reach_it_from_one_set():
    sets, mass = exact(CHANCES)
    assert_distributed(listed(swept(graph_with(), [sets[-1]] * 5000, turns=100)[0]), sets, mass)


def bridges(graph, sites, start, end):
    common = np.minimum(start, end)
    empty = (1 - np.bincount(sites, common))[sites]
    there = chains.Bridge(graph, common / start, (end - common) / empty)
    return {"there": there, "back": chains.Bridge(graph, common / end, (start - common) / empty)}


@pytest.mark.parametrize("sites", [APART, EXCLUSIVE], ids=["plain", "sites"])
@pytest.mark.parametrize(
    ("factors", "judges"),
    [
        (0.3, (arbitrary, arbitrary)),
        (np.array([0.2, 1, 0.5, 1, 0.1, 1.2, 1, 2]), (arbitrary, arbitrary)),
        (0.4, (arbitrary, another)),
        (0.4, (doubting, doubting)),
        (0.4, (doubting, another)),
    ],
    ids=["down", "held and rising", "another decoder", "screen", "from a screen"],
)
def test_a_crossing_gives_each_failure_its_probability(sites, factors, judges):
    (sets, mass), graph = exact(CHANCES, sites, judges[0]), graph_with(sites)
    own = verdicts_of(judges[0])
    other = own if judges[0] is judges[1] else verdicts_of(judges[1])
    ways, count = bridges(graph, sites, CHANCES, CHANCES * factors), 30_000
    moved, landed, _, weights, *_ = swept(
        graph, drawn(sets, mass, count), judge=judges[0], own=own, other=other, returns=2, **ways
    )
    assert_distributed(listed(moved), sets, mass)
    ends, truth = exact(CHANCES * factors, sites, judges[1])
    index = np.array(list(map(ends.index, listed(landed))))
    weights = weights * mass.sum() / count
    found, variance = (np.bincount(index, weights**power, len(ends)) for power in (1, 2))
    often = np.bincount(index, minlength=len(ends)) > 50
    assert np.mean(((found - truth) ** 2)[often] / variance[often]) < 1.8
    assert found.sum() == pytest.approx(truth.sum(), rel=0.03)


def test_a_count_of_tries_that_is_cut_short_is_reported():
    graph, (sets, mass) = graph_with(), exact(CHANCES)
    ways, start = bridges(graph, APART, CHANCES, CHANCES / 5), drawn(sets, mass, 200)
    assert swept(graph, start, most_tries=1, **ways)[-1]
    assert not swept(graph, start, **ways)[-1]


@pytest.fixture(scope="module")
def whole():
    """All failing sets of whole faults, and their probabilities among the failures."""
    counts = np.array(list(itertools.product(*map(range, COPIES + 1))))
    sets = [tuple(np.repeat(np.arange(8), row).tolist()) for row in counts]
    failed = sectors_of(sets, arbitrary) > 0
    mass = (comb(COPIES, counts) * ODDS**counts).prod(axis=1)[failed]
    return list(itertools.compress(sets, failed)), mass / mass.sum()


def flipped(start, steps, seeds):
    graph = graph_with()
    verdicts, walker = verdicts_of(arbitrary), arrays([start])
    return [chains.flip(walker, graph, verdicts, ODDS, 1, steps, 10**9, seed) for seed in seeds]


def test_the_flip_chain_reaches_it(whole):
    ends = flipped(whole[0][0], 1000, range(10_000))
    assert_distributed([listed(end)[0] for end, _ in ends], *whole)


def test_drawn_waits_give_the_weights_and_transitions_of_the_plain_chain(whole):
    sets, probabilities = whole
    ((_, seen),), failing = flipped(sets[0], 2 * 10**6, [0]), set(sets)
    weights = np.bincount([len(one) for one in sets], probabilities)
    assert sum(seen.histogram) == seen.steps == 2 * 10**6
    assert np.divide(seen.histogram[:7], seen.steps) == pytest.approx(weights[:7], abs=0.004)
    # In equilibrium as many flips add a fault as take one out.
    removable = [sum(one[:i] + one[i + 1 :] in failing for i in range(len(one))) for one in sets]
    expected = 2 * probabilities @ removable / COPIES.sum()
    assert seen.transitions / seen.steps == pytest.approx(expected, rel=0.01)


def test_walkers_ask_together_and_for_each_effect_once():
    batches = []

    def recording(syndromes, actions):
        batches.append((2 * syndromes + actions).ravel().tolist())
        return arbitrary(syndromes, actions)

    swept(graph_with(), exact(CHANCES)[0][:64], turns=500, judge=recording, slots=2**16)
    assert sorted(itertools.chain(*batches)) == list(range(16))
    assert len(batches) <= 3


def test_a_memory_of_one_slot_costs_calls_but_changes_no_step():
    start = exact(CHANCES)[0][:8]
    few, many = (listed(swept(graph_with(), start, turns=100, slots=n)[0]) for n in (1, 1000))
    assert few == many


@pytest.mark.parametrize("column", [8, -1])
def test_the_kernel_refuses_faults_that_do_not_exist(column):
    graph, one = graph_with(), (np.array([0, 1]), np.array([column]), np.ones(1, int))
    with pytest.raises(IndexError, match="no such fault"):
        chains.flip(one, graph, verdicts_of(arbitrary, 1), ODDS, 1, 1, 1, 0)

"""Against enumeration, on small random graphs and hypergraphs."""

import numpy as np
import pytest

import failfast
from exact import failing_patterns, make_system
from failfast.decoders._protocol import Decoded
from failfast.events import Event
from failfast.importance._plan import plan_importance
from failfast.importance._proposal import Pilot
from failfast.importance._settings import ImportanceSettings
from failfast.importance.proposals.walks import Walks
from failfast.importance.proposals.walks._choice import walk_method
from failfast.sampling._acceptance import acceptance
from failfast.system import Sector
from failfast.system._faults import FaultSets
from failfast.tasks._runners import SerialRunner

P = 0.004


def graph(rng, *, nodes=7, edges=13, boundary=True, observables=1, ties=False):
    """A ring, open at the boundary or closed, with random chords. Some of them flip observables."""
    ring = [(i, i + 1) for i in range(nodes)] + [(nodes, 0)] if boundary else []
    ring = ring or [(i, (i + 1) % nodes) for i in range(nodes)]
    steps = rng.integers(1, 3, edges - len(ring))
    starts = rng.integers(0, nodes, len(steps))
    ends = np.array([*ring, *zip(starts, (starts + steps) % (nodes + boundary), strict=True)])
    checks = np.zeros((nodes + 1, edges), dtype=int)
    checks[ends[:, 0], np.arange(edges)] = checks[ends[:, 1], np.arange(edges)] = 1
    actions = np.zeros((observables, edges), dtype=int)
    for row in actions:
        cut = rng.integers(nodes)
        row[:] = (ends[:, 0] <= cut) & ((cut < ends[:, 1]) | (ends[:, 1] < ends[:, 0]))
        row[rng.integers(len(ring), edges)] ^= rng.random() < 0.3
    return checks[:nodes], actions, np.ones(edges) if ties else rng.integers(1, 9, edges)


def two_sectors(rng):
    """Two rings, with columns that act on both."""
    (h1, a1, m1), (h2, a2, m2) = (graph(rng, nodes=4, edges=6) for _ in range(2))
    blocks = np.block([[h1, 0 * h2], [0 * h1, h2], [a1, 0 * a2], [0 * a1, a2]])
    both = blocks[:, rng.integers(0, 6, 3)] + blocks[:, rng.integers(6, 12, 3)]
    whole = np.hstack([blocks, both])
    sectors = tuple(
        Sector(detectors=np.arange(4) + 4 * k, observables=np.array([k])) for k in range(2)
    )
    return make_system(whole[:8], whole[8:], [*m1, *m2, 2, 3, 1], sectors=sectors)


def hypergraph(rng):
    checks, actions = rng.random((7, 14)) < 0.35, rng.random((2, 14)) < 0.3
    return make_system(checks, actions, rng.integers(1, 30, 14), postselected=np.arange(7))


KINDS = {
    "boundary": lambda rng: make_system(*graph(rng)),
    "ties": lambda rng: make_system(*graph(rng, ties=True)),
    "closed": lambda rng: make_system(*graph(rng, boundary=False)),
    "closed ties": lambda rng: make_system(*graph(rng, nodes=8, boundary=False, ties=True)),
    "observables": lambda rng: make_system(*graph(rng, observables=3)),
    "postselected": lambda rng: make_system(*graph(rng), postselected=rng.permutation(7)[:3]),
    "closed postselected": lambda rng: make_system(
        *graph(rng, boundary=False, observables=2), postselected=rng.permutation(7)[:4]
    ),
    "all postselected": lambda rng: make_system(*graph(rng), postselected=np.arange(7)),
    "sectors": two_sectors,
    "undetected": hypergraph,
}


def enumerated(system, decoder, p):
    """The failing sets of odd columns, and the probability of each per kept shot."""
    odd = system.column_probabilities(p)
    every = np.arange(2**system.columns)[:, None] >> np.arange(system.columns) & 1
    fired = every @ system.checks.to_sparse().toarray()[system.postselected].T % 2
    kept = np.where(every[~fired.any(axis=1)], odd, 1 - odd).prod(axis=1).sum()
    patterns = failing_patterns(system, decoder)
    return patterns, np.where(patterns, odd, 1 - odd).prod(axis=1) / kept


def decoder_for(system, rng):
    if system.postselected.size == system.detectors:
        return Silent(system.observables)
    return failfast.Matching(system, prior=float(rng.choice([1e-4, P, 0.02])))


class Silent:
    """Enumeration asks for a decoder even where only silent shots are kept."""

    key = "silent"

    def __init__(self, observables):
        self.width = (observables + 7) // 8

    def decode(self, syndromes):
        flips = np.zeros((len(syndromes), self.width), dtype=np.uint8)
        return Decoded(observables=flips, valid=np.ones(len(syndromes), dtype=bool))


def score(kind, seed, p, work):
    """The estimate's error in standard errors, and its relative standard error."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    system = KINDS[kind](rng)
    decoder = decoder_for(system, rng)
    exact = enumerated(system, decoder, p)[1].sum()
    event = Event(system, decoder)
    if walk_method(system, decoder):
        pilot = Pilot(event=event, p=p, draws=100, rng=rng, kept=None, prepared=(None, None))
        tuning = Walks.tune(pilot)
    else:
        (tuning,) = plan_importance(
            SerialRunner(system, decoder), [p], ImportanceSettings(), seed
        ).tunings
    assert tuning.complete
    kept = 1 if tuning.weighs_kept_shots else acceptance(system, p).value
    trials = int(work / tuning.trial_seconds)
    batch = tuning.draw(event, trials, rng)
    terms = np.bincount(batch.trial_of, batch.weights, trials) / kept
    error = max(terms.std() / np.sqrt(trials), exact / trials)
    return (terms.mean() - exact) / error, error / exact


@pytest.mark.parametrize("kind", KINDS)
def test_there_is_no_bias(kind):
    """At a rate so high that bystanders often touch the core."""
    scores, errors = np.array([score(kind, seed, 2 * P, 0.15) for seed in range(4)]).T
    assert np.abs(scores).max() < 3.7
    assert abs(scores.sum()) < 3.3 * np.sqrt(len(scores))
    assert np.median(errors) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("p", [P, 5 * P])
@pytest.mark.parametrize("kind", KINDS)
def test_there_is_no_bias_on_many_graphs(kind, p):
    scores, _ = np.array([score(kind, seed, p, 0.15) for seed in range(4, 34)]).T
    assert np.abs(scores).max() < 4.2
    assert abs(scores.sum()) < 3.3 * np.sqrt(len(scores))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "undetected"])
def test_every_failure_of_exact_matching_has_a_trail(kind):
    rng = np.random.default_rng([99, list(KINDS).index(kind)])
    system = KINDS[kind](rng)
    decoder = decoder_for(system, rng)
    failures = FaultSets.from_lists(map(np.flatnonzero, failing_patterns(system, decoder)[::3]))
    assert walk_method(system, decoder).covers(failures, Event(system, decoder)).all()


@pytest.mark.parametrize("kind", ["boundary", "closed postselected", "undetected"])
def test_the_stored_failures_give_each_columns_share(kind):
    rng = np.random.default_rng(5)
    system = KINDS[kind](rng)
    decoder = decoder_for(system, rng)
    patterns, probabilities = enumerated(system, decoder, P / 4)
    result = failfast.sample_failures(system, decoder, p=P / 4, precision=0.035)
    rate, found = result.rate(P / 4), result.failures(P / 4)
    assert rate.value == pytest.approx(probabilities.sum(), rel=0.05)
    assert result.lower_bound(P / 4) <= probabilities.sum() * (1 + 1e-9)
    assert not result.upper_bound(P / 4) < probabilities.sum()
    assert len(found.weights) <= 2000
    odd = np.array([np.bincount(row, minlength=system.columns) % 2 for row in found.faults])
    shares = found.weights @ odd / probabilities.sum()
    assert shares == pytest.approx(probabilities @ patterns / probabilities.sum(), abs=0.08)

import itertools

import numpy as np
import pytest

import failfast
from exact import exact_rate, failing_patterns, hypergraph, make_system
from failfast.analysis import Findings, Result
from failfast.analysis._one_call.importance import drawn_alone
from failfast.core import percent
from failfast.decoders import StandIn, hasty, pace_of
from failfast.events import Event
from failfast.importance import SizedDraws
from failfast.importance._draws import Quota
from failfast.importance._plan import ImportancePlan
from failfast.importance._proposal import Pilot
from failfast.importance._result import estimate_importance
from failfast.importance._shards import run_shard
from failfast.importance.proposals.stalls import Stalls
from failfast.importance.proposals.stalls._clusters import Clusters
from failfast.importance.proposals.stalls._search import Kinds, ListStalls
from failfast.minweight import Orbits
from failfast.report._page import render_page
from failfast.sampling import draw_weight
from failfast.sampling._enumerate import enumerate_weight
from failfast.system import FaultSets
from failfast.tasks import SerialRunner


def impatient(system):
    """It stalls, answers wrongly, and overturns right first solutions, all often."""
    return failfast.Relay(system, first_iterations=2, leg_iterations=2, legs=12, solutions=3)


@pytest.mark.parametrize("size", [0, 2, 3, 4])
def test_a_cluster_s_density_is_what_its_weight_assumes(size):
    system, p, trials = hypergraph(0), 0.02, 200_000
    clusters, shares = Clusters(system, p), np.eye(5)[size]
    drawn = clusters.draw(shares, trials, np.random.default_rng(size))
    owners = np.repeat(np.arange(len(drawn)), drawn.weights)
    codes = np.zeros(len(drawn), dtype=np.int64)
    np.bitwise_xor.at(codes, owners, 1 << drawn.columns)
    seen = np.bincount(codes, minlength=2**14)
    common = np.flatnonzero(seen >= 30)
    patterns = common[:, None] >> np.arange(14) & 1
    odd = system.column_probabilities(p)
    ratios = clusters.ratios(FaultSets.from_lists(map(np.flatnonzero, patterns)), 4)[:, size]
    expected = trials * ratios * np.where(patterns, odd, 1 - odd).prod(axis=1)
    assert len(common) > 50
    assert seen[common].sum() == pytest.approx(expected.sum(), rel=0.02)
    assert np.mean((seen[common] - expected) ** 2 / expected) < 1.35


def rate_from(system, decoder, p, listed, seed, work=2.0, boosts=None):
    cores = FaultSets.from_lists(listed)
    kinds = Kinds(
        cores=cores,
        kind_of=np.arange(len(cores)),
        boosts=np.linspace(0.3, 1, len(cores)) if boosts is None else boosts,
        shapes=cores,
        halves=FaultSets.from_lists([]),
        late_share=0.1,
        hard_share=0.6,
        decodes=0,
    )
    event, rng = Event(system, decoder), np.random.default_rng(seed)
    tuning = Stalls.tune(Pilot(event=event, p=p, draws=0, rng=rng, kept=None, prepared=kinds))
    plan, quota = ImportancePlan(tunings=(tuning,)), Quota(work=work, seed=seed, index=0)
    return estimate_importance(plan, [run_shard(SerialRunner(system, decoder), plan, quota)])


def assert_is_near(part, exact):
    """Within 3.5 standard errors, which are small."""
    assert not part.is_floor
    assert abs(part.reading.total - exact) < 1.8 * (part.reading.total - part.reading.rate().low)
    assert part.reading.rate().low > 0.88 * part.reading.total


@pytest.mark.parametrize(
    ("seed", "postselected", "listed"),
    [
        pytest.param(1, [], slice(0), marks=pytest.mark.slow),
        (2, [], slice(12)),
        (3, [4], slice(30)),
        (4, [], slice(None)),
    ],
)
def test_any_list_and_the_clusters_add_up_to_the_exact_rate(seed, postselected, listed):
    system, p = hypergraph(seed, postselected=np.array(postselected, dtype=np.int64)), 0.006
    decoder = impatient(system)
    pairs = list(itertools.combinations(range(13), 2))[listed]
    # The search tries every single fault, so a list is never without those that fail.
    singles = np.flatnonzero(Event(system, decoder).judge(FaultSets.from_rows(np.c_[:14])).failed)
    (part,) = rate_from(system, decoder, p, [*singles[:, None], *pairs], seed).parts
    exact = exact_rate(system, decoder, p)
    assert_is_near(part, exact)

    patterns, odd = failing_patterns(system, decoder), system.column_probabilities(p)
    invalid = (
        Event(system, decoder).judge(FaultSets.from_lists(map(np.flatnonzero, patterns))).invalid
    )
    stalled = np.where(patterns[invalid], odd, 1 - odd).prod(axis=1).sum() / exact
    kinds = part.reading.kinds()
    assert sum(kind.stalled for kind in kinds) == pytest.approx(stalled, abs=0.06)
    assert sum(kind.stalled + kind.wrong for kind in kinds) == pytest.approx(1)


def test_the_audit_counts_failures_whose_first_solution_is_right():
    # Two likely faults explain the rare one, which the first leg finds at once.
    checks = np.array([[1, 1, 0, 1, 0], [1, 0, 1, 0, 1], [0, 1, 1, 0, 0], [0, 0, 0, 1, 1]])
    for copies in itertools.product([1, 30, 300], repeat=3):
        system = make_system(checks, [[1, 0, 0, 0, 0]], [*copies, 60, 90], p_ref=1e-3)
        decoder, p = impatient(system), 4e-4
        patterns, odd = failing_patterns(system, decoder), system.column_probabilities(p)
        sets = FaultSets.from_lists(map(np.flatnonzero, patterns))
        overturned = patterns[~Event(system, hasty(decoder, 100)).judge(sets).failed]
        exact = exact_rate(system, decoder, p)
        if np.where(overturned, odd, 1 - odd).prod(axis=1).sum() > 0.2 * exact:
            break
    else:
        pytest.fail("no system has such failures")
    assert_is_near(rate_from(system, decoder, p, [], 0).parts[0], exact)


@pytest.mark.parametrize("decoding", ["css", "xz"])
def test_a_hasty_decoder_gives_the_first_solution(decoding):
    system = failfast.load_system("bb6-circuit", decoding=decoding, rounds=2)
    syndromes = system.checks.flips(draw_weight(system, 14, 150, np.random.default_rng(0)))
    counted = StandIn(lambda: failfast.Relay(system, legs=30))
    first = failfast.Relay(system, legs=30, solutions=1).decode(syndromes)
    whole, short = (hasty(counted, n).decode(syndromes) for n in (pace_of(counted).longest, 30))
    assert np.array_equal(whole.valid, first.valid)
    assert np.array_equal(whole.observables, first.observables)
    assert 20 < short.valid.sum() < 130
    assert np.array_equal(short.observables[short.valid], first.observables[short.valid])
    if decoding == "css":
        assert np.array_equal(short.valid, whole.iterations <= 30)
    assert counted.decodes == 300


def test_a_subclass_of_relay_is_not_stopped_early():
    class Own(failfast.Relay):
        pass

    assert pace_of(Own(failfast.load_system("bb6-bitflip"))) is None


def test_images_are_shifted_in_space_and_time():
    system = failfast.load_system("bb6-circuit")
    orbits, columns = Orbits(system), np.array([1000, 1001, 1010])
    images = orbits.images(columns)
    assert len(images) in (36 * 4, 36 * 5, 36 * 6, 36 * 7)
    assert len({orbits.name(image) for image in images}) == 1
    fired = np.bitwise_count(system.checks.flips(FaultSets.from_rows(images))).sum(axis=1)
    assert len(set(fired)) == 1


@pytest.mark.slow
def test_the_list_holds_most_of_a_small_code_s_rate():
    source = "bb-circuit:l=3,m=3,a=1+x+y,b=1+x^2+y^2,rounds=2"
    system = failfast.load_system(source)
    decoder = failfast.Relay(system, legs=40)
    result = drawn_alone(
        SerialRunner(system, decoder), [1e-4], 0.2, SizedDraws.within(None, None, stalls=True), 2
    )
    terms = [enumerate_weight(SerialRunner(system, decoder), weight, 1e-5) for weight in (1, 2)]
    q = system.fault_probability(1e-4)
    exact = sum(pt.errors * q**pt.weight for pt in terms)
    (part,) = result.parts
    assert not result.problems
    # Failures of three faults add a few percent.
    assert part.rate.low < 1.08 * exact
    assert exact < part.rate.high < 1.35 * exact
    assert part.covered_share.value > 0.8


@pytest.mark.slow
def test_scattered_wrong_answers_are_not_left_out_in_silence():
    """Half of the 1,580,496 halves of this code's logicals fail, and most are no clusters."""
    system, p = failfast.load_system("bb12-bitflip"), 1e-3
    runner = SerialRunner(system, failfast.Relay(system))
    (part,) = drawn_alone(
        runner, [p], 0.3, SizedDraws.within(2_000_000, None, stalls=True), 0
    ).parts
    at_least = failfast.find_onset(system).rate(p)
    assert part.is_floor
    assert part.rate.high < at_least / 2
    assert part.reading.rate().low < at_least < at_least * 1.2 < part.reading.rate().high


@pytest.mark.slow
def test_the_spread_over_the_decoder_s_seeds_is_foreseen():
    system, p = failfast.load_system("bb12-bitflip"), 1e-5
    runner = SerialRunner(system, failfast.Relay(system))
    (kinds,) = runner.run([ListStalls(p=p, halves=FaultSets.from_lists([]), seed=0)], "")
    light = np.flatnonzero(kinds.cores.weights == kinds.cores.weights.min())
    cores = [kinds.cores[index] for index in light]
    sets = FaultSets.from_lists(cores)
    counts = [Event(system, failfast.Relay(system, seed=k)).fails(sets).sum() for k in range(80)]
    (part,) = rate_from(system, runner.decoder, p, cores, 0, boosts=np.ones(len(cores))).parts
    foreseen = part.reading.seed_spread * part.reading.total / part.covered.value
    assert foreseen == pytest.approx(np.std(counts) / np.mean(counts), rel=0.35)


def test_the_report_says_why_the_decoder_fails():
    system = hypergraph(2)
    decoder = impatient(system)
    drawn = rate_from(system, decoder, 0.006, list(itertools.combinations(range(8), 2)), 0, 0.5)
    found = Findings(system=system, rates=(0.006,), importance=drawn)
    result = Result.of(found, name="small", decoder=decoder.key)
    table = result.table("causes")
    assert sum(table["wrong"]) + sum(table["stalled"]) == pytest.approx(1)
    assert list(table["sets"]).count(0) == 1
    errors = []
    page = render_page([result], lambda name: b"", errors)
    assert not errors
    assert f"does not converge in {percent(sum(table['stalled']))} of the failures" in page

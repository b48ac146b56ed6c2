"""The ladder of confidence, against sums over every set of faults."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from exclusive import P_REF, Code, erasures, flips
from failfast import Matching, System, load_system
from failfast.analysis._findings import Findings
from failfast.analysis._tables.gaps import _descended, gap_rows
from failfast.analysis._verdict import answer
from failfast.confidence import Confidence, ConfidenceSettings, Curve
from failfast.confidence._descent import Climber, Descent
from failfast.confidence._evidence import finish
from failfast.confidence._plan import descend, plan_ladders
from failfast.confidence._result import estimate_confidence
from failfast.core import Estimate, pack, unpack
from failfast.decoders import cost_of
from failfast.events import Event
from failfast.sampling import Kept
from failfast.tasks import SerialRunner
from questions import Strip


def curve_of(system, min_gap, seed=0, populations=8, **options):
    decoder, p = Matching(system, min_gap=min_gap, **options), system.p_ref
    runner = SerialRunner(system, decoder)
    plan = plan_ladders(runner, (p,), 1, cost_of(decoder, system), seed)
    runs = [descend(runner, plan, seed, index) for index in range(populations)]
    return estimate_confidence(plan, runs).at(p)


def chain(priors, postselect=None):
    checks = np.eye(len(priors), dtype=int)
    action, priors = checks[:1], np.array(priors)
    return System.from_matrices(
        checks[:-1] ^ checks[1:], action=action, priors=priors, postselect=postselect
    )


def holds(found, truth):
    return found.low / 1.1 < truth < found.high * 1.1 and found.high / found.low < 2.5


@pytest.mark.parametrize(("seed", "postselect"), [(0, ()), (1, (0, 1, 2)), (2, (0, 1, 6, 7))])
def test_the_curve_is_that_of_enumeration(seed, postselect):
    strip = Strip.random(seed, postselect=postselect, scale=3)
    curve = curve_of(strip.system, 20.2, seed, populations=10)
    for cut in (0, 12.5, 20.2):
        rate, kept, undetected = strip.under_a_cut(cut)
        assert holds(curve.rate(cut), rate)
        assert 1 - curve.discard_rate(cut) == pytest.approx(kept, abs=0.01)
        assert curve.undetected_share(cut).value == pytest.approx(undetected, abs=0.08)


def test_the_watched_faults_have_their_law_given_silence():
    """The noise is loud enough for several clusters in one shot."""
    strip = Strip.random(3, postselect=range(8), scale=8)
    watched = Climber(Event(strip.system, Matching(strip.system, min_gap=0)), 1.0, ()).watched
    rng, sums = np.random.default_rng(0), np.zeros(strip.system.columns + 1)
    for shots in (watched.draw(2000, 1e-6, rng) for _ in range(10)):
        sums += np.bincount(shots.sets.weights, shots.weights, len(sums)) / 10
    silent = strip.chances * strip.is_silent
    exact = np.bincount(strip.sets.sum(axis=1), silent, len(sums)) / silent.sum()
    assert sums[:9] == pytest.approx(exact[:9], rel=0.12)
    assert exact[8] > 0


def test_failures_that_need_several_silent_clusters_are_found():
    """Each of three pairs of edges is silent only together. Most failures hold two pairs."""
    system = chain([1e-4] * 6 + [0.025] * 6, postselect=[0, 2, 4])
    pair = 1e-8 / (1e-8 + (1 - 1e-4) ** 2)
    pairs, singles = np.ogrid[:4, :7]
    margins = (3 - 2 * pairs) * np.log(1 / pair - 1) + (6 - 2 * singles) * np.log(39)
    chances = binom.pmf(pairs, 3, pair) * binom.pmf(singles, 6, 0.025)
    assert holds(curve_of(system, 0).rate(0), chances[margins < 0].sum())


@pytest.mark.parametrize("bursts", [[(1e-9, 13)], [(2e-5, 4), (2e-5, 11)]])
def test_rare_bursts_that_the_decoder_does_not_expect_are_found(bursts, tmp_path):
    """Each flips so many bits from one end of 15. One fails alone, and two together."""
    assumed = str(chain([0.04] * 15).origin.model)
    (tmp_path / "assumed.dem").write_text(assumed)
    ends = zip(bursts, ["D{0} L0", "D{1}"], strict=False)
    lines = [f"error({p}) " + end.format(size - 1, 14 - size) for (p, size), end in ends]
    (tmp_path / "real.dem").write_text("\n".join([assumed, *lines]))
    truth = 0
    for occur in itertools.product([0, 1], repeat=len(bursts)):
        chance = np.prod([p if x else 1 - p for (p, _), x in zip(bursts, occur, strict=True)])
        size = np.dot([size for _, size in bursts], occur)
        wrong = np.convolve(
            binom.pmf(range(size + 1), size, 0.96), binom.pmf(range(16), 15 - size, 0.04)
        )
        truth += chance * wrong[13:].sum()
    kept = binom.cdf(2, 15, 0.04)
    curve = curve_of(load_system(tmp_path / "real.dem"), 150, model=str(tmp_path / "assumed.dem"))
    assert holds(curve.rate(150), truth / kept)


def test_a_cut_is_not_reached_while_only_failures_are_seen_to_pass_it():
    """It keeps one shot in a million, which has no fault, and the shot that has them all."""
    curve = curve_of(chain([0.4] * 27), 47, populations=4)
    assert not curve.reaches(47)
    kept = binom.pmf(range(28), 27, 0.4)
    assert holds(curve.rate(10), kept[17:].sum() / (kept[:11].sum() + kept[17:].sum()))


def test_heralded_noise_has_the_rate_of_enumeration():
    code = Code(bits=5, flags=5, sites=erasures([0.1] * 5) + flips(range(5), 0.05))
    fired, truth, chances = code.outcomes(P_REF)
    decoded = Matching(code.system(), min_gap=20).decode(pack(fired))
    kept = chances * ~decoded.discarded
    rate = kept[unpack(decoded.observables, 1)[:, 0] != truth].sum() / kept.sum()
    assert holds(curve_of(code.system(), 20).rate(20), rate)


def test_a_ladder_that_reads_too_low_at_the_cut_gives_no_row_of_the_curve():
    curve = curve_of(system := Strip.random(0, scale=3).system, 15)
    ladder = Confidence(min_gap=15, curves=(curve,), tried=(1.0,))
    found = Findings(system=system, rates=(1.0,), kept=Kept((), 15), confidence=ladder)
    own = answer(found, 1.0)
    for each in (own, replace(own, rate=own.rate.scaled(5)), replace(own, verdict="disagree")):
        assert (len(list(gap_rows(found, [each]))) > 1) == (each is own)


def test_a_descent_resumes_to_the_same_result():
    strip = Strip.random(1, postselect=(0, 1, 2))
    system, decoder = strip.system, Matching(strip.system, min_gap=20)
    plan = plan_ladders(SerialRunner(system, decoder), (1.0,), 1, cost_of(decoder, system), 0)
    task = Descent(
        p=1.0, levels=plan.ladders[0].levels, draws=500, rare=(), sought=1e-6, seed=0, index=0
    )
    states = list(task.steps(system, decoder, None))
    for state in itertools.islice(states, 2):
        *_, last = task.steps(system, decoder, state)
        assert np.array_equal(last.masses, states[-1].masses)


def curve_with(failed):
    """Its three cuts keep every shot."""
    ones = np.ones_like(failed)
    tables = {"right": ones, "failed": failed, "undetected": failed, "totals": ones[:, 0]}
    return Curve(p=0.01, cuts=np.array([0, 0.5, 1]), passing=Estimate(1, 1, 1), **tables)


@pytest.mark.parametrize(("outlier", "goes_on"), [(1, False), (30, True)])
def test_a_run_goes_on_while_a_lower_cut_is_wide(outlier, goes_on):
    failed = np.linspace(1e-3, 1.5e-3, 8)[:, None] * [1, 0.1, 0.01]
    failed[0, 0] *= outlier
    result = Confidence(min_gap=0.5, curves=(curve_with(failed),), tried=(0.01,))
    found, best = SimpleNamespace(part=lambda _: result), SimpleNamespace(technique="confidence")
    steps = list(finish(ConfidenceSettings(), SimpleNamespace(p=0.01, found=found, answer=best)))
    assert bool(steps) == goes_on


def test_a_higher_cut_is_no_narrower_than_the_decoders_own():
    failed = np.linspace([1e-3, 1e-4, 1e-5], [1.1e-3, 2e-4, 1.01e-5], 8)
    low, own, high = (x.rate.high / x.rate.low for x in _descended(curve_with(failed), 0.5))
    assert low < own == pytest.approx(high)

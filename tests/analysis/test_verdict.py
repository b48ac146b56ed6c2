import math
from dataclasses import replace

import numpy as np
import pytest

import failfast
from exact import make_system, repetition
from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._fit.constrained import fit_case
from failfast.analysis._verdict import answer, judge
from failfast.core import Ceiling, Estimate, Floor, Point
from failfast.spectrum import FitSettings
from failfast.tasks import Evidence, SerialRunner
from failfast.weakspots import WeakSpotSettings, find_weak_spots


def evidence(technique, value, factor=1.2, kind="estimate", **traits):
    rate = Estimate(value, value / factor, value * factor)
    traits = dict.fromkeys(["complete", "bounded"], technique == "direct") | traits
    traits["modelled"] = technique == "fit"
    return Evidence(technique, Floor(rate) if "lower" in kind else rate, kind, **traits)


def solved(system):
    decoder, rates = failfast.Matching(system), (1e-2, 1e-4)
    weights = [2, 3, 4, 5, 6, 9, 20]
    counts = failfast.sample_weights(system, decoder, weights=weights, shots=20_000, seed=1)
    onset = failfast.find_onset(system, decoder)
    settings = failfast.SplittingSettings(seeds=8, max_decodes=1500)
    chains = failfast.split(system, decoder, p=rates, settings=settings, seed=1)
    fit = fit_case(FitSettings(), counts, onset, chains)
    return Findings(
        system=system, rates=rates, counts=counts, fit=fit, onset=onset, splitting=chains
    )


@pytest.fixture(scope="module")
def unsearched():
    return solved(repetition(6, [4, 5, 6, 4, 5, 6], divisor=5))


@pytest.fixture(scope="module")
def result(unsearched):
    runner = SerialRunner(unsearched.system, failfast.Matching(unsearched.system))
    return replace(unsearched, weak_spots=find_weak_spots(runner, WeakSpotSettings(), 0))


@pytest.fixture(scope="module")
def postselected():
    """Odd distance, and a column without effect, or else f(w) would zigzag with the parity of w."""
    checks, copies = np.eye(4, 6) + np.eye(4, 6, k=1), [4, 5, 6, 4, 5, 40]
    return solved(make_system(checks, np.eye(1, 6), copies, divisor=5, postselected=np.array([0])))


def interval(found):
    return found.value, found.low, found.high


def floor(value):
    return evidence("onset", value, 1, "lower bound")


def test_a_measurement_is_quoted_before_a_narrower_extrapolation():
    found = judge(1, [evidence("fit", 1.0, 1.05, "extrapolation"), evidence("splitting", 1.1)])
    assert (found.verdict, found.technique) == ("confirmed", "splitting")


def test_a_handful_of_direct_failures_is_not_quoted_before_a_good_extrapolation():
    found = judge(1, [evidence("direct", 1.0, 5), evidence("fit", 1.0, 1.5, "extrapolation")])
    assert found.technique == "fit"


@pytest.mark.parametrize(
    ("fit", "splitting"), [("poor fit", "estimate"), ("estimate", "unconverged")]
)
def test_a_technique_that_failed_its_checks_confirms_nothing(fit, splitting):
    found = judge(1, [evidence("fit", 1.0, kind=fit), evidence("splitting", 1.0, kind=splitting)])
    assert found.verdict == "unconfirmed"
    assert found.kind == "estimate"
    assert "confirms nothing" in found.reasons[-1]


def test_neither_a_bound_nor_a_wide_interval_nor_shared_data_confirms():
    splitting = evidence("splitting", 1.0)
    assert judge(1, [splitting, floor(0.95)]).verdict == "unconfirmed"
    assert judge(1, [splitting, evidence("fit", 1.0, 30)]).verdict == "unconfirmed"
    shared = judge(1, [splitting, evidence("fit", 1.0, uses=("splitting",))])
    assert shared.verdict == "unconfirmed"
    few = evidence("direct", 1.0, 2.5)
    assert judge(1, [few, evidence("fit", 1.0)]).verdict == "confirmed"
    assert judge(1, [few, evidence("fit", 1.0, uses=("direct",))]).verdict == "unconfirmed"
    nothing_failed = Evidence("direct", Ceiling(2), "upper bound")
    assert judge(1, [splitting, nothing_failed]).verdict == "unconfirmed"


def test_a_disagreement_widens_the_quoted_interval_even_if_one_side_is_doubtful():
    found = judge(1, [evidence("fit", 1.0), evidence("splitting", 10.0, kind="unconverged")])
    assert found.verdict == "disagree"
    assert interval(found) == (1.0, 1 / 1.2, 12.0)


def test_an_estimate_under_a_bound_is_never_quoted():
    low = evidence("splitting", 1.0)
    found = judge(1, [low, evidence("fit", 5.0, 2, "extrapolation"), floor(3.0)])
    assert (found.verdict, found.technique) == ("disagree", "fit")
    assert judge(1, [low, floor(3.0)]).rate == Floor.exact(3.0)


def test_only_a_proven_bound_cuts_the_quoted_interval():
    splitting = evidence("splitting", 0.25, 2)
    assert interval(judge(1, [splitting, floor(0.2)])) == (0.25, 0.2, 0.5)
    assert interval(judge(1, [splitting, floor(0.375)])) == (0.375, 0.375, 0.75)
    conditional = replace(floor(0.375), kind="conditional bound")
    assert interval(judge(1, [splitting, conditional])) == (0.25, 0.125, 0.5)


def test_true_intervals_are_called_marginal_or_worse_one_time_in_twenty():
    rng, sigmas = np.random.default_rng(1), {"fit": 0.1, "splitting": 0.2}
    verdicts = [
        judge(
            1,
            [
                evidence(t, math.exp(rng.normal(0, s)), math.exp(1.96 * s))
                for t, s in sigmas.items()
            ],
        ).verdict
        for _ in range(4000)
    ]
    assert 1 - verdicts.count("confirmed") / 4000 == pytest.approx(0.05, abs=0.011)
    # Two such intervals are disjoint with probability 2 Φ(−1.96 × 0.3 / √0.05) = 0.0085.
    assert verdicts.count("disagree") / 4000 == pytest.approx(0.0085, abs=0.0045)


def test_the_fits_own_flags_withdraw_its_confirmation(result):
    assert answer(result, 1e-4).verdict != "unconfirmed"
    for flag in ("poor", "uses_splitting"):
        flagged = replace(result, fit=replace(result.fit, **{flag: True}))
        assert answer(flagged, 1e-4).verdict == "unconfirmed"


def test_the_bound_at_odd_distance_does_not_refute_a_decoder_with_lighter_failures(postselected):
    onset = replace(postselected.onset, fails=10**9, decoder_fails=None)
    refuted = replace(postselected, onset=onset)
    assert evidence_at(refuted, 1e-4)[-1].kind == "conditional bound"
    assert answer(refuted, 1e-4).verdict == "disagree"
    seen = replace(postselected.counts, points=(Point(weight=2, shots=10**9, errors=1),))
    assert answer(replace(refuted, counts=seen), 1e-4).verdict != "disagree"
    better = replace(onset, decoder_fails=postselected.onset.decoder_fails)
    assert answer(replace(refuted, onset=better), 1e-4).verdict != "disagree"


def test_a_curve_that_reads_low_is_set_aside_and_one_that_reads_high_is_not():
    chains = evidence("splitting", 1e-9)
    low = judge(1, [chains, evidence("fit", 1e-12, 3, "extrapolation"), floor(9e-10)])
    assert (low.verdict, low.high) == ("unconfirmed", chains.rate.high)
    assert judge(1, [chains, evidence("fit", 1e-7, 3, "extrapolation")]).verdict == "disagree"


def test_an_interval_that_reaches_past_twofold_is_not_confirmed():
    found = judge(1, [evidence("splitting", 1e-9, 2.1), evidence("fit", 1e-9, 2.2)])
    assert found.verdict == "unconfirmed"


def test_a_confirmed_answer_says_what_it_has_not_ruled_out(result):
    found, untried = answer(result, 1e-2), result.cleared_weight + 1
    assert found.verdict == "confirmed"
    assert found.reasons[-1].startswith(f"Not ruled out: a rare failure of {untried} or more")


def test_a_sampled_floor_refutes_only_beyond_chance():
    exact = evidence("fit", 1.0, 1.001)
    near, far = (evidence("importance", x, 1.03, "estimated lower bound") for x in (1.05, 1.1))
    assert judge(1, [exact, near]).value == 1
    assert judge(1, [exact, far]).verdict == "disagree"


def test_agreement_confirms_nothing_where_one_untried_set_would_outweigh_it(unsearched, result):
    assert answer(result, 1e-4).verdict == "confirmed"
    found = answer(unsearched, 1e-4)
    assert found.verdict == "unconfirmed"
    assert "would outweigh the rate" in found.reasons[-1]


def test_enough_direct_samples_confirm_themselves_and_other_estimates_do_not():
    assert judge(1, [evidence("direct", 0.01)]).verdict == "confirmed"
    assert judge(1, [evidence("direct", 0.01, 2.5)]).verdict == "unconfirmed"
    assert judge(1, [evidence("importance", 0.01)]).verdict == "unconfirmed"
    shared = judge(1, [evidence("direct", 0.01), evidence("fit", 0.01, 1.1, uses=("direct",))])
    assert (shared.technique, shared.verdict) == ("direct", "confirmed")


def test_an_extrapolation_above_a_ceiling_is_not_quoted():
    guess, few = (
        evidence("fit", 1e-10, 1e9, "extrapolation"),
        evidence("x", 1e-19, 5, "unconverged"),
    )
    assert judge(1, [guess, few]).technique == "fit"
    assert judge(1, [guess, few, Evidence("x", Ceiling(4e-17), "upper bound")]).value == 1e-19


def test_an_extrapolation_does_not_widen_draws_that_no_failure_can_escape():
    guess = evidence("fit", 1e-20, 5, "extrapolation")
    assert judge(1, [guess, evidence("importance", 1e-119)]).verdict == "disagree"
    found = judge(1, [guess, evidence("importance", 1e-119, complete=True)])
    assert (found.verdict, found.high < 2e-119) == ("unconfirmed", True)


def test_an_answer_that_is_a_floor_cannot_be_sorted_among_estimates():
    answers = [judge(1, [evidence("splitting", 1e-6)]), judge(1, [floor(1e-9)])]
    assert (answers[1].low, math.isnan(answers[1].high)) == (1e-9, True)
    with pytest.raises(AttributeError, match="at least 1e-09"):
        min(answers, key=lambda each: each.value)


@pytest.mark.parametrize(
    ("technique", "floor", "verdict"),
    [("direct", 1.25, "confirmed"), ("direct", 1.5, "disagree"), ("splitting", 1.25, "disagree")],
)
def test_only_draws_that_miss_nothing_may_lie_just_under_a_floor(technique, floor, verdict):
    bound = Evidence("known failures", Floor.exact(floor * 1e-6), "lower bound")
    found = judge(0.01, [evidence(technique, 1e-6), bound])
    assert (found.verdict, found.low) == (verdict, floor * 1e-6)


@pytest.mark.parametrize(
    ("counted", "verdict"), [(1.3, "confirmed"), (1 / 1.3, "confirmed"), (1.5, "disagree")]
)
def test_two_runs_of_complete_draws_disagree_only_past_four_standard_errors(counted, verdict):
    drawn = evidence("importance", 1.0, 1.01, complete=True, bounded=True)
    found = judge(1, [evidence("direct", counted), drawn])
    assert (found.verdict, found.high > 1.01) == (verdict, verdict == "disagree")


@pytest.mark.parametrize(("factor", "verdict"), [(40, "unconfirmed"), (5, "disagree")])
def test_a_curve_that_reads_high_contradicts_only_beyond_twice_its_reach(factor, verdict):
    found = judge(
        1e-3, [evidence("importance", 5e-8), evidence("fit", 6e-6, factor, "extrapolation")]
    )
    assert (found.verdict, found.high < 1e-7) == (verdict, verdict == "unconfirmed")

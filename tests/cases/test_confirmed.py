"""Inputs on which a verdict could claim too much."""

import itertools
import math
import re

import numpy as np
import pytest
import scipy.linalg
import stim

import failfast
from exact import make_system, repetition
from failfast.cluster import ExecutionSettings
from failfast.core import pack
from failfast.decoders import DecoderSpec
from failfast.importance import ImportanceSettings
from failfast.importance.proposals.undetected._spans import Spans
from failfast.study import Budget, Run, Wanted

QUIET = {"workers": 1, "progress": False}


def bch(bits, modulus, corrects):
    """All of a BCH code's checks are post-selected, and its words of odd weight are logical."""
    powers = [1]
    while len(powers) < 2**bits - 1:
        powers.append(powers[-1] << 1 ^ modulus * (powers[-1] >> bits - 1))
    length = len(powers)
    rows = [
        [powers[root * column % length] >> bit & 1 for column in range(length)]
        for root in range(1, 2 * corrects, 2)
        for bit in range(bits)
    ]
    return make_system(rows, np.ones((1, length)), postselected=np.arange(len(rows)))


def odd_words(system, p):
    """Their probability per kept shot, from all words of the dual code, by MacWilliams."""
    dual = np.zeros(1, dtype=np.uint64)
    for row in pack(
        np.pad(system.checks.to_sparse().toarray(), ((0, 0), (0, 64 - system.columns)))
    ):
        dual = np.concatenate([dual, dual ^ row.copy().view(np.uint64)])
    counts, n, b = np.bincount(np.bitwise_count(dual)).tolist(), system.columns, round(1 / p)
    kept = sum(count * (b - 2) ** w * b ** (n - w) for w, count in enumerate(counts))
    signed = sum(count * (b - 2) ** (n - w) * b**w for w, count in enumerate(counts))
    return (kept - signed) / (2 * kept)


def test_a_code_whose_words_can_all_be_listed_confirms_itself():
    system = bch(4, 0b10011, 2)
    result = failfast.sample_failures(system, failfast.Relay(system), p=0.01, precision=0.05)
    assert not result.problems
    assert result.rate(0.01).low <= odd_words(system, 0.01) <= result.rate(0.01).high


def test_subsets_of_the_columns_weigh_the_logicals_without_bias():
    """Repeated columns give some subsets more words than are listed."""
    rng = np.random.default_rng(0)
    checks = scipy.linalg.block_diag(np.ones((1, 16)), np.eye(6), np.ones((1, 6)))
    actions = np.append(np.arange(16) < 3, np.zeros(12))[None]
    odds = rng.uniform(0.02, 0.3, 28)
    spans = Spans(make_system(checks, actions), odds)

    def sum_of(part, sign):
        return (np.prod(1 + part) + sign * np.prod(1 - part)) / 2

    exact = sum_of(odds[:3], -1) * sum_of(odds[3:16], -1) * sum_of(odds[22:], 1)
    sums = np.array([spans.draw(rng)[1].sum() for _ in range(600)])
    assert abs(sums.mean() - exact) < 3.5 * sums.std() / math.sqrt(len(sums)) < 0.1 * exact


@pytest.mark.slow
def test_a_dense_code_is_right_and_not_confirmed_by_weights_with_no_bound():
    """Its 41,910 words of weight 21 carry all but 0.5% of the rate."""
    answer = failfast.analyze(bch(7, 0b10000011, 10), 0.01, max_work=12, **QUIET).answer()
    assert answer.low < 5.19e-38 < answer.high < 2 * answer.low
    assert "confirms itself" not in " ".join(answer.reasons)


@pytest.mark.slow
def test_a_code_that_no_search_can_see_gives_a_floor(monkeypatch):
    monkeypatch.setattr(Spans, "of", lambda system, odds: None)
    system = bch(7, 0b10000011, 10)
    rate = failfast.sample_failures(system, failfast.Relay(system), p=0.01).rate(0.01)
    assert isinstance(rate, failfast.Floor)
    assert 0 < rate.low < 5.19e-38


class RarelyWrong(failfast.Matching):
    """It also fails on seven faults that lie far apart."""

    def decode(self, syndromes):
        decoded, fired = super().decode(syndromes), np.zeros((1, 30), dtype=bool)
        fired[0, 1:28:4] = fired[0, 2:28:4] = True
        wrong = (syndromes == pack(fired)).all(axis=1)
        return failfast.Decoded(
            observables=decoded.observables ^ wrong[:, None], valid=decoded.valid
        )


@pytest.mark.slow
def test_a_decoder_that_only_resembles_matching_is_not_confirmed_on_its_proofs():
    system = repetition(31)
    answer = failfast.analyze(system, 1e-3, decoder=RarelyWrong(system), max_work=10, **QUIET)
    answer = answer.answer()
    assert answer.verdict != "confirmed" or answer.low < 1e-21 * 0.999**24 * 1.001 < answer.high
    assert not answer.high < answer.low * 1.001


def test_a_floor_from_draws_has_no_value():
    system = failfast.load_system("bb6-bitflip")
    rate = failfast.sample_failures(system, failfast.BpOsd(system), p=1e-4, precision=1).rate(1e-4)
    assert isinstance(rate, failfast.Floor)
    assert not hasattr(rate, "value")
    assert 0 < rate.low < rate.high == 1


def stability(rounds):
    """Wrong readouts of 2 × 2 checks, whose product is known, among data errors."""
    lines = []
    for t, k in itertools.product(range(rounds), range(4)):
        ends = [f"D{4 * s + k}" for s in (t - 1, t) if 0 <= s < rounds - 1]
        lines.append(f"error(0.01) {' '.join(ends)}{' L0' * (t == 0)}")
        lines += [f"error(0.005) D{4 * t + k} D{4 * t + (k + 1) % 4}"] * (t < rounds - 1)
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.slow
def test_draws_are_asked_before_an_extrapolation_is_quoted_and_set_the_forecast():
    short = failfast.analyze(stability(41), precision=0.02, max_work=1, **QUIET)
    forecast = float(re.search(r"about (\S+)\.$", short.shortfall)[1])
    result = failfast.analyze(stability(41), precision=0.2, **QUIET)
    assert (result.answer().technique, result.answer().kind) == ("importance", "estimate")
    assert short.answer().kind != "extrapolation"
    assert forecast < 1000 * sum(result.core_seconds.values())


@pytest.mark.parametrize("key", ["shards", "effort", "chain_length"])
def test_an_absurd_setting_is_refused_by_its_key(key):
    with pytest.raises(failfast.InputError, match=key):
        ImportanceSettings(**{key: 10**10})


@pytest.mark.slow
def test_confirm_pays_for_a_second_opinion_that_the_default_does_not(monkeypatch):
    for name in ("_CHECK_SHARE", "_LEAST_CHECK"):
        monkeypatch.setattr(f"failfast.analysis._controller.next_round.{name}", 0)
    system, decoder = failfast.load_system("rs5-circuit"), DecoderSpec("matching")
    # Splitting then gives the rate, and only direct samples can check it.
    keys = {"rates": [2e-4], "precision": 0.5}
    keys |= dict.fromkeys(["importance", "fit", "minweight"], False)
    settings = ExecutionSettings(backend="inline", workers=1)
    run = Run(out=None, settings=settings, budget=Budget(None), progress=False)
    wanted = (
        Wanted(system=system, decoder=decoder, keys=keys | {"confirm": x}) for x in (False, True)
    )
    usual, confirmed = (run.analyze([each]).results[0].answer() for each in wanted)
    assert (usual.verdict, confirmed.verdict) == ("unconfirmed", "confirmed")
    assert usual.low < confirmed.value < usual.high

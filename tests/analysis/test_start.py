"""Where surveys would be slow, a run looks for the cheapest way to the rate first."""

import pytest

import failfast
from failfast.analysis._controller import start

SURVEYS = {"plan", "distance", "weak_spots"}


@pytest.fixture(autouse=True)
def slow_surveys(monkeypatch):
    monkeypatch.setattr(start, "survey_work", lambda system, cost: 1000.0)


class BlackBox:
    """It states the cost of a slow decoder, so that its shards are small."""

    key = "black box"

    def __init__(self, system):
        self.inner = failfast.Relay(system, legs=1, solutions=1)

    def offers(self):
        return failfast.Offers(cost=failfast.CostModel(fixed=1e-3))

    def decode(self, syndromes):
        return self.inner.decode(syndromes)


def analyzed(name, p, **options):
    return failfast.analyze(name, p, workers=1, progress=False, **options)


def test_common_failures_are_sampled_and_hardly_more_than_the_precision_needs():
    system = failfast.load_system("bb6-bitflip")
    result = analyzed(system, 0.02, decoder=BlackBox(system))
    (point,), answer = result.findings.direct.points, result.answer(0.02)
    assert (answer.technique, answer.verdict) == ("direct", "confirmed")
    assert answer.value / answer.low <= 1.2
    assert point.errors < 160
    assert not SURVEYS & set(result.core_seconds)
    assert result.fit is None
    assert "left out" in result.notes[-1]


@pytest.mark.slow
def test_a_report_gets_every_survey_and_the_same_draws(tmp_path):
    bare, kept = analyzed("rs3-circuit", 1e-5), analyzed("rs3-circuit", 1e-5, out=tmp_path)
    assert not SURVEYS & set(bare.core_seconds)
    assert all((kept.fit, kept.onset, kept.weak_spots))
    assert not kept.notes
    assert kept.importance.rate(1e-5) == bare.importance.rate(1e-5)


@pytest.mark.parametrize("is_plug_in", [False, True])
def test_the_fit_joins_a_long_run_only_under_a_built_in_decoder(monkeypatch, is_plug_in):
    monkeypatch.setattr(start, "_SHARE", 1e9)
    system = failfast.load_system("bb6-bitflip")
    decoder = BlackBox(system) if is_plug_in else "relay"
    result = analyzed(system, 0.01, decoder=decoder, precision=0.1)
    assert ("plan" in result.core_seconds) != is_plug_in


def test_an_answer_that_may_miss_failures_gets_the_search_for_weak_spots():
    result = analyzed("bb6-bitflip", 1e-4, max_work=3)
    assert result.answer(1e-4).verdict != "confirmed"
    assert result.weak_spots
    assert result.fit is None

import time

import pytest

import failfast
from failfast.decoders import cost_of
from failfast.sampling import Timing, planned_cost, priced, time_decoder
from failfast.tasks import SerialRunner


class Clocked:
    """Matching, on a clock that only its calls move."""

    key = "clocked"

    def __init__(self, system, seconds, monkeypatch):
        self.inner, self.seconds, self.now, self.calls = failfast.Matching(system), seconds, 0, 0
        monkeypatch.setattr(time, "process_time", lambda: self.now)

    def decode(self, syndromes):
        self.calls += len(syndromes)
        self.now += self.seconds * len(syndromes)
        return self.inner.decode(syndromes)


@pytest.mark.parametrize(("seconds", "unit"), [(4e-3, 1e-3), (2e-2, 1e-2), (0.5, 0.1)])
def test_a_decoder_that_states_no_cost_is_planned_by_its_time(seconds, unit, monkeypatch):
    system = failfast.load_system("rs3-circuit")
    decoder = Clocked(system, seconds, monkeypatch)
    runner = priced(SerialRunner(system, decoder))
    assert cost_of(runner.decoder, system).seconds(2, 0) == pytest.approx(3 * unit, rel=1e-3)
    assert decoder.now <= 0.45 + 2 * seconds
    calls = decoder.calls
    assert planned_cost(runner) == cost_of(runner.decoder, system)
    assert decoder.calls == calls


def test_a_stated_cost_is_not_timed():
    system = failfast.load_system("rs3-circuit")
    runner = SerialRunner(system, failfast.Matching(system))
    assert priced(runner) is runner


def test_forecasts_get_the_time_unrounded(monkeypatch):
    system = failfast.load_system("rs3-circuit")
    timing = time_decoder(system, Clocked(system, 7e-3, monkeypatch))
    assert timing.slowness(failfast.CostModel(fixed=1e-3)) == pytest.approx(7, rel=1e-3)


def test_a_system_that_keeps_no_shot_has_the_least_cost():
    timing = Timing(weight=9, calls=0, failures=0, seconds=0.01)
    assert (timing.cost.per_fault, timing.slowness(timing.cost)) == (5e-7, 1)

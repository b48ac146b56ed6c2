"""Chains that walk under a screen estimate the rate of the decoder itself."""

from dataclasses import replace

import numpy as np
import pytest

from exact import exact_rate, exact_spectrum, repetition
from failfast.analysis._findings import Findings
from failfast.analysis._one_call.splitting import split
from failfast.analysis._result import Result
from failfast.cluster._guard import Guard
from failfast.core import InputError
from failfast.core._arrays import unpack
from failfast.core._hashing import stream
from failfast.decoders import CostModel, Decoded, Offers, screen_of
from failfast.decoders._matching import Matching
from failfast.decoders._relay import Relay
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._guide import guide_of, guides_to_try
from failfast.splitting._planning import plan_splitting
from failfast.splitting._settings import SplittingSettings
from failfast.splitting._stages import run_splitting, run_starts
from failfast.study._outputs import write_outputs
from failfast.system._faults import FaultSets
from failfast.tasks._runners import SerialRunner


class Hasty:
    """Matching, which its screen follows only while fewer than five detectors fire."""

    key, screen = "hasty", None

    def __init__(self, system):
        self.system, self.inner, self.calls = system, Matching(system), 0

    def decode(self, syndromes):
        self.calls += len(syndromes)
        return replace(self.inner.decode(syndromes), valid=self.fired(syndromes)[1] < 6)

    def offers(self):
        return Offers(screen=self.screen)

    def fired(self, syndromes):
        fired = unpack(syndromes, self.system.detectors)
        return fired[:, 4].astype(bool), fired.sum(axis=1)


class HastyScreen(Hasty):
    """If the middle detector fires it has an answer, also where the decoder ends without one."""

    def decode(self, syndromes):
        middle, fired = self.fired(syndromes)
        flips = super().decode(syndromes).observables
        return Decoded(observables=flips, valid=middle | (fired < 5), settled=fired < 5)


def giving_up():
    system = repetition(12, [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], divisor=2)
    decoder = Hasty(system)
    decoder.screen = HastyScreen(system)
    return system, decoder


@pytest.mark.slow
def test_the_rate_and_the_spectrum_are_the_decoders_and_not_the_screens():
    system, decoder = giving_up()
    settings = SplittingSettings(seeds=60, max_decodes=6000, start=0.06, guide="screen")
    result = split(system, decoder, p=1e-4, settings=settings)
    assert result.screened
    assert result.decodes == decoder.calls + decoder.screen.calls <= 62 * 6000
    truth = exact_rate(system, decoder, 1e-4)
    rate = result.rate(1e-4)
    assert truth / 1.4 < rate.low < truth < rate.high < truth * 1.4
    spectrum = exact_spectrum(system, decoder)
    assert result.fraction(3).value == pytest.approx(spectrum[3], rel=0.15)
    assert result.levels[-1].bennett_mean == pytest.approx(truth, rel=0.25)
    assert Event(system, decoder).judge(FaultSets.from_rows(result.lightest)).failed.all()
    assert result.converged


def test_a_screen_that_fails_on_lighter_sets_than_the_decoder_is_reported():
    class Timid(Hasty):
        def decode(self, syndromes):
            sure = self.fired(syndromes)[1] < 4
            return Decoded(
                observables=super().decode(syndromes).observables, valid=sure, settled=sure
            )

    system, decoder = giving_up()
    decoder.screen = Timid(system)
    settings = SplittingSettings(seeds=6, max_decodes=2000, start=0.06, guide="screen")
    result = split(system, decoder, p=1e-7, settings=settings)
    rate, truth = result.own_rate(1e-7), exact_rate(system, decoder, 1e-7)
    assert rate.low < truth < rate.high
    assert any("other than the listed weak spots" in text for text in result.problems)
    alone = run_splitting(SerialRunner(system, decoder), settings, (1e-7,), 0)
    assert any("no start to a failure of the decoder itself" in text for text in alone.problems)


def test_a_changed_relay_does_not_inherit_the_screen():
    class Wrapper:
        def __getattr__(self, name):
            return getattr(plain, name)

    class Subclass(Relay):
        pass

    system = repetition(5)
    plain = Relay(system)
    assert screen_of(plain)
    assert screen_of(Wrapper()) is screen_of(Subclass(system)) is None


def test_a_guarded_screen_keeps_its_doubts_when_it_decodes_shot_by_shot(tmp_path):
    system, decoder = giving_up()
    syndromes = system.checks.flips(draw_weight(system, 3, 50, stream(0)))
    expected = decoder.screen.decode(syndromes).settled
    assert 0 < expected.sum() < 50
    for _ in range(3):  # Each start of a task from one snapshot is watched more closely.
        guard = Guard(lambda: decoder, tmp_path / "task.zip", timeout=None)
        assert np.array_equal(screen_of(guard).decode(syndromes).settled, expected)


def test_the_screen_can_be_turned_off():
    system, decoder = giving_up()
    settings = SplittingSettings(seeds=2, max_decodes=2000, screen=False)
    assert not split(system, decoder, p=1e-3, settings=settings).screened
    assert decoder.screen.calls == 0


@pytest.mark.parametrize("decoding", ["css", "xz"])
def test_relays_screen_gives_relays_answer_where_it_is_settled(decoding):
    system = load_system("bb6-circuit", decoding=decoding)
    decoder = Relay(system, solutions=2, legs=60)
    syndromes = system.checks.flips(draw_weight(system, 24, 150, stream(0)))
    full, quick = decoder.decode(syndromes), screen_of(decoder).decode(syndromes)
    assert 0 < quick.settled.sum() < quick.valid.sum()
    assert full.valid[quick.settled].all()
    assert np.array_equal(full.observables[quick.settled], quick.observables[quick.settled])
    assert screen_of(Relay(system, legs=20)) is None


@pytest.mark.parametrize("empty", [3, 4])
def test_starts_that_confirm_nothing_are_reported_and_drawn(tmp_path, empty):
    system, decoder = giving_up()
    runner = SerialRunner(system, decoder)
    settings = SplittingSettings(max_decodes=2000, start=0.06, guide="screen")
    plan = plan_splitting(runner, settings, (1e-3,), 0)
    chains = list(run_starts(runner, plan, 0, range(4), [0]))
    for index in range(empty):
        own = chains[index]
        nothing = {name: getattr(own, name) - np.inf for name in ("log_rates", "log_mass")}
        chains[index] = replace(own, held=(), **nothing)
    found = estimate_splitting(plan, chains)
    assert "start to a failure of the decoder itself" in found.problems[0]
    findings = Findings(system=system, rates=(1e-3,), splitting=found)
    write_outputs(tmp_path, [Result.of(findings, name="toy", decoder="hasty")])
    assert "Starts with a failure" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_guided_run_is_judged_by_the_scatter_before_its_handover():
    """Most populations here hand over no failure at all, and their mean is still right."""
    system, decoder = giving_up()
    runner = SerialRunner(system, decoder)
    settings = SplittingSettings(max_decodes=2000, start=0.06, guide="screen")
    plan = plan_splitting(runner, settings, (1e-2,), 0)
    steps = (replace(x, walkers=1, sweeps=1) if x.hands_over else x for x in plan.steps)
    plan = replace(plan, steps=tuple(steps))
    chains = list(run_starts(runner, plan, 0, range(500), [0]))
    found = estimate_splitting(plan, chains)
    assert found.levels[-1].seeds < 250
    assert found.converged
    rate, truth = found.rate(1e-2), exact_rate(system, decoder, 1e-2)
    assert truth / 2 < rate.low < truth < rate.high < truth * 2
    exact = exact_spectrum(system, decoder)
    assert all(found.spectrum[w].low < exact[w] < found.spectrum[w].high for w in (3, 4))
    # Few starts often lack the doubted sets, which carry half of the rate.
    rng = np.random.default_rng(0)
    few = ([chains[k] for k in rng.choice(500, 40, replace=False)] for _ in range(100))
    assert sum(estimate_splitting(plan, each).rate(1e-2).high < truth for each in few) <= 2
    wild = [replace(x, log_guided=x.log_guided + 3 * (x.start_index % 2)) for x in chains]
    assert "may scatter" in estimate_splitting(plan, wild).problems[0]


def test_a_slow_decoder_on_a_hypergraph_tries_the_quick_extras_as_guides():
    class Slow:
        def offers(self):
            return Offers(cost=CostModel(fixed=1.0))

    system = load_system("bb12-circuit")
    guides = guides_to_try(system, Slow(), SplittingSettings(), faults=10)
    assert [guide.name for guide in guides] == ["chromobius", ""]
    with pytest.raises(InputError):
        guide_of(system, Slow(), "chromobius")

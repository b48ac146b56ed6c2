"""Ratios and shared failures, against sums over every set of faults."""

from dataclasses import replace

import numpy as np
import pytest

import failfast
from failfast import InputError, Matching
from failfast.analysis._held import pruned
from failfast.analysis._rivals.shared import share_of
from failfast.analysis._rivals.translation import translation
from failfast.core import ratio_of
from failfast.decoders import DecoderSpec, told_apart
from failfast.events import Event
from failfast.importance import odd_columns
from failfast.sampling import draw_rate
from failfast.study._config import make_study
from failfast.system import taken
from questions import Strip


@pytest.fixture
def files(tmp_path):
    """A strip, and a model of it that is a little off."""
    strip = Strip.random(4, scale=0.1)
    assumed = strip.priors * np.random.default_rng(0).lognormal(0, 0.7, len(strip.priors))
    (tmp_path / "strip.dem").write_text(strip.model(strip.priors))
    (tmp_path / "off.dem").write_text(strip.model(assumed))
    return strip, assumed, tmp_path


def test_two_decoders_share_their_failures(cli, files):
    strip, assumed, folder = files
    decoders = ["--decoder=matching", f"--decoder=matching(model={folder / 'off.dem'})"]
    done = cli("analyze", folder / "strip.dem", *decoders, "--workers=1", "--json")
    (found,), (a, b) = done.json["comparisons"], done.json["systems"]
    assert (found["a"], found["b"]) == (a["name"], b["name"])
    assert (a["name"], b["name"]) == ("strip-matching", "strip-matching,model=off")
    assert found["low"] / 1.02 < strip.rate() / strip.rate(assumed) < found["high"] * 1.02
    assert found["high"] / found["low"] < 1.15
    assert found["established"]
    only_b = strip.chances[(strip.margins(assumed) < 0) & (strip.margins() > 0)].sum()
    assert found["only_b"]["value"] == pytest.approx(only_b / strip.rate(assumed), abs=0.04)


@pytest.mark.slow
def test_a_config_entry_compares_decoders_and_circuits(cli, files, monkeypatch):
    strip, assumed, folder = files
    monkeypatch.chdir(folder)
    entry = '{source: "*.dem", decoder: [matching, "matching(model=off.dem)"]}'
    (folder / "config.yaml").write_text(f"precision: 0.2\nsystems: [{entry}]")
    assert cli("run", "--config", "config.yaml", "--workers=1").code == 0
    found = {(x.a, x.b): x for x in failfast.comparisons(failfast.open_results("results"))}
    assert len(found) == 4
    paired = found["strip-matching", "strip-matching,model=off"]
    assert paired.ratio.value == pytest.approx(strip.rate() / strip.rate(assumed), rel=0.1)
    apart = found["off-matching", "strip-matching"]
    assert apart.ratio.value == pytest.approx(Strip(assumed, ()).rate() / strip.rate(), rel=0.15)
    assert apart.only_a is None
    assert not found["off-matching", "off-matching,model=off"].established
    assert "are not failures of" in (folder / "results" / "report.html").read_text()


def test_the_cheap_rate_leaves_most_of_the_ratios_error_to_the_dear_one(files):
    strip, _, folder = files
    keys = {"precision": 0.1, "workers": 1, "progress": False}
    a, b = failfast.analyze(folder / "strip.dem", decoder=["lookup", "matching"], **keys)
    assert (a.findings.shared.portion, b.findings.shared.portion) == (7 / 8, 1 / 8)
    ratio = ratio_of(a.answer().rate, b.answer().rate)
    assert max(ratio.high / ratio.value, ratio.value / ratio.low) <= 1.1
    assert b.answer().value == pytest.approx(strip.rate(), rel=0.05)


def test_a_rate_in_dispute_leaves_the_ratio_in_doubt(files, monkeypatch):
    """The shares say nothing of a kind of failure that their samples may lack."""
    decoders = ["matching", f"matching(model={files[2] / 'off.dem'})"]
    keys = {"precision": 0.3, "workers": 1, "progress": False}
    a, b = failfast.analyze(files[2] / "strip.dem", decoder=decoders, **keys)
    answers = {each.name: each.answer() for each in (a, b)}
    widened = replace(a.answer().rate, high=10 * a.answer().value)
    answers[a.name] = replace(a.answer(), rate=widened, verdict="disagree")
    monkeypatch.setattr(failfast.Result, "answer", lambda self, p: answers[self.name])
    (found,) = failfast.comparisons([a, b])
    assert found.ratio.high >= 10 * answers[a.name].value / answers[b.name].value
    assert not found.is_paired


def test_results_of_separate_calls_are_compared():
    keys = {"workers": 1, "progress": False}
    a, b = (failfast.analyze(Strip.random(seed).system, **keys) for seed in (0, 1))
    (found,) = failfast.comparisons([a, b])
    truth = Strip.random(0).rate() / Strip.random(1).rate()
    assert found.ratio.low / 1.1 < truth < found.ratio.high * 1.1


def test_shots_of_one_sector_become_shots_of_both():
    css, xyz = (failfast.load_system("rs3-circuit", decoding=each) for each in ("css", "xyz"))
    rng, shots = np.random.default_rng(0), 20_000
    sets = draw_rate(css, 0.03, shots, rng)
    finer = translation(css, xyz, 0.03)(sets, rng)
    back = translation(xyz, css, 0.03)(finer, rng)
    assert np.array_equal(odd_columns(back, css.columns).columns, sets.columns)
    counts = np.bincount(odd_columns(finer, xyz.columns).columns, minlength=xyz.columns)
    exact = shots * xyz.column_probabilities(0.03)
    assert np.mean((counts - exact) ** 2 / exact) < 1.25
    assert translation(css, failfast.load_system("rs3-circuit", basis="z"), 0.03) is None


def test_the_interval_of_a_share_allows_for_weights_and_kinship():
    rng, held = np.random.default_rng(0), 0
    for _ in range(300):
        trials = np.repeat(np.arange(30), 10)
        chosen = rng.random(300) < rng.beta(4, 1, 30)[trials]
        share = share_of(chosen, rng.lognormal(0, 0.7, 300), trials)
        held += share.low <= 0.8 <= share.high
    assert 279 <= held <= 297


def test_a_pruned_failure_needs_each_of_its_faults():
    system = failfast.load_system("rs5-circuit")
    event, rng = Event(system, Matching(system)), np.random.default_rng(0)
    sets = draw_rate(system, 5e-3, 2000, rng)
    failures = taken(sets, np.flatnonzero(event.fails(sets)))
    cores = pruned(event, failures, rng)
    assert event.fails(cores).all()
    assert np.median(cores.weights) <= 4 < np.median(failures.weights)


def test_decoders_are_named_by_what_differs():
    names = ["relay(legs=10,seed=1)", "relay(legs=20, seed=1)", "bposd(order=3)"]
    specs = [DecoderSpec.of(name, {"seed": 5} if "relay" in name else {}) for name in names]
    assert specs[0].options == {"legs": "10", "seed": "1"}
    assert told_apart(specs) == ["relay,legs=10", "relay,legs=20", "bposd"]


@pytest.mark.parametrize(
    ("decoder", "cause"), [([], "is an empty list"), ("relay(legs=3", r"written name\(key=value\)")]
)
def test_bad_lists_of_decoders_are_named(decoder, cause):
    with pytest.raises(InputError, match=cause):
        make_study({"systems": [{"source": "rs3-circuit", "decoder": decoder}]})

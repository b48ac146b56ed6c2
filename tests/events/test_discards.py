"""Shots that are discarded after decoding, against sums over every set of faults."""

import json
import subprocess
import sys

import numpy as np
import pytest
import stim

import failfast
from failfast import Decoded, InputError, Matching, Offers, System
from failfast.core import pack
from failfast.events import Event
from failfast.sampling import kept_share

CHANCES = np.array([0.03, 0.05, 0.02, 0.06, 0.04, 0.05, 0.03, 0.02, 0.07, 0.04])
SETS = np.arange(2**10)[:, None] >> np.arange(10) & 1
LENGTHS = (7, 3)
"""Two repetition codes, with an observable each."""
CHECKS = np.delete(np.eye(9, 10) + np.eye(9, 10, k=1), 6, axis=0).astype(int)
ACTIONS = np.eye(10, dtype=int)[[0, 7]]


def two_codes(**options):
    return System.from_matrices(CHECKS, action=ACTIONS, priors=CHANCES, **options)


def truth(p, min_gap=0.0, postselect=(), watched=(), assumed=CHANCES):
    """The rate and the kept share. Each code has two explanations of its syndrome."""
    weights = 10 * np.log10((1 - assumed) / assumed)
    margins = np.add.reduceat((1 - 2 * SETS) * weights, [0, LENGTHS[0]], axis=1)
    kept = (np.abs(margins).min(axis=1) >= min_gap) & (margins[:, list(watched)] > 0).all(axis=1)
    kept &= ~(SETS @ CHECKS.T % 2)[:, list(postselect)].any(axis=1)
    chances = np.where(SETS, p * CHANCES, 1 - p * CHANCES).prod(axis=1) * kept
    return chances[(margins < 0).any(axis=1)].sum() / chances.sum(), chances.sum()


def holds(estimate, value, slack=1.0):
    return estimate.low / slack <= value <= estimate.high * slack


@pytest.mark.parametrize(
    "case",
    [{"min_gap": 13}, {"min_gap": 13, "postselect": [3]}, {"watched": [1]}],
    ids=["cut", "cut and detector", "observable"],
)
def test_each_technique_gives_the_rate_per_kept_shot(case):
    system = two_codes(
        postselect=case.get("postselect"), postselect_observables=case.get("watched")
    )
    decoder = Matching(system, min_gap=case.get("min_gap"))
    rate, kept = truth(3, **case)
    point = failfast.sample_rates(system, decoder, [3], shots=100_000).points[0]
    assert holds(point.estimate, rate, 1.02)
    assert point.kept / point.shots == pytest.approx(kept, abs=0.005)
    share = kept_share(Event(system, decoder), 3)
    assert holds(share, kept, 1.01)
    assert share.high / share.low < 1.05
    drawn = failfast.sample_failures(system, decoder, p=[0.3], precision=0.1, seed=1)
    assert holds(drawn.rate(0.3), truth(0.3, **case)[0], 1.02)


@pytest.mark.parametrize("case", [{"min_gap": 13}, {"watched": [1]}], ids=["cut", "observable"])
def test_splitting_gives_the_rate_per_kept_shot(case):
    system = two_codes(postselect_observables=case.get("watched"))
    decoder, (rate, kept) = Matching(system, min_gap=case.get("min_gap")), truth(0.3, **case)
    chains = failfast.split(system, decoder, p=0.3, settings=failfast.SplittingSettings(seeds=8))
    assert holds(chains.rate(0.3), rate, 1.05)
    assert chains.rate(0.3).high < 2 * rate
    assert chains.discard_rate(0.3) == pytest.approx(1 - kept, abs=0.01)


@pytest.mark.slow
def test_an_analysis_gives_the_discard_rate_and_the_curve(tmp_path):
    result = failfast.analyze(
        two_codes(), [2, 0.001], min_gap=13, precision=0.2, out=tmp_path, workers=1, progress=False
    )
    for each in (result, *failfast.open_results(tmp_path).values()):
        assert each.discards
        for p in (2, 0.001):
            rate, kept = truth(p, 13)
            assert holds(each.answer(p), rate, 1.03)
            assert each.answer(p).verdict != "disagree"
            assert holds(each.discard_rate(p), 1 - kept, 1.1)
        rows = each.tables.rows("gaps", p=2)
        assert rows[0]["gap"] == 0
        assert rows[-1]["gap"] > 20
        for row in rows:
            rate, kept = truth(2, row["gap"])
            assert row["low"] / 1.5 <= rate <= row["high"] * 1.5
            assert row["discard_rate"] == pytest.approx(1 - kept, abs=0.015)
        # No direct sample fails at the lower p, where the draws give the curve.
        for row in each.tables.rows("gaps", p=0.001)[:20]:
            assert row["low"] / 1.2 <= truth(0.001, row["gap"])[0] <= row["high"] * 1.2
    assert result.onset is None
    assert (tmp_path / "figures" / "gaps-matrix.png").exists()


def test_the_command_takes_a_cut_and_a_file_of_priors(tmp_path):
    files = {"h.npy": CHECKS, "a.npy": ACTIONS}
    for name, matrix in files.items():
        np.save(tmp_path / name, matrix)
    (tmp_path / "priors.txt").write_text("# priors\n" + ", ".join(map(str, CHANCES)))
    paths = [f"--action={tmp_path}/a.npy", f"--priors={tmp_path}/priors.txt", f"{tmp_path}/h.npy"]
    command = [sys.executable, "-m", "failfast", "analyze", *paths, "--min-gap=13", "--json"]
    done = subprocess.run([*command, "--workers=1"], capture_output=True, check=True)
    row, (rate, kept) = json.loads(done.stdout)["systems"][0]["rates"][0], truth(1, 13)
    assert row["low"] / 1.05 < rate < row["high"] * 1.05
    assert row["discard_rate"] == pytest.approx(1 - kept, abs=0.015)
    assert set(row["gap_curve"][0]) == {"gap", "rate", "low", "high", "discard_rate"}


def test_a_decoder_may_assume_other_noise(tmp_path):
    assumed = np.where(np.arange(10) % 7, 0.3, 0.001)
    other = System.from_matrices(CHECKS, action=ACTIONS, priors=assumed + CHANCES / 100)
    (file := tmp_path / "other.dem").write_text(other.origin.model)
    options = {"decoder": "matching", "decoder_options": {"model": str(file)}, "workers": 1}
    result = failfast.analyze(two_codes(), 0.01, precision=0.1, progress=False, **options)
    rate = truth(0.01, assumed=assumed + CHANCES / 100)[0]
    assert rate > 10 * truth(0.01)[0]
    assert holds(result.answer(), rate, 1.03)
    file.write_text("error(0.1) D0 L0")
    with pytest.raises(
        InputError, match="has 1 detectors and 1 observables, but matrix has 8 and 2"
    ):
        Matching(two_codes(), model=file)


def test_another_circuit_is_read_on_the_sampled_sector(tmp_path):
    def memory(gates, measurements):
        noise = {
            "after_clifford_depolarization": gates,
            "before_measure_flip_probability": measurements,
        }
        return stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=3, rounds=3, **noise
        )

    system, other = (System.from_stim(memory(*x), p_ref=0.01) for x in [(0.01, 0.01), (1e-4, 0.1)])
    memory(1e-4, 0.1).to_file(file := tmp_path / "other.stim")
    syndromes = pack(np.random.default_rng(0).random((500, system.detectors)) < 0.2)
    decoders = Matching(system, model=file), Matching(other), Matching(system)
    ours, theirs, own = (each.decode(syndromes).observables for each in decoders)
    assert np.array_equal(ours, theirs)
    assert not np.array_equal(ours, own)


class Doubting:
    """A sinter decoder, which discards a shot with over `most` detection events."""

    most = 99

    def compile_decoder_for_dem(self, *, dem):
        self.inner = Matching(System.from_dem(dem, decoding="xyz"), min_gap=0)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = np.bitwise_count(bit_packed_detection_event_data).sum(axis=1)
        flips = self.inner.decode(bit_packed_detection_event_data).observables
        return np.column_stack([flips, events > self.most])

    def decode_shots_with_confidence(self, *, bit_packed_detection_event_data):
        decoded = self.inner.decode(bit_packed_detection_event_data)
        return decoded.observables, decoded.confidence


@pytest.mark.parametrize(
    ("options", "case"), [({"most": 0}, {"postselect": range(8)}), ({"min_gap": 13},) * 2]
)
def test_a_plug_in_may_discard_or_give_a_confidence(options, case):
    keys = {"decoder": Doubting(), "decoder_options": options, "workers": 1, "progress": False}
    result, (rate, kept) = failfast.analyze(two_codes(), 3, **keys), truth(3, **case)
    assert holds(result.answer(), rate, 1.05)
    assert holds(result.discard_rate(3), 1 - kept, 1.01)


def test_a_decoder_that_keeps_nothing_is_named():
    keys = {"decoder": Doubting(), "decoder_options": {"most": -1}, "workers": 1, "progress": False}
    with pytest.raises(InputError, match=r"nothing is kept: all .* shots of matrix at p = 1"):
        failfast.analyze(two_codes(), **keys)


class Shy:
    key = "shy"

    def decode(self, syndromes):
        flips, fired = np.zeros((len(syndromes), 1), np.uint8), syndromes.any(axis=1)
        return Decoded(observables=flips, valid=~fired, discarded=fired)


class OpenlyShy(Shy):
    def offers(self):
        return Offers(discards=True)


def test_a_decoder_must_say_that_it_discards():
    system = two_codes()
    point = failfast.sample_weights(system, OpenlyShy(), [1], shots=20).points[0]
    assert (point.errors, point.invalid, point.discards) == (0, 0, 20)
    with pytest.raises(InputError, match=r"Offers\(discards=True\)"):
        failfast.sample_weights(system, Shy(), [1], shots=20)


@pytest.mark.parametrize("technique", [failfast.find_onset, failfast.sensitivity])
def test_what_assumes_that_every_answer_is_kept_stands_aside(technique):
    system = two_codes()
    with pytest.raises(InputError, match=r"is kept"):
        technique(system, Matching(system, min_gap=13), progress=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"priors": CHANCES[1:]}, "10 columns, but there are 9 priors"),
        ({"priors": -CHANCES}, "must be a probability, not -0.03"),
        ({"postselect_observables": [0, 1]}, "every observable of matrix is post-selected"),
        ({"postselect_observables": [2]}, "no observable 2"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        System.from_matrices(CHECKS, action=ACTIONS, **options)

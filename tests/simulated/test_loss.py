"""Systems with atom loss: their rates against closed forms and samples, and how they are read."""

import json

import numpy as np
import pytest
import sinter
import stim

import failfast
from _loss import blind_rate, flagged_rate, repetition_with_loss
from failfast import InputError, LossBlind, Matching, System
from failfast.choice import build_chosen
from failfast.circuits import explain, is_stability_experiment, sources_of
from failfast.core import unpack
from failfast.decoders import DecoderSpec
from failfast.events import Event
from failfast.sampling import draw_rate
from failfast.system import FaultSets
from studies import INLINE, run

QUIET = {"progress": False, "workers": 1}
SHORT = failfast.SplittingSettings(seeds=8, max_decodes=10_000)
END = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def holds(rate, truth):
    """Within twice the reach of its 95% interval."""
    return rate.low**2 / rate.value <= truth <= rate.high**2 / rate.value


def sampled(system, decoder, p, shots):
    return failfast.sample_rates(system, decoder, [p], shots=shots).points[0]


@pytest.mark.parametrize(("decoder", "exact"), [(Matching, flagged_rate), (LossBlind, blind_rate)])
def test_a_rare_rate_is_that_of_the_closed_form(decoder, exact):
    system = System.from_stim(repetition_with_loss(7, 0.05, 0.01), p_ref=0.01)
    rate = failfast.split(system, decoder(system), p=1e-4, settings=SHORT).rate(1e-4)
    assert rate.high < 2 * rate.value
    assert holds(rate, exact(7, 5e-4, 1e-4))


def test_held_loss_stays_as_written():
    system = System.from_stim(repetition_with_loss(7, 0.05, 0.01), p_ref=0.01, hold="loss")
    rate = failfast.split(system, Matching(system), p=1e-4, settings=SHORT).rate(1e-4)
    assert holds(rate, flagged_rate(7, 0.05, 1e-4))


@pytest.mark.parametrize(("readout", "wrong"), [("coin", 0.5), ("zero", 0), ("one", 1)])
def test_a_readout_that_does_not_resolve_loss(readout, wrong):
    system = System.from_stim(repetition_with_loss(3, 0.2, 0.1), p_ref=0.1, lost_readout=readout)
    assert not system.heralds.size
    point = sampled(system, Matching(system), 0.1, 20_000)
    assert holds(point.estimate, blind_rate(3, 0, 0.2 * wrong + 0.8 * 0.1))


def test_loss_alone_with_post_selection_and_groups():
    """The CX drops out if its control is lost, and then the target misses the flip."""
    lines = "X 0\nI_ERROR[loss](0.1) 0\nCX 0 1\nI_ERROR[loss](0.1) 1\n" + END
    options = {"postselect": "all", "groups": {"a": [0]}, "lost_readout": "zero"}
    system = System.from_stim(stim.Circuit(lines), **options)
    kept, failed = 0.9 * 0.9 + 0.1, 0.1
    point = sampled(system, Matching(system), 0.1, 20_000)
    assert holds(point.estimate, failed / kept)
    assert point.group_errors == {"a": point.errors}
    rate = failfast.split(system, Matching(system), p=1e-5, settings=SHORT).rate(1e-5)
    assert rate.value == pytest.approx(1e-5, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("distance", "p"), [(3, 3e-4), (5, 1.2e-3), (7, 1.4e-3)])
def test_splitting_agrees_with_direct_sampling(distance, p):
    system = failfast.load_system(f"rs{distance}-loss")
    decoder = Matching(system)
    direct = sampled(system, decoder, p, 200_000).estimate
    chains = failfast.split(system, decoder, p=p, settings=SHORT)
    rate = chains.rate(p)
    print(f"distance {distance} from {chains.start:.2g}: {rate} against {direct}")
    assert chains.start > 1.5 * p
    reach = np.hypot(np.log(rate.high / rate.value), np.log(direct.high / direct.value))
    assert abs(np.log(rate.value / direct.value)) < 1.5 * reach < 1


def test_the_flags_cut_the_failures_of_the_memory_threefold():
    system = failfast.load_system("rs5-loss", loss=2e-3)
    sets = draw_rate(system, 1e-3, 40_000, np.random.default_rng(0))
    ours, blind = (Event(system, each(system)).fails(sets).sum() for each in (Matching, LossBlind))
    assert 0 < 3 * ours < blind


@pytest.mark.parametrize("basis", "xz")
def test_the_memory_shows_each_loss_at_one_flag_and_survives_any_one_fault(basis):
    system = failfast.load_system("rs5-loss", rounds=3, basis=basis)
    flags = system.flips(FaultSets.from_rows(system.simulation.losses[:, None]))[0]
    fired = np.unpackbits(flags, axis=1, bitorder="little")[:, system.heralds]
    assert (fired.sum(axis=1) == 1).all()
    assert len(system.simulation.losses) == 2 * (3 * 80 + 2 * 25)
    assert not failfast.sample_weights(system, Matching(system), [1], shots=20_000).points[0].errors


def test_a_plug_in_gets_the_flags_with_the_detectors():
    class Spy(sinter.Decoder):
        def compile_decoder_for_dem(self, *, dem):
            models.append(dem)
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            shots.append(bit_packed_detection_event_data)
            return np.zeros((len(shots[-1]), 1), dtype=np.uint8)

    models, shots = [], []
    system = System.from_stim(repetition_with_loss(3, 0.05, 0.01), decoding="xyz")
    lost = FaultSets.from_rows([[system.simulation.losses[1]]])
    Event(system, failfast.SinterDecoder(system, Spy())).judge(lost)
    assert (models[0].num_detectors, system.heralds.tolist()) == (5, [2, 3, 4])
    assert shots[-1][0, 0] >> 2 == 0b010


def test_added_loss_is_that_of_a_file_with_reloads():
    def memory(**noise):
        return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2, **noise)

    noisy, lines = memory(after_clifford_depolarization=0.01), []
    for line in noisy.flattened():
        lines.append(str(line))
        if line.name in ("DEPOLARIZE2", "MR"):
            word = "I_ERROR[reload]" if line.name == "MR" else "I_ERROR[loss](0.01)"
            lines.append(f"{word} {' '.join(str(each.value) for each in line.targets_copy())}")
    written = System.from_stim(stim.Circuit("\n".join(lines)))
    added = System.from_stim(noisy, noise="loss")
    sets = FaultSets.from_rows(np.random.default_rng(0).integers(added.first_coin, size=(999, 3)))
    assert np.array_equal(added.column_probabilities(0.01), written.column_probabilities(0.01))
    flags = [unpack(x.flips(sets)[0], x.detectors)[:, x.heralds] for x in (added, written)]
    assert np.array_equal(*flags)
    both = System.from_stim(memory(), noise="uniform+loss", loss=0.004, hold="loss")
    assert both.column_probabilities(1e-5)[both.simulation.losses] == pytest.approx([0.004] * 16)


def test_loss_is_a_source_and_its_faults_have_names():
    system = failfast.load_system("rs3-loss")
    sources = sources_of(system, "kind")
    own = sources.shares[[sources.names.index("loss")]].toarray()[0]
    assert np.flatnonzero(own).tolist() == system.simulation.losses.tolist()
    names = explain(system, range(system.first_coin))
    assert [k for k, x in enumerate(names) if x.startswith("I_ERROR[loss](0.001) ")] == list(
        system.simulation.losses
    )


@pytest.mark.slow
def test_sensitivities_and_the_makeup_of_a_failure_are_exact(cli, tmp_path):
    repetition_with_loss(5, 0.02, 0.002).to_file(file := tmp_path / "five.stim")
    done = cli("sensitivity", file, "--p-ref", 1, "--save-failures", tmp_path / "saved", "--json")
    (loss,) = (each for each in done.json["sources"] if each["name"] == "loss")
    slope = np.log(flagged_rate(5, 0.0202, 0.002) / flagged_rate(5, 0.02, 0.002)) / np.log(1.01)
    assert abs(loss["sensitivity"] - slope) < 2 * (loss["high"] - loss["sensitivity"])
    assert "I_ERROR[loss](0.02)" in (tmp_path / "saved/faults.txt").read_text()
    system = failfast.load_system(file, p_ref=1)
    losses = float(
        failfast.sensitivity(system, Matching(system)).makeup.split(" has ")[1].split()[0]
    )
    assert losses == pytest.approx(slope * 0.98 + 5 * 0.02, abs=0.3)


@pytest.mark.slow
def test_the_report_and_the_store(tmp_path):
    system = System.from_stim(repetition_with_loss(9, 0.05, 0.01), p_ref=0.01)
    answer = failfast.analyze(system, 1e-3, out=tmp_path, **QUIET).answer()
    assert holds(answer, flagged_rate(9, 5e-3, 1e-3))
    page = (tmp_path / "report.html").read_text()
    assert "a typical failure has" in page
    assert "do not add up" in page
    assert "depends on random outcomes" in page
    (opened,) = failfast.open_results(tmp_path).values()
    assert (opened.system.key, opened.system.model.key) == (system.key, system.model.key)


@pytest.mark.parametrize(
    ("line", "tool"),
    [
        ("I_ERROR[loss](0.1) 0", "ELLIS"),
        ("loss(0.1) 0  # a comment", "Clifft"),
        ("REPEAT 2 { LOSS_ERROR(0.1) 0\n} # { LOSS(0.1) 0", "the QDK"),
        ("LEAKAGE(0.1) 0\nHERALD_LEAKAGE_EVENT 0 1\nDETECTOR rec[-2]", "deltakit-stim"),
    ],
)
def test_the_output_states_the_meaning(line, tool, tmp_path, cli):
    (tmp_path / "a.stim").write_bytes(f"\ufeff{line}\n{END}\n".replace("\n", "\r\n").encode())
    done = cli(
        "sample", tmp_path / "a.stim", "--decoding", "xyz", "--p", 0.1, "--shots", 2000, "--json"
    )
    assert f"as in {tool}" in done.err
    assert [point["errors"] for point in done.json["points"]] == [0]


@pytest.mark.parametrize(
    ("lines", "word"),
    [
        ("LOSS(0.1) 0", "loss"),
        ("I_ERROR[loss](0.1) 0\nI_ERROR[reload] 0", "loss"),
        ("LOSS_ERROR(0.1) 0", "LOSS_ERROR"),
        ("LEAKAGE(0.1) 0\nRELAX(0.1) 0\nRL 0", "leakage"),
    ],
)
def test_ignored_loss_is_no_loss(lines, word, tmp_path):
    (tmp_path / "a.stim").write_text(f"{lines}\nX_ERROR(0.01) 0 1\n{END}")
    plain = System.from_stim(stim.Circuit(f"X_ERROR(0.01) 0 1\n{END}"))
    assert failfast.load_system(tmp_path / "a.stim", ignore=word).key == plain.key


@pytest.mark.parametrize(("leak", "ignore"), [(0, ()), (0.1, "loss")])
def test_a_herald_never_fires_without_leakage(leak, ignore, tmp_path):
    lines = f"LEAKAGE({leak}) 0\nHERALD_LEAKAGE_EVENT(0.2) 0\nDETECTOR rec[-1]\nX_ERROR(0.1) 0 1"
    (tmp_path / "a.stim").write_text(f"{lines}\n{END}")
    system = failfast.load_system(tmp_path / "a.stim", postselect=[0], ignore=ignore)
    assert not sampled(system, Matching(system), 0.1, 1000).discards


@pytest.mark.parametrize("word", ["LOSS", "LOSS_ERROR", "LEAKAGE"])
def test_a_loss_keeps_its_own_tag(word, tmp_path):
    lines = f"{word}[move](0.1) 0\n{word}(0.2) 1\nX_ERROR[move](0.01) 0"
    (tmp_path / "a.stim").write_text(f"{lines}\n{END}")
    for hold, chances in (("move", [0.1, 0.002, 0.01]), ("loss", [0.1, 0.2, 1e-4])):
        system = failfast.load_system(tmp_path / "a.stim", hold=hold, p_ref=1)
        assert system.column_probabilities(0.01)[:3] == pytest.approx(chances)
    assert sources_of(system, "tag").names == ("loss", "move")


def test_a_round_without_added_loss_keeps_the_tags_of_its_noise():
    memory = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    tagged = stim.Circuit(str(memory).replace("DEPOLARIZE2", "DEPOLARIZE2[gate]"))
    with pytest.warns(UserWarning, match="all of the noise is held"):
        system = System.from_stim(tagged, noise="loss", perfect="first", hold=["gate", "loss"])
    assert len(system.simulation.losses) == 2 * 8
    assert np.array_equal(system.column_probabilities(1e-2), system.column_probabilities(1e-5))


@pytest.mark.parametrize("rounds", [None, 1, 4])
def test_a_teleportation_is_no_round_of_the_memory(rounds):
    system, count = failfast.load_system("rs3-loss", rounds=rounds), rounds or 3
    plain = failfast.load_system("rs3-circuit", rounds=rounds)
    sources = sources_of(system, "round")
    assert (system.rounds, sources.names) == (count, sources_of(plain, "round").names)
    # Each round has 24 gates, and all but the first begin with 9 teleportations.
    losses = sources.shares[:, system.simulation.losses].sum(axis=1)
    assert losses == pytest.approx([48, *[66] * (count - 1), 0])
    held = failfast.load_system("rs3-loss", rounds=rounds, hold=f"round {count}")
    assert np.sum(held.column_probabilities(1e-5)[held.simulation.losses] > 9e-4) == round(
        losses[-2]
    )
    assert not is_stability_experiment(system)


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("LOSS(0.1) 0\nLEAKAGE(0.1) 1", {}, "spells loss both as in Clifft .* and as in deltakit"),
        ("LOSS(0.7) 0", {}, "no probability may be above 0.5"),
        ("LOSS(0.1) 0\nX_ERROR(1) 0", {}, "no probability may be above 0.5"),
        ("LOSS(0.1, 0.2) 0", {}, "loss takes one probability"),
        ("LOSS 0", {}, "loss takes one probability"),
        ("LOSS(0.1) 0\nMZZ 0 1", {}, "MZZ, which cannot be simulated exactly under loss"),
        ("LOSS(0.1) 0\nISWAP 0 1", {}, "ISWAP, which cannot be simulated exactly under loss"),
        ("LOSS_ERROR(0.1) 0\nCXSWAP 0 1", {}, "moves a vacancy"),
        ("LOSS(0.1) 0\nCZ 0 1\nCX 0 1", {}, "the CX after 0 ticks mixes the X and the Z sector"),
        ("LOSS(0.1) 0\nHERALDED_ERASE(0.1) 1", {}, "cannot be simulated together with loss"),
        ("LOSS(0.1) 0\nH 0", {}, "Stim cannot analyze a: .*D0"),
        ("LOSS(0.1) 0\nCX 0 1", {"noise": "loss"}, "already has loss"),
        ("X_ERROR(0.1) 0", {"noise": "loss"}, "no two-qubit gate"),
        ("X_ERROR(0.1) 0", {"lost_readout": "zero"}, "loses no atoms"),
        ("LEAKAGE(0.1) 0\nHERALD_LEAKAGE_EVENT rec[-1]", {}, "takes qubits"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(lines, options, message, tmp_path):
    (tmp_path / "a.stim").write_text(f"{lines}\n{END}")
    with pytest.raises(InputError, match=message):
        failfast.load_system(tmp_path / "a.stim", **options)


@pytest.mark.parametrize(
    ("decoding", "decoder"),
    [("xyz", ""), ("xyz", "loss-blind"), ("xz", "matching"), ("css", "relay"), ("css", "bposd")],
)
def test_other_readings_and_decoders(decoding, decoder):
    system = failfast.load_system("rs3-loss", decoding=decoding, rounds=2)
    point = sampled(system, build_chosen(DecoderSpec(decoder or None), system), 1e-3, 3000)
    assert not point.invalid
    assert point.errors < 40


def test_a_cut_on_confidence_discards_what_the_losses_have_erased():
    system = System.from_stim(repetition_with_loss(3, 0.3, 0.01), p_ref=0.01)
    point = sampled(system, Matching(system, min_gap=5), 0.01, 20_000)
    assert point.discards / point.shots == pytest.approx(0.3**3 + 0.441 * 0.0198, abs=0.005)


@pytest.mark.slow
def test_the_rate_per_round_counts_rounds_of_syndromes(cli):
    done = cli("analyze", "rs3-loss", "--rounds", 4, "--p", 1e-3, "--precision", 0.5, "--json")
    (rate,) = done.json["systems"][0]["rates"]
    assert rate["per_round"]["value"] == pytest.approx((1 - (1 - 2 * rate["rate"]) ** 0.25) / 2)


@pytest.mark.slow
def test_a_config_gives_a_family(tmp_path):
    entry = {"source": "rs3..5-loss", "loss": 0.002, "hold": ["loss"], "rates": [1e-3]}
    config = {"systems": [entry], "precision": 0.5, "output": str(tmp_path / "out"), **INLINE}
    (tmp_path / "study.yaml").write_text(json.dumps(config))
    run(tmp_path, "failfast", "run", "--config", "study.yaml")
    (family,) = failfast.families(failfast.open_results(tmp_path / "out").values())
    assert "rs-loss" in str(family)


def test_loss_blind_needs_loss():
    with pytest.raises(InputError, match="has no loss for loss-blind to ignore"):
        LossBlind(failfast.load_system("rs3-circuit"))

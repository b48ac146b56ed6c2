"""The rate at p is that of the file with its noise scaled, but for what is held."""

import itertools
import math

import numpy as np
import pytest
import stim

import failfast
from failfast import InputError, System, load_system
from failfast.circuits import stim_source


def repetition(noise, bits, readout="M"):
    lines = [f"R {' '.join(map(str, range(bits)))}", noise]
    lines += [f"{readout} {' '.join(map(str, range(bits)))}"]
    lines += [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, bits)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def flips(chances):
    return "\n".join(f"X_ERROR({chance}) {qubit}" for qubit, chance in enumerate(chances))


def best_rate(chances, priors):
    """Of a repetition code whose decoder takes the likelier of a pattern and its complement."""

    def chance(pattern, of):
        return math.prod(r if bit else 1 - r for bit, r in zip(pattern, of, strict=True))

    patterns = np.array(list(itertools.product([False, True], repeat=len(chances))))
    return sum(chance(x, chances) for x in patterns if chance(x, priors) < chance(~x, priors))


def assert_right(system, p, truth, **options):
    answer = failfast.analyze(system, p=p, progress=False, workers=1, **options).answer()
    assert answer.verdict == "confirmed"
    assert answer.high < 1.6 * answer.low
    margin = math.sqrt(answer.high / answer.low) ** 0.5
    assert answer.low / margin <= truth * (1 + 1e-6)
    assert truth * (1 - 1e-6) <= answer.high * margin


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "p_ref", "p"),
    [
        ([0.3, 0.25, 0.2, 0.02, 0.01], 0.1, 1e-5),
        ([1e-3, 1.1e-3, 1.2e-3, 1.3e-3, 1e-5, 0.9e-3, 0.8e-3], 1e-3, 0.1),
        ([0.5, 2e-3, 3e-3, 4e-3, 4.5e-3], 1e-3, 1e-6),
    ],
    ids=["loud", "scaled up", "with a coin"],
)
def test_the_rate_is_that_of_the_scaled_file(written, p_ref, p):
    system = System.from_stim(repetition(flips(written), len(written)), p_ref=p_ref)
    scaled = [chance if chance == 0.5 else chance * p / p_ref for chance in written]
    assert_right(system, p, best_rate(scaled, written), decoder="matching")


@pytest.mark.slow
def test_a_strong_bias_keeps_its_rare_errors():
    """An undetected flip of 1e-22 beside a code whose own rate is 1e-23."""
    lines = [f"error(1e-12) {targets}" for targets in ("D0 L0", "D0 D1", "D1")]
    model = stim.DetectorErrorModel("\n".join([*lines, "error(1e-22) L1", "error(0.01) D2"]))
    assert_right(System.from_dem(model), 1, 1e-22 + 3e-24)


@pytest.mark.slow
def test_held_noise_sets_a_floor(cli, tmp_path):
    written = [1e-3, 2e-3, 2.5e-3]
    repetition(flips(written), 3, "M(0.004)").to_file(path := tmp_path / "a.stim")
    options = "--p-ref", 1e-3, "--p", 1e-6, "--workers", 1, "--json"
    run = cli("analyze", path, "--hold", "M", *options)
    truth = best_rate([r / 1000 + 0.004 for r in written], [r + 0.004 for r in written])
    assert run.json["systems"][0]["rates"][0]["rate"] == pytest.approx(truth, rel=0.1)
    assert "Held as written, whatever p is: M." in run.err


@pytest.mark.parametrize(
    "coin",
    [
        "X_ERROR(0.5) 1",
        "E(0.5) Y1",
        "DEPOLARIZE1(0.75) 1",
        "DEPOLARIZE2(0.9375) 1 5",
        "PAULI_CHANNEL_1(0.5, 0, 0) 1",
        "HERALDED_ERASE(1) 1",
    ],
)
def test_a_coin_is_held_by_itself_and_says_so(coin):
    system = System.from_stim(repetition(f"X_ERROR(0.002) 0 2\n{coin}", 3))
    assert system.p_ref == 0.002
    for p in (1e-20, 0.3):
        assert sorted(system.column_probabilities(p)) == pytest.approx([p, p, 0.5], abs=0)
    assert system.held[0].startswith(coin[:2])
    assert any("a coin or a dead qubit" in note for note in system.notes)


def test_a_model_keeps_its_coins_and_tags_and_drops_what_is_certain():
    text = "repeat 2 {\nerror(0.5) D0\nshift_detectors 1\n}\nerror(1) L0\nerror(0.01) D0 L0\n"
    model = stim.DetectorErrorModel(text + "error[burst](0.875) D1")
    with pytest.raises(InputError, match=r"probability 0\.875.*--hold"):
        System.from_dem(model)
    system = System.from_dem(model, hold="burst")
    assert system.column_probabilities(0.1) == pytest.approx([0.5, 0.5, 0.001, 0.125])
    scaled = [each.args_copy()[0] for each in stim_source(system, 0.1).flattened()]
    assert scaled == pytest.approx([0.5, 0.5, 0, 0.001, 0.125])


def test_flips_above_a_half_are_refused_unless_certain_or_held():
    circuit = repetition("X_ERROR(0.01) 0 1 2\nX_ERROR(1) 1\nX_ERROR[stuck](0.9) 2", 3)
    with pytest.raises(InputError, match=r"X_ERROR\[stuck\]\(0.9\).*too strong.*--hold"):
        System.from_stim(circuit)
    chances = System.from_stim(circuit, hold="stuck").column_probabilities(1e-9)
    assert sorted(chances) == pytest.approx([1e-9, 1e-9, 0.1])


@pytest.mark.parametrize(
    ("hold", "held"),
    [
        ("idle", [0, 1, 0]),
        ("One-qubit_gate", [1, 0, 0]),
        ("qubit 2", [0, 0, 1]),
        ("slow", [0, 0, 1]),
        (["depolarize1"], [1, 1, 0]),
        (["untagged", "measurement"], [1, 1, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*all of the noise is held")
def test_a_name_holds_just_its_own_places_of_a_line(hold, held):
    noise = "TICK\nZ 0\nDEPOLARIZE1(0.003) 0 1\nTICK\nX_ERROR[slow](0.002) 2"
    system = System.from_stim(repetition(noise, 3), p_ref=0.002, hold=hold)
    by_qubit = system.column_probabilities(2e-5)[[2, 0, 1]]
    assert by_qubit == pytest.approx(np.where(held, 2e-3, 2e-5))


def test_a_round_of_a_block_can_be_held():
    block = "REPEAT 3 {\nX_ERROR(0.01) 0\nMR 0\nDETECTOR rec[-1]\n}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    system = System.from_stim(stim.Circuit(block), decoding="xyz", hold="round 2")
    assert system.column_probabilities(1e-4) == pytest.approx([1e-4, 1e-2, 1e-4])


def test_held_erasure_keeps_its_cases_and_gets_a_view_at_any_p():
    noise = "HERALDED_ERASE(0.04) 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nX_ERROR(0.001) 0 1 2"
    system = System.from_stim(repetition(noise, 3), hold="erasure")
    acting = np.diff(system.checks.indptr) > 0
    for p in (1e-6, 0.3):
        assert sorted(system.column_probabilities(p)[acting]) == pytest.approx(
            sorted([p] * 3 + [0.02] * 4)
        )
        assert np.abs(system.at(p).view_errors(p)).max() <= 1e-4


@pytest.mark.parametrize(
    ("source", "hold", "words"),
    [
        ("rs3-circuit", "measurment", "Did you mean 'measurement'"),
        ("rs3-circuit", "erasure", "no noise named 'erasure'"),
        ("ut3-bitflip", "qubit 18", "no noise named 'qubit 18'"),
        ("rs3-circuit", [3], "take names"),
    ],
)
def test_a_name_that_holds_nothing_is_refused(source, hold, words):
    with pytest.raises(InputError, match=words):
        load_system(source, hold=hold)


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("I[R_Z(theta=0.02*pi)] 0", "R_Z"),
        ("I[U3(theta=0.1*pi, phi=0*pi, lambda=0*pi)] 0", "U3"),
        ("II[R_ZZ(theta=0.1)] 0 1", "R_ZZ"),
        ("S[T] 0", "T"),
        ("S_DAG[T:magic] 0", "T"),
        ("SPP[R_PAULI(theta=0.1*pi)] Z0*Z1", "R_PAULI"),
        ("I_ERROR[reload] 0", "reload"),
        ("I_ERROR[LEAK(p=0.001)] 0", "LEAK"),
        ("II_ERROR(0.01) 0 1", "II_ERROR"),
        ("Z[CONDITIONED_ON_SELF: 2] 0", "CONDITIONED_ON_SELF"),
    ],
)
def test_what_only_other_simulators_act_on_is_refused_by_name(line, word):
    circuit = repetition(f"X_ERROR(0.01) 0 1 2\nREPEAT 2 {{\n{line}\n}}", 3)
    for ignore in ((), "another"):
        with pytest.raises(InputError, match=f"--ignore '{word}'"):
            System.from_stim(circuit, ignore=ignore)
    system = System.from_stim(circuit, ignore=word)
    assert system.column_probabilities(0.01) == pytest.approx([0.01] * 3)
    assert f"As asked, {word} has no effect, as in Stim." in system.notes


def test_a_tag_that_is_only_a_label_is_harmless():
    labels = "I[idle(20ns)] 0\nI[T1] 1\nS[T-layer] 2\nI[leakage removal] 0\nTICK[T]\nI_ERROR 0"
    labelled = repetition(f"X_ERROR[loss](0.01) 0 1 2\n{labels}", 3, "M[final]")
    assert System.from_stim(labelled).key == System.from_stim(repetition(flips([0.01] * 3), 3)).key

"""Families in which p means two things, or whose rate does not grow with the rounds."""

import csv
import math
import re

import pytest
import stim

import failfast
from failfast import Counts, InputError, Point, System
from failfast.analysis import Findings, without_rate_per_round
from failfast.study import Run, make_study


def memory(distance, data, readout, rounds=3, **options):
    noise = {"before_round_data_depolarization": data, "before_measure_flip_probability": readout}
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=distance, rounds=rounds, **noise
    )
    return System.from_stim(circuit, rounds=rounds, **options)


def sampled(system, distance, rate, **metadata):
    point = Point(p=1e-3, shots=round(10**4 / rate), errors=10**4)
    counts = Counts(faults=system.faults, divisor=system.divisor, observables=1, points=(point,))
    return failfast.Result.of(
        Findings(system=system, rates=(1e-3,), direct=counts),
        name=f"d={distance},r={system.rounds}",
        decoder="matching()",
        metadata={"d": distance, **metadata},
    )


def family_of(small, large):
    (family,) = failfast.families([sampled(small, 3, 1e-4), sampled(large, 7, 1e-6)])
    return family


def test_a_family_in_which_p_means_two_things_is_refused_with_the_cause():
    small, large = memory(3, 0.004, 0.012, rounds=3), memory(7, 0.004, 0.012, rounds=8)
    assert (small.p_ref, large.p_ref) == (0.012, 0.004)
    family = family_of(small, large)
    assert (family.members, family.suppression, family.target) == ((), None, None)
    assert "DEPOLARIZE1 has 0.333p in d=3,r=3 and 1p in d=7" in family.notes[0]


def test_p_may_be_given_or_be_that_of_one_model_at_two_strengths():
    given = family_of(memory(3, 0.004, 0.012, p_ref=0.004), memory(7, 0.004, 0.012, p_ref=0.004))
    rescaled = family_of(memory(3, 0.01, 0.02), memory(7, 0.001, 0.002))
    assert [each.suppression.value for each in (given, rescaled)] == pytest.approx([10] * 2, 1e-3)


def test_held_noise_must_be_alike_and_a_model_is_no_circuit():
    loud, quiet = (memory(d, p, p, hold="X_ERROR", p_ref=p) for d, p in ((3, 0.01), (7, 0.002)))
    assert "the held X_ERROR has 0.01 in" in family_of(loud, quiet).notes[0]
    model = System.from_dem(stim.Circuit(quiet.origin.circuit).detector_error_model())
    assert "a factor on the model" in family_of(memory(3, 0.01, 0.01), model).notes[0]


@pytest.mark.parametrize(
    ("rates", "grows"), [((1e-4, 1e-6), False), ((1e-4, 1e-4), False), ((1e-4, 2e-4), True)]
)
def test_only_a_rate_that_grows_has_a_rate_per_round(rates, grows):
    systems = (memory(3, 0.001, 0.001, rounds) for rounds in (2, 4))
    results = [sampled(system, 3, rate) for system, rate in zip(systems, rates, strict=True)]
    (family,) = failfast.families(results)
    assert family.unit == ("round" if grows else "shot")
    assert [m.rate.value for m in family.members] == pytest.approx([5e-5] if grows else rates, 1e-2)
    assert without_rate_per_round(results) == (set() if grows else {"d=3,r=2", "d=3,r=4"})


def stability(rounds):
    checks = "X_ERROR(0.01) 0 1 2\nMPP(0.01) Z0*Z1 Z1*Z2 Z2*Z0\n"
    compared = "".join(f"DETECTOR rec[-{k}] rec[-{k + 3}]\n" for k in (1, 2, 3))
    opening = f"RX 0 1 2\n{checks}OBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3]\n"
    return opening + (checks + compared) * (rounds - 1)


def test_a_stability_experiment_has_no_rate_per_round_even_alone():
    systems = (System.from_stim(stim.Circuit(stability(r)), rounds=r) for r in (3, 8))
    results = [sampled(system, d, 1e-4) for system, d in zip(systems, (3, 5), strict=True)]
    assert all(math.isnan(each.per_round(each.answer()).value) for each in results)
    (family,) = failfast.families(results)
    assert (family.unit, family.suppression) == ("shot", None)


@pytest.mark.parametrize("rounds", [2, 3, 6])
def test_a_memory_keeps_its_rate_per_round_whatever_its_coordinates(rounds):
    text = memory(7, 0.01, 0.01, rounds).origin.circuit
    plain = stim.Circuit(text).flattened()
    swapped = re.sub(r"DETECTOR\((\d+), (\d+)\)", r"DETECTOR(\2, \1)", str(plain))
    systems = [System.from_stim(each, rounds=rounds) for each in (plain, stim.Circuit(swapped))]
    for system in (*systems, System.from_dem(plain.detector_error_model(), rounds=rounds)):
        result = sampled(system, 7, 1e-4)
        assert result.per_round(result.answer()).value == pytest.approx(1e-4 / rounds, 1e-3)


@pytest.mark.parametrize(
    ("second", "options", "said"),
    [
        ((0.004, 0.012, 8), ("--p", 1e-3), "p means two things"),
        ((0.002, 0.006, 3), (), "d=3 at p = 0.012 and d=7 at p = 0.006. Give them one --p"),
    ],
)
def test_why_there_will_be_no_family_is_said_before_any_work(
    cli, tmp_path, monkeypatch, second, options, said
):
    def stop(*_):
        raise InputError("the work would begin here")

    monkeypatch.setattr(Run, "_begin", stop)
    (tmp_path / "d=3.stim").write_text(memory(3, 0.004, 0.012).origin.circuit)
    (tmp_path / "d=7.stim").write_text(memory(7, *second).origin.circuit)
    assert said in " ".join(cli("analyze", tmp_path / "*.stim", *options).err.split())


@pytest.mark.slow
def test_a_stability_experiment_shows_no_rate_per_round_anywhere(cli, tmp_path):
    for rounds in (3, 5):
        (tmp_path / f"d=3,r={rounds}.stim").write_text(stability(rounds))
    command = "analyze", tmp_path / "*.stim", "--workers", 1, "--out", tmp_path / "out"
    found = cli(*command, "--json").json
    assert [each["rates"][0].get("per_round") for each in found["systems"]] == [None, None]
    (family,) = found["families"]
    assert (family["unit"], [each["rounds"] for each in family["distances"]]) == ("shot", [3, 5])
    with (tmp_path / "out/tables/rates.csv").open() as file:
        assert {row["per_round"] for row in csv.DictReader(file)} <= {"", "nan"}


def test_a_range_past_the_limits_is_refused_before_anything_is_built(monkeypatch):
    monkeypatch.delattr(stim.Circuit, "generated")
    for source in ("rs5..801-circuit", "ut3..901-bitflip"):
        with pytest.raises(InputError, match="above the limit"):
            make_study({"systems": [source], "precision": 0.2})
